/*
 * Exploring only the few instances that can matter, among many that cannot (a cone of influence).
 * It needs instances that cannot affect each other, so that leaving some out takes nothing from the
 * rest.
 */
#include "postgres.h"

#include "utils/builtins.h"

#include "common/settings.h"
#include "datalog/term.h"
#include "decide/rungs/rungs.h"
#include "delta/split.h"
#include "encode/variant.h"
#include "simulate/usage.h"

#define MAX_RELEVANT_INSTANCES 10

typedef struct InstanceSearch
{
	Simulation *sim;
	List *instances;
	bool incomplete;
} InstanceSearch;

/*
 * Another instance can take a key first, and the row is then skipped. If that is the only row that
 * an instance adds, it might as well have rested.
 */
static bool
collisions_add_no_state(Encoder *encoder, const EncodedNet *encoded)
{
	foreach_ptr (Insert, insert, encoded->inserts)
		if (!insert->of_instance && encoder_table(encoder, insert->target)->keys != NIL &&
		    (list_length(encoded->inserts) > 1 || !insert->single_row))
			return false;
	return true;
}

bool
has_independent_instances(const Inquiry *inquiry)
{
	const Check *check = inquiry->check;

	if (inquiry->question->exact || !inquiry->question->about_result || check->slice->has_updates ||
	    check->slice->read_by_rules != NIL || !variant_of(check->encoder).closed)
		return false;
	foreach_ptr (EncodedNet, encoded, check->encoder->nets)
		if (!collisions_add_no_state(check->encoder, encoded))
			return false;
	return true;
}

/* The row has the id of each note's instance. */
static bool
note_instances(const Rule *rule, TupleTableSlot *row, const Bitmapset *open pg_attribute_unused(),
               void *arg)
{
	InstanceSearch *relevance = arg;

	relevance->incomplete =
		rule->notes == NIL || list_length(rule->head) != list_length(rule->notes);
	foreach_ptr (Note, note, relevance->incomplete ? NIL : rule->notes)
	{
		int column = foreach_current_index(note);
		Instance *instance =
			row->tts_isnull[column]
				? NULL
				: simulation_running_instance(relevance->sim, ((const Origin *) note->subject)->net,
		                                      TextDatumGetCString(row->tts_values[column]));

		relevance->instances = list_append_unique_ptr(relevance->instances, instance);
		relevance->incomplete |=
			instance == NULL || list_length(relevance->instances) > MAX_RELEVANT_INSTANCES;
	}
	return !relevance->incomplete;
}

/* An instance is relevant if its rows can change the result from any state, not just today's. */
void
try_relevant_instances(void *arg)
{
	Inquiry *inquiry = arg;
	Check *check = inquiry->check;
	InstanceSearch relevance = {.sim = check->sim};
	Enumeration enumeration = {.check = check,
	                           .goals =
	                               report_later_changes(check->report, check->encoder->translator),
	                           .depth = DEPTH_SHALLOW,
	                           .sink = note_instances,
	                           .arg = &relevance,
	                           .by_instance = true};

	if (check->encoder->translator->relies_on_today || enumerate_candidates(&enumeration) != NULL ||
	    relevance.incomplete)
		return;
	foreach_ptr (EncodedNet, encoded, check->encoder->nets)
		if (!encoded_ids_are_unique(encoded))
			return;

	Exploration result = witness_among(check->sim, relevance.instances, mdbp_max_replay_steps,
	                                   inquiry->question->judge, inquiry->question->arg);

	inquiry->method = "exploration";
	if (result == EXPLORED_FOUND)
		inquiry->finding = FOUND_WITNESS;
	else if (result == EXPLORED_ALL && check->judge_failed == NULL &&
	         !simulation_has_failed_a_write(check->sim) &&
	         !usage_of(without_settled_orders(check->report->query), USE_SHOWN).order_matters)
		inquiry->finding = FOUND_NO_CANDIDATE;
}
