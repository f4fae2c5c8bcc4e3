/*
 * The rowo encoding: the rows that one running instance contributes lie on one path.
 *
 * Where no rule reads a written table, the transitions enabled for an instance never change. A set
 * of them then lies on one walk exactly if, of any two, one can follow the other; so testing each
 * pair is exact, and needs no recursion. In other variants the test still holds of every execution
 * and so sharpens the envelope. New instances need no test, since each can have a twin.
 */
#include "postgres.h"

#include "datalog/formula.h"
#include "encode/producer.h"
#include "encode/reach.h"

static Formula *
can_follow(const Producer *earlier, const Producer *later, int *allowance)
{
	const Frame *frame = earlier->instance->frame;
	Formula *path = reach_formula(frame, frame->enabled, producer_insert(earlier)->transition->to,
	                              list_make1(producer_insert(later)->transition), allowance);

	return formula_copy(path, instance_bindings(earlier->instance));
}

Formula *
steps_lie_on_one_path(const Producer *a, const Producer *b, int *allowance)
{
	Frame *frame = a->instance->frame;

	if (a->instance->starter != NULL || b->instance->starter != NULL ||
	    frame != b->instance->frame ||
	    producer_insert(a)->transition == producer_insert(b)->transition)
		return formula_constant(true);

	Formula *one_path = formula_or(can_follow(a, b, allowance), can_follow(b, a, allowance));

	if (one_path->kind == FORMULA_TRUE || !frame_ids_are_unique(frame))
		return formula_constant(true);
	return formula_or(formula_not(same_instance(a, b)), one_path);
}
