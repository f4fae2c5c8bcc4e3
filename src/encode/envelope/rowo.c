/*
 * The rowo encoding: the rows that one running instance contributes lie on one path.
 *
 * Where no rule reads a written table, the transitions enabled for an instance never change. A set
 * of them then lies on one walk exactly if, of any two, one can follow the other; so testing each
 * pair is exact, and needs no recursion. In other variants the test still holds of every execution
 * and so sharpens the envelope. A new instance can have a twin on another path, unless its id
 * matters.
 */
#include "postgres.h"

#include "datalog/formula.h"
#include "encode/envelope/path_formula.h"
#include "encode/envelope/producer.h"

static Formula *
can_follow(const Producer *earlier, const Producer *later, int *allowance)
{
	const EncodedNet *encoded = earlier->instance->encoded;
	Formula *path =
		path_formula(encoded, encoded->enabled, producer_insert(earlier)->transition->to,
	                 list_make1(producer_insert(later)->transition), allowance);

	return formula_copy(path, instance_bindings(earlier->instance));
}

static Formula *
one_follows_the_other(const Producer *a, const Producer *b, int *allowance)
{
	const Transition *first = producer_insert(a)->transition;
	const Transition *second = producer_insert(b)->transition;

	if (first == second || first == NULL || second == NULL)
		return formula_constant(true);
	return formula_or(can_follow(a, b, allowance), can_follow(b, a, allowance));
}

/* Two new instances with one id are one instance, with one input. */
static Formula *
twins_differ_in_id(const Producer *a, const Producer *b, int *allowance)
{
	int id = a->instance->encoded->net->id_column - 1;
	Formula *same_id =
		formula_same(list_nth(a->instance->terms, id), list_nth(b->instance->terms, id));

	if (same_id->kind == FORMULA_UNKNOWN)
		return formula_constant(true);
	return formula_or(formula_not(same_id),
	                  formula_and(same_instance(a, b), one_follows_the_other(a, b, allowance)));
}

Formula *
steps_lie_on_one_path(const Producer *a, const Producer *b, int *allowance)
{
	EncodedNet *encoded = a->instance->encoded;

	if (encoded != b->instance->encoded || !encoded->constant_input ||
	    (a->instance->starter == NULL) != (b->instance->starter == NULL))
		return formula_constant(true);
	if (a->instance->starter != NULL)
		return twins_differ_in_id(a, b, allowance);

	Formula *one_path = one_follows_the_other(a, b, allowance);

	if (one_path->kind == FORMULA_TRUE || !encoded_ids_are_unique(encoded))
		return formula_constant(true);
	return formula_or(formula_not(same_instance(a, b)), one_path);
}
