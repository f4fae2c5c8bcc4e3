/*
 * Narrowing: constraint propagation over the ranges of numbers and dates.
 *
 * From clock >= '2026-11-15' and clock < taken_at + '10 days' it follows that taken_at is after
 * 5 November. Such bounds are added beside the tests that imply them, and a test that the bounds
 * settle is removed. Every rewrite is an equivalence. But the choice of values understands a plain
 * bound where it would drop the test, and so does an index.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "optimizer/optimizer.h"

#include "common/attempt.h"
#include "datalog/comparison.h"
#include "datalog/domain/ranges.h"
#include "datalog/formula.h"
#include "datalog/passes/passes.h"
#include "datalog/term.h"

/* Tests such as x < y and y < x would narrow each other for ever, one value at a time. */
#define MAX_ROUNDS 4
#define MAX_LIST_LENGTH 32

/* What holds at some place in a rule. */
typedef struct KnownRanges
{
	List *free_atoms; /* all of the rule's */
	Box box;          /* constant ranges of free and other variables */
	bool is_empty;
} KnownRanges;

/* One test in a scope. Work on it is attempted, since arithmetic at a range's end can overflow. */
typedef struct Revision
{
	KnownRanges *scope;
	Expr *test;
	bool positive;
	Formula *result;
} Revision;

static Formula *narrow_formula(Formula *formula, bool positive, const KnownRanges *outer);

static bool
has_range(const Expr *variable)
{
	ValueKind kind = values_kind(term_base_type(variable));

	return kind == VALUES_NUMBER || kind == VALUES_MOMENT;
}

/* Only a free variable is sure to keep to its typmod. */
static Range *
range_of(KnownRanges *scope, Expr *variable)
{
	Range *range = box_range(&scope->box, variable);
	Atom *atom = term_owner(variable, scope->free_atoms);

	if (range != NULL)
		return range;
	range = palloc0(sizeof(Range));
	range->variable = variable;
	range->type = atom ? column_value_type(&atom->predicate->columns[0])
	                   : (ValueType){term_base_type(variable), -1, InvalidOid};
	scope->box.ranges = lappend(scope->box.ranges, range);
	return range;
}

static KnownRanges
scope_copy(const KnownRanges *scope)
{
	KnownRanges copy = {scope->free_atoms, {NIL, false}, scope->is_empty};

	foreach_ptr (Range, range, scope->box.ranges)
		copy.box.ranges =
			lappend(copy.box.ranges, memcpy(palloc(sizeof(Range)), range, sizeof(Range)));
	return copy;
}

static List *
ranged_variables(Expr *test)
{
	List *variables = NIL;

	foreach_ptr (Expr, variable, term_variables(test))
		if (has_range(variable))
			variables = lappend(variables, variable);
	return variables;
}

static bool
is_variable(Expr *term)
{
	return IsA(term_strip_lossless_casts(term), Param);
}

/* Whether the test is more than a bound on a variable, or an equality of two. */
static bool
is_compound(Expr *test)
{
	List *sides =
		IsA(test, ScalarArrayOpExpr) ? ((ScalarArrayOpExpr *) test)->args : call_arguments(test);
	Comparison comparison;

	if (IsA(test, FuncExpr) || list_length(sides) != 2 ||
	    (is_variable(linitial(sides)) && term_is_constant(lsecond(sides))) ||
	    (is_variable(lsecond(sides)) && term_is_constant(linitial(sides))))
		return false;
	if (is_variable(linitial(sides)) && is_variable(lsecond(sides)))
		return has_range(linitial(sides)) && comparison_of(test, &comparison) &&
		       (comparison.relationship == IS_BELOW || comparison.relationship == IS_ABOVE);
	return ranged_variables(test) != NIL;
}

/* The test that a conjunct asserts, or NULL. NOT is a test's negator only if it is never NULL. */
static Expr *
asserted_test(const Formula *conjunct)
{
	const Formula *negated = conjunct->kind == FORMULA_NOT ? linitial(conjunct->parts) : NULL;

	if (negated != NULL && negated->kind == FORMULA_TEST && !term_is_nullable(negated->test))
		return (Expr *) negate_clause((Node *) negated->test);
	return conjunct->kind == FORMULA_TEST ? conjunct->test : NULL;
}

static void
note_if_empty(KnownRanges *scope, const Range *range)
{
	scope->is_empty |=
		range->ends[SIDE_LOW] != NULL && range->ends[SIDE_HIGH] != NULL &&
		value_compare((Const *) range->ends[SIDE_LOW], (Const *) range->ends[SIDE_HIGH]) > 0;
}

