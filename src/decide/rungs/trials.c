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
#define MAX_EXPLORED_ACTORS 12
#define MAX_EXPLORED_LEADS 4

#define MIN_PILE_STEPS 60
#define MAX_JOINED_ROWS 1e7

/* A report that joins k changing tables may take the kth power of the pile's size to run. */
static int
affordable_pile(const Question *question)
{
	int widest = 1;

	foreach_ptr (Rule, goal, question->goals)
	{
		int moving = 0;

		foreach_ptr (Atom, atom, rule_all_atoms(goal))
			moving += atom_moves(atom);
		widest = Max(widest, moving);
	}
	return (int) Min(mdbp_max_replay_steps, MIN_PILE_STEPS + pow(MAX_JOINED_ROWS, 1.0 / widest));
}

void
try_piling(void *arg)
{
	Inquiry *inquiry = arg;

	inquiry->method = "witness";
	if (witness_by_piling(inquiry->check->world, inquiry->derivations,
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
		if (transition_rules(transition)->condition != NULL)
			queries = lappend(queries, transition_rules(transition)->condition);
		foreach_ptr (Write, write, transition_rules(transition)->writes)
			queries = lappend(queries, write->source);
	}
	foreach_ptr (Query, query, queries)
		if (usage_of(views_expand(query, NIL), USE_SHOWN).order_matters)
			return false;
	return true;
}

/* False if there are too many running instances to visit all their states. */
static bool
all_running_actors(Check *check, List **actors)
{
	Evaluation evaluation = {.workspace = check->workspace};

	*actors = NIL;
	foreach_ptr (Frame, frame, check->encoder->frames)
		foreach_ptr (
			Derivation, row,
			derivations_of(check, &evaluation, running_instances(frame), MAX_EXPLORED_ACTORS + 1))
		{
			const Const *id = linitial(row->head);
			Actor *actor = id->constisnull
			                   ? NULL
			                   : world_running_actor(check->world, frame->net,
			                                         TextDatumGetCString(id->constvalue));

			if (actor == NULL || list_length(*actors) == MAX_EXPLORED_ACTORS)
				return false;
			*actors = lappend(*actors, actor);
		}
	return true;
}

/* Whether the states that the actors reach in the world are all that the database can be in. */
static bool
exploring_is_exhaustive(Check *check)
{
	return variant_of(check->encoder).closed && check->judge_failed == NULL &&
	       results_are_determined(check);
}

static List *
add_lead_actors(List *actors, List *derivations)
{
	int limit = list_length(actors) + MAX_EXPLORED_LEADS;

	foreach_ptr (List, leads, derivations)
		foreach_ptr (Lead, lead, leads)
			if (list_length(actors) < limit)
				actors = list_append_unique_ptr(actors, lead->actor);
	return actors;
}

void
try_exploring(void *arg)
{
	Inquiry *inquiry = arg;
	Check *check = inquiry->check;
	List *actors;
	bool all = all_running_actors(check, &actors);

	if (!all || !variant_of(check->encoder).closed)
		actors = add_lead_actors(all ? actors : NIL, inquiry->derivations);

	Exploration result = witness_by_exploring(check->world, actors, mdbp_max_replay_steps,
	                                          inquiry->question->judge, inquiry->question->arg);

	inquiry->method = "exploration";
	if (result == EXPLORED_FOUND)
		inquiry->finding = FOUND_WITNESS;
	else if (result == EXPLORED_ALL && all && exploring_is_exhaustive(check))
		inquiry->finding = FOUND_NO_CANDIDATE;
}
