/* A Simulation's bookkeeping of plans and doubts. */
#include "postgres.h"

#include "utils/memutils.h"

#include "common/compat.h"
#include "simulate/state.h"

static void
forget(Prepared *plan)
{
	plan->statement = NULL;
	MemoryContextReset(plan->context);
}

Doubt *
simulation_attempt(Simulation *sim, void (*work)(void *), void *arg)
{
	MemoryContext context = MemoryContextSwitchTo(sim->scratch);
	uint64 before = sim->last_serial;
	Doubt *doubt = attempt(work, arg);

	sim->attempt_count++;

	if (doubt)
		foreach_ptr (Prepared, plan, sim->plans)
			if (plan->serial > before)
				forget(plan);
	MemoryContextSwitchTo(context);
	return doubt;
}

void
simulation_plan(Simulation *sim, Prepared *plan, Query *(*build)(void *), void *arg)
{
	MemoryContext context = MemoryContextSwitchTo(sim->context);

	if (plan->context == NULL)
	{
		plan->context = AllocSetContextCreate(sim->context, "mdbp plan", ALLOCSET_DEFAULT_SIZES);
		sim->plans = lappend(sim->plans, plan);
	}
	forget(plan);
	plan->serial = ++sim->last_serial;
	MemoryContextSwitchTo(plan->context);
	plan->statement = statement_plan(sim->workspace, build(arg), false);
	MemoryContextSwitchTo(context);
}

void
simulation_note_gap(Simulation *sim, const Doubt *gap)
{
	if (sim->gap && strcmp(sim->gap->reason, gap->reason) == 0)
		return;

	MemoryContext context = MemoryContextSwitchTo(sim->context);

	sim->gap = doubt_make(gap->hint ? pstrdup(gap->hint) : NULL, "%s", gap->reason);
	sim->gap->from_data = gap->from_data;
	MemoryContextSwitchTo(context);
}

void
simulation_note_doubt(Simulation *sim, const Doubt *doubt)
{
	simulation_note_gap(sim, doubt);
	sim->doubt = sim->gap;
}

void
simulation_note_failure(Simulation *sim, const Doubt *failure, bool error_is_sure)
{
	if (failure && !failure->from_data)
		simulation_note_doubt(sim, failure);
	else if (failure && !error_is_sure)
		simulation_note_gap(sim, failure);
}

List *
simulation_sample(Simulation *sim, List *list, int limit, int sample_size)
{
	if (list_length(list) <= limit)
		return list_copy(list);
	simulation_note_gap(sim, doubt_over_states());
	return list_truncate(list_copy(list), sample_size);
}

Doubt *
simulation_doubt(Simulation *sim)
{
	return sim->doubt;
}

Doubt *
simulation_gap(Simulation *sim)
{
	return sim->gap;
}

Doubt *
doubt_over_shared_ids(void)
{
	return doubt_make("Give each instance an id of its own.",
	                  "Some instances share an id, or have none.");
}

Doubt *
doubt_over_states(void)
{
	return doubt_make("Raise mdbp.max_replay_steps, or narrow the query.",
	                  "The data can reach too many states to visit them all.");
}
