/* Why no rung decided a question, and what would help. */
#include "postgres.h"

#include "common/settings.h"
#include "decide/rungs/rungs.h"
#include "encode/variant.h"

Doubt *
why_undecided(const Inquiry *inquiry)
{
	Check *check = inquiry->check;
	Doubt *doubt = inquiry->doubt ? inquiry->doubt : check->judge_failed;

	if (doubt != NULL || simulation_doubt(check->sim) != NULL)
		return doubt ? doubt : simulation_doubt(check->sim);
	/* Exploring proves nothing about an open model, so there a gap is the cause only if an error.
	 */
	doubt = simulation_gap(check->sim);
	if (doubt != NULL && (doubt->from_data || variant_of(check->encoder).closed))
		return doubt;
	if (mdbp_max_witnesses == 0 || mdbp_max_replay_steps == 0)
		return doubt_over_budget(
			mdbp_max_witnesses == 0 ? "mdbp.max_witnesses" : "mdbp.max_replay_steps", 0);
	if (check->encoder->translator->waived_a_check)
		return doubt_over_clock("A constraint");
	if (check->slice->has_updates)
		return doubt_make(
			"Let the conditions say which rows can no longer change, or raise mdbp.max_witnesses and mdbp.max_replay_steps.",
			"Rows that the query reads may still be changed, but no execution that was tried changes its result. With updates and deletes that is undecidable in general.");
	if (!variant_is_decidable(variant_of(check->encoder)))
		return doubt_make(
			"Close the process with mdbp_set_closed, pass an earlier until, or raise mdbp.max_new_instances.",
			"New instances can start and a rule tests that a written row is absent, which is undecidable in general. No execution with up to %d new instances was found to change the result.",
			mdbp_max_new_instances);
	if (!inquiry->question->exact)
		return doubt_make(
			"Ask about the rows beneath the LIMIT, HAVING, window or outer query, or raise mdbp.max_witnesses and mdbp.max_replay_steps.",
			"Rows that the query reads can still be added or moved, but no execution that was tried changes its result.");
	return doubt_make(
		"Compare inputs directly with constants or columns, and keep aggregates out of the rules.",
		"A condition, write or filter uses an expression that cannot be reasoned about, and no execution that was tried changes the result.");
}
