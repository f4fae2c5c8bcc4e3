/* Hands verified plans to the caller of the search. */
#include "postgres.h"

#include "utils/memutils.h"

#include "search/report.h"

Reporter *
reporter_make(const System *whole, PlanSink sink, void *arg, MemoryContext sink_context)
{
	Reporter *reporter = palloc(sizeof(Reporter));

	*reporter = (Reporter){.whole = whole,
	                       .sink = sink,
	                       .arg = arg,
	                       .sink_context = sink_context,
	                       .slice_context = AllocSetContextCreate(
							   CurrentMemoryContext, "mdbp slice", ALLOCSET_DEFAULT_SIZES),
	                       .verifier = verifier_make(whole),
	                       .plan = ints_make(0),
	                       .reached = zeroed_array(bool, whole->ntargets)};
	return reporter;
}

static void
report_plan(Reporter *reporter, int goal)
{
	Ints *plan = &reporter->plan;

	if (!verifier_accept(reporter->verifier, plan, reporter->whole->targets[goal].literal))
		elog(ERROR, "the plan found for goal %d does not reach it", goal);

	int count = plan->count / 2;
	GroundStep *steps = zeroed_array(GroundStep, count);

	for (int i = 0; i < count; i++)
	{
		const Move *move = &reporter->whole->moves[plan->items[2 * i]];

		steps[i] = (GroundStep){move->instance, plan->items[2 * i + 1], move->origin};
	}
	reporter->reached[goal] = true;
	reporter->nreached++;

	MemoryContext previous = MemoryContextSwitchTo(reporter->sink_context);

	reporter->stopped = reporter->sink(goal, steps, count, reporter->arg);
	MemoryContextSwitchTo(previous);
	pfree(steps);
}

void
report_empty_plan(Reporter *reporter, int goal)
{
	reporter->plan.count = 0;
	report_plan(reporter, goal);
}

bool
report_targets(Reporter *reporter, const Config *config)
{
	const System *part = config->system;
	PlanSlicer *slicer = NULL;
	MemoryContext previous = MemoryContextSwitchTo(reporter->slice_context);

	for (int t = 0; t < part->ntargets && !reporter->stopped; t++)
	{
		const GoalLiteral *target = &part->targets[t];

		if (reporter->reached[target->goal] || !config_holds(config, target->literal))
			continue;
		if (slicer == NULL)
			slicer = slicer_make(config);
		slicer_plan(slicer, target->literal, &reporter->plan);
		report_plan(reporter, target->goal);
	}
	MemoryContextSwitchTo(previous);
	MemoryContextReset(reporter->slice_context);
	return report_has_open_target(reporter, part);
}

bool
report_has_open_target(const Reporter *reporter, const System *part)
{
	for (int t = 0; t < part->ntargets && !reporter->stopped; t++)
		if (!reporter->reached[part->targets[t].goal])
			return true;
	return false;
}
