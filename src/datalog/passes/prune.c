/*
 * Pruning: a predicate is productive if one of its rules needs only productive predicates. The
 * others, such as a recursion with no base case, are empty, and so is whatever joins with them.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "datalog/formula.h"
#include "datalog/passes/passes.h"

static bool
reads_any(List *atoms, List *predicates)
{
	foreach_ptr (Atom, atom, atoms)
		if (list_member_ptr(predicates, atom->predicate))
			return true;
	return false;
}

/* False only if the formula fails while these predicates are empty. */
static bool
can_hold(const Formula *formula, List *empty)
{
	check_stack_depth();
	if (formula->kind == FORMULA_NOT)
		return true;
	foreach_ptr (Formula, part, formula->parts)
		if (can_hold(part, empty) == (formula->kind == FORMULA_OR))
			return formula->kind == FORMULA_OR;
	return formula->kind != FORMULA_OR && !reads_any(formula->atoms, empty);
}

static bool
is_productive(const Predicate *predicate, List *empty)
{
	foreach_ptr (Rule, rule, predicate->rules)
		if (!reads_any(rule->atoms, empty) && can_hold(rule->where, empty))
			return true;
	return predicate->rows != NULL;
}

/* From the back, since users come before what they use. */
static List *
unproductive_among(List *predicates)
{
	List *empty = list_copy(predicates);

	for (int before = -1; before != list_length(empty);)
	{
		before = list_length(empty);
		for (int i = before - 1; i >= 0; i--)
			if (is_productive(list_nth(empty, i), empty))
				empty = list_delete_nth_cell(empty, i);
	}
	return empty;
}

static Formula *
drop_empty_subquery(Formula *formula, bool positive pg_attribute_unused(), void *empty)
{
	return reads_any(formula->atoms, empty) ? formula_constant(false) : formula;
}

void
prune_unproductive(Program *program)
{
	List *predicates = program_predicates(program);
	List *empty = unproductive_among(predicates);

	foreach_ptr (Predicate, predicate, empty ? predicates : NIL)
	{
		List *rules = predicate->rules;

		predicate->rules = NIL;
		foreach_ptr (Rule, rule, rules)
			if (!reads_any(rule->atoms, empty))
				predicate_add_rule(
					predicate,
					rule_with(rule, rule->atoms,
				              formula_rewrite(rule->where, true, drop_empty_subquery, empty)));
	}
}
