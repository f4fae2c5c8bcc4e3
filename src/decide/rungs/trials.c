/* The last rungs, for SQL that the encodings only approximate: trying steps on the real data. */
#include "postgres.h"

#include <math.h>

#include "utils/builtins.h"

#include "catalog/parse.h"
#include "common/settings.h"
#include "decide/rungs/rungs.h"
#include "delta/states.h"
#include "encode/variant.h"
#include "simulate/usage.h"

/* The states of more instances than this are too many to visit one by one. */
#define MAX_EXPLORED_INSTANCES 12
#define MAX_EXPLORED_LANDMARKS 4

#define MIN_PILE_STEPS 60
#define MAX_JOINED_ROWS 1e7

/* A report that joins k changing tables may take the kth power of the batch's size to run. */
static int
affordable_pile(const Question *question)
{
	int widest = 1;

	foreach_ptr (Rule, goal, question->goals)
	{
		int changing = 0;

		foreach_ptr (Atom, atom, rule_all_atoms(goal))
			changing += atom_changes(atom);
		widest = Max(widest, changing);
	}
	return (int) Min(mdbp_max_replay_steps, MIN_PILE_STEPS + pow(MAX_JOINED_ROWS, 1.0 / widest));
}

void
try_pumping(void *arg)
{
	Inquiry *inquiry = arg;

	inquiry->method = "witness";
	if (witness_by_pumping(inquiry->check->sim, inquiry->derivations,
	                       affordable_pile(inquiry->question), inquiry->question->judge,
	                       inquiry->question->arg))
		inquiry->finding = FOUND_WITNESS;
}

/* Whether no other plan could give another result from the same rows. */
static bool
results_are_determined(const Check *check)
{
	List *queries = list_make1(check->query);

	foreach_ptr (Transition, transition, check->slice->transitions)
	{
		if (transition_action(transition)->condition != NULL)
			queries = lappend(queries, transition_action(transition)->condition);
		foreach_ptr (Write, write, transition_action(transition)->writes)
			queries = lappend(queries, write->source);
	}
	foreach_ptr (Query, query, queries)
		if (usage_of(views_expand(query, NIL), USE_SHOWN).order_matters)
			return false;
	return true;
}

/* False if there are too many running instances to visit all their states. */
static bool
all_running_instances(Check *check, List **instances)
{
	Evaluation evaluation = {.workspace = check->workspace};

	*instances = NIL;
	foreach_ptr (EncodedNet, encoded, check->encoder->nets)
		foreach_ptr (Derivation, row,
		             derivations_of(check, &evaluation, running_instances(encoded),
		                            MAX_EXPLORED_INSTANCES + 1))
		{
			const Const *id = linitial(row->head);
			Instance *instance =
				id->constisnull ? NULL
								: simulation_running_instance(check->sim, encoded->net,
			                                                  TextDatumGetCString(id->constvalue));

			if (instance == NULL || list_length(*instances) == MAX_EXPLORED_INSTANCES)
				return false;
			*instances = lappend(*instances, instance);
		}
	return true;
}

/* Whether the states that the instances reach in the simulation are all that the database can be
 * in. */
static bool
exploring_is_exhaustive(Check *check)
{
	return variant_of(check->encoder).closed && check->judge_failed == NULL &&
	       results_are_determined(check);
}

static List *
add_landmark_instances(List *instances, List *derivations)
{
	int limit = list_length(instances) + MAX_EXPLORED_LANDMARKS;

	foreach_ptr (List, landmarks, derivations)
		foreach_ptr (Landmark, landmark, landmarks)
			if (list_length(instances) < limit)
				instances = list_append_unique_ptr(instances, landmark->instance);
	return instances;
}

void
try_exploring(void *arg)
{
	Inquiry *inquiry = arg;
	Check *check = inquiry->check;
	List *instances;
	bool all = all_running_instances(check, &instances);

	if (!all || !variant_of(check->encoder).closed)
		instances = add_landmark_instances(all ? instances : NIL, inquiry->derivations);

	Exploration result = witness_by_exploring(check->sim, instances, mdbp_max_replay_steps,
	                                          inquiry->question->judge, inquiry->question->arg);

	inquiry->method = "exploration";
	if (result == EXPLORED_FOUND)
		inquiry->finding = FOUND_WITNESS;
	else if (result == EXPLORED_ALL && all && exploring_is_exhaustive(check))
		inquiry->finding = FOUND_NO_CANDIDATE;
}