static void
apply_bounds(KnownRanges *scope, Formula *formula)
{
	foreach_ptr (Formula, conjunct, formula_conjuncts(formula))
	{
		Expr *test = asserted_test(conjunct);
		List *variables = test && IsA(test, OpExpr) && has_range(linitial(call_arguments(test)))
		                      ? term_variables(test)
		                      : NIL;

		if (list_length(variables) != 1 || !has_range(linitial(variables)) || is_compound(test))
			continue;
		foreach_ptr (Inequality, inequality, inequalities_of(test))
			range_apply_bound(range_of(scope, linitial(variables)), inequality);
		note_if_empty(scope, range_of(scope, linitial(variables)));
	}
}

/* The outermost of the ends that the cases give the variable on one side. */
static Expr *
hull_end(List *cases, Expr *variable, Side side)
{
	Const *hull = NULL;

	foreach_ptr (KnownRanges, one, cases)
	{
		Const *end = (Const *) range_of(one, variable)->ends[side];

		if (end == NULL)
			return NULL;
		if (hull == NULL || (value_compare(end, hull) < 0) == (side == SIDE_LOW))
			hull = end;
	}
	return (Expr *) hull;
}

/* Where each case of a disjunction bounds a free variable, the whole does. */
static void
apply_hull(KnownRanges *scope, const Formula *disjunction)
{
	List *cases = NIL;

	foreach_ptr (Formula, part, disjunction->parts)
	{
		KnownRanges *one = palloc(sizeof(KnownRanges));

		*one = scope_copy(scope);
		apply_bounds(one, part);
		if (!one->is_empty)
			cases = lappend(cases, one);
	}
	scope->is_empty |= cases == NIL;
	foreach_ptr (Range, range,
	             cases ? list_copy(((KnownRanges *) linitial(cases))->box.ranges) : NIL)
		for (Side side = SIDE_LOW;
		     side <= SIDE_HIGH && term_owner(range->variable, scope->free_atoms); side++)
			range_of(scope, range->variable)->ends[side] = hull_end(cases, range->variable, side);
}

static void
shave_by_test(void *arg)
{
	Revision *revision = arg;
	KnownRanges *scope = revision->scope;
	List *inequalities = inequalities_of(revision->test);
	List *variables = inequalities ? ranged_variables(revision->test) : NIL;

	foreach_ptr (Expr, variable, variables)
		range_of(scope, variable);
	scope->is_empty |= necessary_condition(inequalities, &scope->box)->kind == FORMULA_FALSE;
	foreach_ptr (Expr, variable, variables)
		if (!scope->is_empty)
		{
			range_shave(range_of(scope, variable), inequalities, &scope->box);
			note_if_empty(scope, range_of(scope, variable));
		}
}

static List *
ends_of(const KnownRanges *scope)
{
	List *ends = NIL;

	foreach_ptr (Range, range, scope->box.ranges)
		for (Side side = SIDE_LOW; side <= SIDE_HIGH; side++)
			if (range->ends[side] != NULL)
				ends = lappend(ends, range->ends[side]);
	return ends;
}

static void
propagate(KnownRanges *scope, List *conjuncts)
{
	List *tests = NIL;
	List *before = NIL;

	foreach_ptr (Formula, conjunct, conjuncts)
	{
		Expr *test = asserted_test(conjunct);

		if (conjunct->kind == FORMULA_OR)
			apply_hull(scope, conjunct);
		else if (test != NULL && is_compound(test))
			tests = lappend(tests, test);
	}
	for (int round = 0; round == 0 || (round < MAX_ROUNDS && !equal(before, ends_of(scope)));
	     round++)
	{
		before = ends_of(scope);
		foreach_ptr (Expr, test, tests)
			if (!scope->is_empty)
				attempt(shave_by_test, &(Revision){.scope = scope, .test = test});
	}
}

/* The bounds of the first scope that the second lacks. */
static List *
new_bounds(const KnownRanges *scope, KnownRanges *stated)
{
	List *bounds = NIL;

	foreach_ptr (Range, range, scope->box.ranges)
		for (Side side = SIDE_LOW; side <= SIDE_HIGH; side++)
		{
			Inequality bound = {{range->variable, range->variable}, false, InvalidOid};

			bound.sides[side] = range->ends[side];
			if (!equal(range->ends[side], range_of(stated, range->variable)->ends[side]))
				bounds = lappend(bounds, inequality_formula(&bound));
		}
	return bounds;
}

/* The scope's ranges for the free variables in the test. */
static Box
free_ranges(KnownRanges *scope, Expr *test)
{
	Box box = {NIL, false};

	foreach_ptr (Expr, variable, term_variables(test))
		if (term_owner(variable, scope->free_atoms) != NULL)
			box.ranges = lappend(box.ranges, range_of(scope, variable));
	return box;
}

