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

/* Instances that exploring takes from derivations, and makes up for each open process. */
#define MAX_EXPLORED_LANDMARKS 6
#define MAX_SAMPLED_INSTANCES 24

#define MIN_PUMPED_STEPS 60
#define MAX_JOINED_ROWS 1e7

/* A report that joins k changing tables may take the kth power of the batch's size to run. */
static int
affordable_steps(const Question *question)
{
	int widest = 1;

	foreach_ptr (Rule, goal, question->goals)
	{
		int changing = 0;

		foreach_ptr (Atom, atom, rule_all_atoms(goal))
			changing += atom_changes(atom);
		widest = Max(widest, changing);
	}
	return (int) Min(mdbp_max_replay_steps, MIN_PUMPED_STEPS + pow(MAX_JOINED_ROWS, 1.0 / widest));
}

void
try_pumping(void *arg)
{
	Inquiry *inquiry = arg;

	inquiry->method = "witness";
	if (witness_by_pumping(inquiry->check->sim, inquiry->derivations,
	                       affordable_steps(inquiry->question), inquiry->question->judge,
	                       inquiry->question->arg))
		inquiry->finding = FOUND_WITNESS;
}

/* Whether no other plan could give another result from the same rows. */
static bool
result_is_determined(const Check *check)
{
	return !usage_of(views_expand(check->query, NIL), USE_SHOWN).order_matters;
}

static List *
landmark_instances(List *derivations)
{
	List *instances = NIL;

	foreach_ptr (List, landmarks, derivations)
		foreach_ptr (Landmark, landmark, landmarks)
			if (list_length(instances) < MAX_EXPLORED_LANDMARKS)
				instances = list_append_unique_ptr(instances, landmark->instance);
	return instances;
}

/* Explores with the check's simulation, which has the slice's transitions. */
static Exploration
explore(const Inquiry *inquiry, const Slice *slice, List *suggested)
{
	Simulation *sim = inquiry->check->sim;
	bool is_open = false;

	foreach_ptr (Net, net, slice->nets)
		foreach_ptr (Process, process, net->processes)
			if (!process->closed)
			{
				is_open = true;
				suggested = list_concat(suggested,
				                        sample_new_instances(sim, process, MAX_SAMPLED_INSTANCES));
			}

	Exploration result = witness_by_exploring(sim, suggested, mdbp_max_replay_steps,
	                                          inquiry->question->judge, inquiry->question->arg);

	return result == EXPLORED_ALL && is_open ? EXPLORED_SOME : result;
}

/*
 * A step may have failed on a write that the report does not depend on, and a step outside the
 * slice may cure that. So before it counts as a proof, the search is repeated with those steps.
 */
static Exploration
explore_whole_steps(const Inquiry *inquiry)
{
	Check *check = inquiry->check;
	Simulation *narrow = check->sim;
	Slice *whole = slice_with_whole_steps(check->slice);

	if (whole == NULL || !slice_has_more_steps(whole, check->slice))
		return whole ? EXPLORED_ALL : EXPLORED_SOME;
	check->sim = simulation_create(check->workspace, whole->relations->model, whole->transitions,
	                               check->query, check->as_of, check->until);

	Exploration result = explore(inquiry, whole, NIL);

	if (result != EXPLORED_FOUND)
		check->sim = narrow;
	return result;
}

void
try_exploring(void *arg)
{
	Inquiry *inquiry = arg;
	Check *check = inquiry->check;
	Exploration result = explore(inquiry, check->slice, landmark_instances(inquiry->derivations));

	if (result == EXPLORED_ALL && simulation_has_failed_a_write(check->sim))
		result = explore_whole_steps(inquiry);
	inquiry->method = "exploration";
	if (result == EXPLORED_FOUND)
		inquiry->finding = FOUND_WITNESS;
	else if (result == EXPLORED_ALL && check->judge_failed == NULL && result_is_determined(check))
		inquiry->finding = FOUND_NO_CANDIDATE;
}
