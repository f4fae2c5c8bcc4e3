/* Constructors for formulas, which fold what is plain to see. */
#include "postgres.h"

#include <limits.h>

#include "miscadmin.h"
#include "utils/array.h"
#include "utils/datum.h"
#include "utils/fmgroids.h"

#include "common/attempt.h"
#include "datalog/comparison.h"
#include "datalog/formula.h"
#include "datalog/term.h"

/* Looking for repeated parts is quadratic, so it stops here. */
#define MAX_PARTS_COMPARED 32

static Formula constant_true = {.kind = FORMULA_TRUE, .size = 1};
static Formula constant_false = {.kind = FORMULA_FALSE, .size = 1};
static Formula constant_unknown = {.kind = FORMULA_UNKNOWN, .size = 1};

static Formula *
make_formula(FormulaKind kind, Expr *test, List *parts)
{
	Formula *formula = palloc0(sizeof(Formula));

	check_memory_budget(sizeof(Formula) + sizeof(ListCell) * list_length(parts));
	*formula = (Formula){.kind = kind, .test = test, .parts = parts, .size = 1};
	foreach_ptr (Formula, part, parts)
		formula->size = Min(formula->size + part->size, INT_MAX / 2);
	return formula;
}

Formula *
formula_constant(bool value)
{
	return value ? &constant_true : &constant_false;
}

Formula *
formula_unknown(void)
{
	return &constant_unknown;
}

/* A row is NULL also when all its fields are, which is left to PostgreSQL. */
static Formula *
null_test(NullTest *test)
{
	if (test->argisrow)
		return make_formula(FORMULA_TEST, (Expr *) test, NIL);
	if (term_is_always_null(test->arg) || !term_is_nullable(test->arg))
		return formula_constant(term_is_always_null(test->arg) == (test->nulltesttype == IS_NULL));

	Formula *is_null = make_formula(FORMULA_TEST, term_is_null(test->arg), NIL);

	return test->nulltesttype == IS_NULL ? is_null : formula_not(is_null);
}

static bool
compares_with_itself(const Comparison *comparison)
{
	return equal(term_strip_lossless_casts(comparison->left),
	             term_strip_lossless_casts(comparison->right));
}

Formula *
formula_test(Expr *test)
{
	Comparison comparison;

	if (term_is_always_null(test))
		return &constant_false;
	if (term_has_unknown(test))
		return &constant_unknown;
	if (term_is_constant(test))
	{
		Const *value = term_evaluate(test);

		return formula_constant(!value->constisnull && DatumGetBool(value->constvalue));
	}
	if (IsA(test, NullTest))
		return null_test((NullTest *) test);
	if (comparison_of(test, &comparison) && compares_with_itself(&comparison))
	{
		if (comparison.relationship == IS_EQUAL)
			return formula_not_null(comparison.left);
		if (comparison.relationship == IS_UNEQUAL)
			return &constant_false;
	}
	return make_formula(FORMULA_TEST, test, NIL);
}

Formula *
formula_not_null(Expr *term)
{
	return formula_not(formula_test(term_is_null(term)));
}

Formula *
formula_not_false(Expr *test)
{
	Comparison comparison;

	if (!comparison_of(test, &comparison))
		return formula_or(formula_test(test), formula_test(term_is_null(test)));
	return formula_any(list_make3(formula_test(test), formula_test(term_is_null(comparison.left)),
	                              formula_test(term_is_null(comparison.right))));
}

Formula *
formula_same_by(Expr *equality)
{
	Expr *a = linitial(((OpExpr *) equality)->args);
	Expr *b = lsecond(((OpExpr *) equality)->args);

	if (term_has_unknown(equality))
		return &constant_unknown;
	if (equal(term_strip_lossless_casts(a), term_strip_lossless_casts(b)))
		return &constant_true;
	if (term_is_always_null(a) || term_is_always_null(b))
		return formula_test(term_is_null(term_is_always_null(a) ? b : a));
	if (!term_is_nullable(a) || !term_is_nullable(b))
		return formula_test(equality);
	return make_formula(FORMULA_SAME, equality, NIL);
}

