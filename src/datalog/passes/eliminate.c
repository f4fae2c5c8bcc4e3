/*
 * Eliminating a free variable that is best at its least: if each of its tests is a lower bound, or
 * only gets harder to pass as the variable grows, then the greatest lower bound passes whenever any
 * value does. So a step's clock in "clock >= as_of AND clock < paid_at + '30 days'" becomes as_of,
 * and what is left is a filter on the stored rows. This is virtual substitution with one test
 * point.
 */
#include "postgres.h"

#include "catalog/pg_type.h"

#include "common/attempt.h"
#include "datalog/comparison.h"
#include "datalog/domain/ranges.h"
#include "datalog/formula.h"
#include "datalog/passes/passes.h"
#include "datalog/term.h"

typedef struct Elimination
{
	Rule *rule;
	List *free_atoms; /* all that are in scope, or nested in the rule */
	Atom *atom;
	Range range;  /* by the constant bounds */
	List *bounds; /* the other lower bounds, as terms */
	List *rest;   /* the other conjuncts */
	Expr *least;
	Rule *result;
} Elimination;

/* The least value that a test "term <= variable" or "term < variable" allows, or NULL. */
static Expr *
lower_bound_in(const Inequality *inequality, const Elimination *elimination)
{
	Expr *term = inequality->sides[SIDE_LOW];
	ValueType type = elimination->range.type;

	if (!equal(inequality->sides[SIDE_HIGH], elimination->range.variable) ||
	    term_is_constant(term) || term_mentions(term, elimination->atom) ||
	    term_base_type(term) != type.type || type.typmod >= 0)
		return NULL;
	if (!inequality->strict)
		return term;
	if (values_kind(type.type) != VALUES_MOMENT)
		return NULL;
	return term_from_sql(type.type == DATEOID ? "$1 + 1" : "$1 + interval '1 microsecond'",
	                     list_make1(term));
}

/* A lower bound holds of the greatest of them all, unless its term is NULL. */
static void
sort_conjunct(Elimination *elimination, Formula *conjunct)
{
	List *inequalities =
		conjunct->kind == FORMULA_TEST && term_mentions(conjunct->test, elimination->atom)
			? inequalities_of(conjunct->test)
			: NIL;
	Inequality *inequality = list_length(inequalities) == 1 ? linitial(inequalities) : NULL;
	Expr *bound = inequality ? lower_bound_in(inequality, elimination) : NULL;

	if (inequality != NULL)
		range_apply_bound(&elimination->range, inequality);
	if (bound != NULL)
	{
		elimination->bounds = lappend(elimination->bounds, bound);

		/* A strict one also needs a next value, which infinity lacks. */
		conjunct = inequality->strict
		               ? formula_test(term_from_sql("$1 < 'infinity'",
		                                            list_make1(inequality->sides[SIDE_LOW])))
		               : formula_not_null(bound);
	}
	elimination->rest = lappend(elimination->rest, conjunct);
}

/* The greatest of the lower bounds, or NULL if there is none. */
static Expr *
greatest_bound(const Elimination *elimination)
{
	Expr *greatest = elimination->range.ends[SIDE_LOW];

	foreach_ptr (Expr, bound, elimination->bounds)
		greatest =
			greatest ? term_from_sql("greatest($1, $2)", list_make2(greatest, bound)) : bound;
	return greatest;
}

static Box
box_from(const Elimination *elimination, Expr *least)
{
	Range *range = palloc(sizeof(Range));

	*range = (Range){elimination->range.variable, elimination->range.type, {least, NULL}};
	return (Box){list_make1(range), false};
}

static bool
meets_other_free_variable(const Elimination *elimination, Expr *term)
{
	foreach_ptr (Atom, atom, elimination->free_atoms)
		if (atom != elimination->atom && term_mentions(term, atom))
			return true;
	return false;
}

/* Whether a value above the least might do better at this test. */
static bool
may_want_more(Formula *formula, bool positive, void *arg)
{
	const Elimination *elimination = arg;

	if (!term_mentions(formula->test, elimination->atom) ||
	    (IsA(formula->test, NullTest) &&
	     equal(((NullTest *) formula->test)->arg, elimination->range.variable)))
		return false;

	List *inequalities = formula->kind == FORMULA_TEST ? inequalities_of(formula->test) : NIL;
	Box known = box_from(elimination, elimination->range.ends[SIDE_LOW]);
	Box above = box_from(elimination, elimination->least);

	/* Two free variables that are compared directly get better values than through a function. */
	if (inequalities == NIL || (meets_other_free_variable(elimination, formula->test) &&
	                            meets_other_free_variable(elimination, elimination->least)))
		return true;
	if (sufficient_condition(inequalities, &known)->kind == FORMULA_TRUE)
		return false;
	(positive ? necessary_condition : sufficient_condition)(inequalities, &above);
	return above.loose;
}

static void
try_elimination(void *arg)
{
	Elimination *elimination = arg;
	Rule *rule = elimination->rule;

	foreach_ptr (Formula, conjunct, formula_conjuncts(rule->where))
		sort_conjunct(elimination, conjunct);
	elimination->least = greatest_bound(elimination);

	Formula *rest = formula_all(elimination->rest);

	if (elimination->least == NULL || formula_visit(rest, true, may_want_more, elimination))
		return;
	rule = rule_with(rule, list_delete_ptr(list_copy(rule->atoms), elimination->atom), rest);
	rule_mark_chosen(rule, elimination->atom);
	elimination->result = rule_substitute(
		rule, list_make1(binding_make(elimination->atom, list_make1(elimination->least), NULL)));
}

/* NULL if no variable can go. */
static Rule *
eliminate_one(Rule *rule, List *free_atoms)
{
	foreach_ptr (Atom, atom, free_atoms_of(rule->atoms))
	{
		ValueType type = column_value_type(&atom->predicate->columns[0]);
		Elimination elimination = {.rule = rule,
		                           .free_atoms = free_atoms,
		                           .atom = atom,
		                           .range = {term_variable(atom, 1), type, {NULL, NULL}}};

		if ((values_kind(type.type) == VALUES_NUMBER || values_kind(type.type) == VALUES_MOMENT) &&
		    !term_mentions((Expr *) rule->head, atom) &&
		    attempt(try_elimination, &elimination) == NULL && elimination.result != NULL)
			return elimination.result;
	}
	return NULL;
}

static Rule *
eliminate_all(Rule *rule, List *free_atoms)
{
	for (Rule *next; (next = eliminate_one(rule, free_atoms)) != NULL;)
		rule = next;
	return rule;
}

static Formula *
eliminate_nested(Formula *formula, bool positive pg_attribute_unused(), void *free_atoms)
{
	if (free_atoms_of(formula->atoms) == NIL)
		return formula;
	return rule_body(
		eliminate_all(rule_make(NIL, formula->atoms, linitial(formula->parts)), free_atoms));
}

Rule *
eliminate_variables(Rule *rule)
{
	List *free_atoms = free_atoms_of(rule_all_atoms(rule));
	Formula *where = formula_rewrite(rule->where, true, eliminate_nested, free_atoms);

	return eliminate_all(rule_with(rule, rule->atoms, where), free_atoms);
}
