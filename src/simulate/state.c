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