Formula *
formula_same(Expr *a, Expr *b)
{
	Expr *equality = term_equality(a, b);

	return equality ? formula_same_by(equality) : &constant_unknown;
}

/* Columns that either side lacks are skipped. */
Formula *
formula_all_same(List *a, List *b)
{
	List *parts = NIL;

	for (int i = 0; i < Min(list_length(a), list_length(b)); i++)
		if (list_nth(a, i) != NULL && list_nth(b, i) != NULL)
			parts = lappend(parts, formula_same(list_nth(a, i), list_nth(b, i)));
	return formula_all(parts);
}

Formula *
formula_identical(List *a, List *b)
{
	List *parts = NIL;

	for (int i = 0; i < Min(list_length(a), list_length(b)); i++)
	{
		Expr *x = list_nth(a, i);
		Expr *y = list_nth(b, i);

		if (x == NULL || y == NULL)
			continue;

		Expr *equality = term_equality(x, y);
		Column column = column_of_term("", x);

		/* The equality lets an index find the row. */
		if (equality != NULL)
			parts = lappend(parts, formula_same_by(equality));
		if (equality == NULL || !values_equal_means_identical(column_value_type(&column)))
			parts = lappend(parts, term_is_always_null(y)
			                           ? formula_test(term_is_null(x))
			                           : formula_same(term_as_text(x), term_as_text(y)));
	}
	return formula_all(parts);
}

Formula *
formula_not(Formula *formula)
{
	switch (formula->kind)
	{
		case FORMULA_TRUE:
			return &constant_false;
		case FORMULA_FALSE:
			return &constant_true;
		case FORMULA_UNKNOWN:
			return formula;
		case FORMULA_NOT:
			return linitial(formula->parts);
		case FORMULA_AND:
		case FORMULA_OR:
		{
			List *parts = NIL;

			check_stack_depth();
			foreach_ptr (Formula, part, formula->parts)
				parts = lappend(parts, formula_not(part));
			return formula->kind == FORMULA_AND ? formula_any(parts) : formula_all(parts);
		}
		default:
			return make_formula(FORMULA_NOT, NULL, list_make1(formula));
	}
}

static bool
same_formula(const Formula *a, const Formula *b)
{
	if (a == b)
		return true;
	if (a->kind != b->kind)
		return false;
	if (a->kind == FORMULA_NOT)
		return same_formula(linitial(a->parts), linitial(b->parts));
	return a->test != NULL && equal(a->test, b->test);
}

static bool
is_negation_of(const Formula *a, const Formula *b)
{
	return a->kind == FORMULA_NOT && b->test != NULL && same_formula(linitial(a->parts), b);
}

static ScalarArrayOpExpr *
as_constant_list(const Formula *formula)
{
	ScalarArrayOpExpr *list = (ScalarArrayOpExpr *) formula->test;

	if (formula->kind != FORMULA_TEST || !IsA(list, ScalarArrayOpExpr) || !list->useOr)
		return NULL;

	const Const *values = lsecond(list->args);

	return IsA(values, Const) && !values->constisnull &&
	               ARR_NDIM(DatumGetArrayTypeP(values->constvalue)) == 1
	           ? list
	           : NULL;
}

static Datum
array_union(Datum first, Datum second)
{
	ArrayType *both = DatumGetArrayTypeP(OidFunctionCall2(F_ARRAY_CAT, first, second));
	ArrayBuildState *unique = initArrayResult(ARR_ELEMTYPE(both), CurrentMemoryContext, false);
	int known = ARR_DIMS(DatumGetArrayTypeP(first))[0];
	ArrayIterator elements = array_create_iterator(both, 0, NULL);
	Datum element;
	bool skip;

	/* A NULL in the list makes no test true. */
	for (int i = 0; array_iterate(elements, &element, &skip); i++)
	{
		for (int j = 0; i >= known && j < Min(known, unique->nelems) && !skip; j++)
			skip = datumIsEqual(element, unique->dvalues[j], unique->typbyval, unique->typlen);
		if (!skip)
			accumArrayResult(unique, element, false, unique->element_type, CurrentMemoryContext);
	}
	return makeArrayResult(unique, CurrentMemoryContext);
}