/*
 * Where a test ties free variables to stored ones, their ranges leave a condition on the stored
 * ones alone. It is what remains if the choice of values drops the test.
 */
static void
revise_comparison(void *arg)
{
	Revision *revision = arg;
	KnownRanges *scope = revision->scope;
	List *inequalities = inequalities_of(revision->test);
	Box box = free_ranges(scope, revision->test);

	if (inequalities == NIL)
		return;
	if (necessary_condition(inequalities, &scope->box)->kind == FORMULA_FALSE)
		revision->result = formula_constant(false);
	else if (sufficient_condition(inequalities, &scope->box)->kind == FORMULA_TRUE)
		revision->result = formula_constant(true);
	else if (box.ranges != NIL && revision->positive)
		revision->result = formula_and(necessary_condition(inequalities, &box), revision->result);
	else if (box.ranges != NIL)
		revision->result = formula_or(sufficient_condition(inequalities, &box), revision->result);
}

/* f(x) IN (a, b) as f(x) = a OR f(x) = b, or NULL. */
static Formula *
list_as_disjunction(const ScalarArrayOpExpr *list)
{
	List *elements = list->useOr && term_is_constant(lsecond(list->args))
	                     ? term_array_elements(lsecond(list->args))
	                     : NIL;
	List *cases = NIL;

	if (elements == NIL || list_length(elements) > MAX_LIST_LENGTH)
		return NULL;
	foreach_ptr (Expr, element, elements)
		cases = lappend(cases, formula_test(term_operator(list->opno, linitial(list->args), element,
		                                                  list->inputcollid)));
	return formula_any(cases);
}

static bool
is_compound_test(Formula *formula, bool positive pg_attribute_unused(), void *free_atoms)
{
	return formula->kind == FORMULA_TEST && term_mentions_any(formula->test, free_atoms) &&
	       is_compound(formula->test);
}

static Formula *
narrow_part(Formula *formula, bool positive, KnownRanges *scope)
{
	Revision revision = {scope, formula->test, positive, formula};
	List *parts = NIL;

	/* The scope rests on the plain bounds, so they must stay. */
	if (asserted_test(formula) != NULL && !is_compound(asserted_test(formula)))
		return formula;
	if (formula->kind == FORMULA_TEST)
	{
		Formula *cases = IsA(formula->test, ScalarArrayOpExpr) &&
		                         term_mentions_any(formula->test, scope->free_atoms)
		                     ? list_as_disjunction((ScalarArrayOpExpr *) formula->test)
		                     : NULL;

		if (cases != NULL)
			return narrow_formula(cases, positive, scope);
		attempt(revise_comparison, &revision);
	}
	if (formula->parts == NIL)
		return revision.result;
	foreach_ptr (Formula, part, formula->parts)
		parts =
			lappend(parts, narrow_formula(part, positive != (formula->kind == FORMULA_NOT), scope));
	return formula_with_parts(formula, parts);
}

static Formula *
narrow_formula(Formula *formula, bool positive, const KnownRanges *outer)
{
	KnownRanges stated = scope_copy(outer);

	check_stack_depth();
	apply_bounds(&stated, formula);
	if (stated.is_empty)
		return formula_constant(false);

	KnownRanges scope = scope_copy(&stated);

	propagate(&scope, formula_conjuncts(formula));
	if (scope.is_empty)
		return formula_constant(false);

	List *parts = new_bounds(&scope, &stated);

	foreach_ptr (Formula, conjunct, formula_conjuncts(formula))
		parts = lappend(parts, narrow_part(conjunct, positive, &scope));
	return formula_all(parts);
}

static Rule *
narrow_rule(Rule *rule)
{
	KnownRanges scope = {free_atoms_of(rule_all_atoms(rule)), {NIL, false}, false};

	if (scope.free_atoms == NIL ||
	    !formula_visit(rule->where, true, is_compound_test, scope.free_atoms))
		return rule;
	rule = rule_with(rule, rule->atoms, narrow_formula(rule->where, !rule->underestimate, &scope));

	Rule *smaller = eliminate_variables(rule);

	/* What a variable leaves behind is often settled by the bounds that it gave rise to. */
	if (smaller->where != rule->where)
		smaller->where = narrow_formula(smaller->where, !rule->underestimate, &scope);
	return smaller;
}

void
narrow_ranges(Program *program)
{
	foreach_ptr (Predicate, predicate, program_predicates(program))
	{
		List *rules = predicate->rules;

		predicate->rules = NIL;
		foreach_ptr (Rule, rule, rules)
			predicate_add_rule(predicate, narrow_rule(rule));
	}
}
