/* A World's bookkeeping of plans and doubts. */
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
world_attempt(World *world, void (*work)(void *), void *arg)
{
	MemoryContext context = MemoryContextSwitchTo(world->scratch);
	uint64 before = world->last_serial;
	Doubt *doubt = attempt(work, arg);

	if (doubt)
		foreach_ptr (Prepared, plan, world->plans)
			if (plan->serial > before)
				forget(plan);
	MemoryContextSwitchTo(context);
	return doubt;
}

void
world_plan(World *world, Prepared *plan, Query *(*build)(void *), void *arg)
{
	MemoryContext context = MemoryContextSwitchTo(world->context);

	if (plan->context == NULL)
	{
		plan->context = AllocSetContextCreate(world->context, "mdbp plan", ALLOCSET_DEFAULT_SIZES);
		world->plans = lappend(world->plans, plan);
	}
	forget(plan);
	plan->serial = ++world->last_serial;
	MemoryContextSwitchTo(plan->context);
	plan->statement = statement_plan(world->workspace, build(arg), false);
	MemoryContextSwitchTo(context);
}

void
world_note_gap(World *world, const Doubt *gap)
{
	if (world->gap && strcmp(world->gap->reason, gap->reason) == 0)
		return;

	MemoryContext context = MemoryContextSwitchTo(world->context);

	world->gap = doubt_make(gap->hint ? pstrdup(gap->hint) : NULL, "%s", gap->reason);
	world->gap->from_data = gap->from_data;
	MemoryContextSwitchTo(context);
}

void
world_note_doubt(World *world, const Doubt *doubt)
{
	world_note_gap(world, doubt);
	world->doubt = world->gap;
}

Doubt *
world_doubt(World *world)
{
	return world->doubt;
}

Doubt *
world_gap(World *world)
{
	return world->gap;
}