/* x = ANY (a) OR x = ANY (b) as one test, or NULL. */
static Formula *
merge_lists(const Formula *first, const Formula *second)
{
	const ScalarArrayOpExpr *a = as_constant_list(first);
	const ScalarArrayOpExpr *b = as_constant_list(second);

	if (a == NULL || b == NULL || a->opno != b->opno || a->inputcollid != b->inputcollid ||
	    exprType(lsecond(a->args)) != exprType(lsecond(b->args)) ||
	    !equal(linitial(a->args), linitial(b->args)))
		return NULL;

	ScalarArrayOpExpr *merged = copyObjectImpl(a);
	Const *values = lsecond(merged->args);

	values->constvalue = array_union(values->constvalue, ((Const *) lsecond(b->args))->constvalue);
	return make_formula(FORMULA_TEST, (Expr *) merged, NIL);
}

/* False if the part, with those before it, settles the whole connective. */
static bool
add_part(List **parts, Formula *part, FormulaKind kind)
{
	for (int i = 0; i < Min(list_length(*parts), MAX_PARTS_COMPARED); i++)
	{
		Formula *earlier = list_nth(*parts, i);
		Formula *merged = kind == FORMULA_OR ? merge_lists(earlier, part) : NULL;

		if (same_formula(earlier, part))
			return true;
		if (is_negation_of(earlier, part) || is_negation_of(part, earlier))
			return false;
		if (merged != NULL)
		{
			lfirst(list_nth_cell(*parts, i)) = merged;
			return true;
		}
	}
	*parts = lappend(*parts, part);
	return true;
}

static Formula *
connective(FormulaKind kind, List *parts)
{
	Formula *neutral = formula_constant(kind == FORMULA_AND);
	Formula *settled = formula_constant(kind == FORMULA_OR);
	List *flat = NIL;

	CHECK_FOR_INTERRUPTS();
	foreach_ptr (Formula, part, parts)
	{
		if (part == settled ||
		    (part != neutral && part->kind != kind && !add_part(&flat, part, kind)))
			return settled;
		if (part->kind == kind)
			foreach_ptr (Formula, inner, part->parts)
				if (!add_part(&flat, inner, kind))
					return settled;
	}
	if (list_length(flat) <= 1)
		return flat ? linitial(flat) : neutral;
	return make_formula(kind, NULL, flat);
}

Formula *
formula_all(List *parts)
{
	return connective(FORMULA_AND, parts);
}

Formula *
formula_any(List *parts)
{
	return connective(FORMULA_OR, parts);
}

Formula *
formula_and(Formula *a, Formula *b)
{
	return connective(FORMULA_AND, list_make2(a, b));
}

Formula *
formula_or(Formula *a, Formula *b)
{
	return connective(FORMULA_OR, list_make2(a, b));
}

Formula *
formula_exists(List *atoms, Formula *body)
{
	if (atoms == NIL || body->kind == FORMULA_FALSE)
		return body;

	Formula *formula = make_formula(FORMULA_EXISTS, NULL, list_make1(body));

	formula->atoms = atoms;
	return formula;
}

Formula *
formula_with_parts(const Formula *formula, List *parts)
{
	if (formula->kind == FORMULA_NOT)
		return formula_not(linitial(parts));
	if (formula->kind == FORMULA_EXISTS)
		return formula_exists(formula->atoms, linitial(parts));
	return connective(formula->kind, parts);
}

List *
formula_conjuncts(Formula *formula)
{
	if (formula->kind == FORMULA_TRUE)
		return NIL;
	return formula->kind == FORMULA_AND ? formula->parts : list_make1(formula);
}
