/* Asking whether what happens from some time on can still matter. */
#include "postgres.h"

#include "utils/timestamp.h"

#include "common/settings.h"
#include "datalog/domain/values.h"
#include "datalog/term.h"
#include "decide/late.h"
#include "decide/rungs/rungs.h"

/* Rows that finding the instances that matter may derive, before the coarser answer has to do. */
#define MAX_DEMANDED_FACTS 500000

typedef struct LateProbe
{
	const Lateness *lateness;
	TimestampTz from;
	TimestampTz after;      /* just after a time that matters; from, if none does */
	const Process *starter; /* of the rule in hand */
} LateProbe;

static Program *
build_late(void *arg)
{
	LateProbe *probe = arg;

	return late_program(probe->lateness->check->encoder, probe->lateness->goals, probe->from,
	                    probe->lateness->influence);
}

static TimestampTz
instant_of(Const *time, const Process *starter)
{
	if (starter != NULL)
		return start_time_instant(starter, time->constvalue);
	return DatumGetTimestampTz(
		term_evaluate(term_from_sql("$1::timestamptz", list_make1(time)))->constvalue);
}

/* The instant of the next value that the time's type can hold: for a date, the next day. */
static TimestampTz
just_after(Const *time, const Process *starter)
{
	TimestampTz after = DT_NOEND;

	if (time->constisnull)
		return DT_NOEND;
	foreach_ptr (Const, near, values_near((ValueType){time->consttype, -1, InvalidOid}, time, 1))
		if (instant_of(near, starter) > instant_of(time, starter))
			after = Min(after, instant_of(near, starter));
	return after;
}

static bool
note_times(TupleTableSlot *row, void *arg)
{
	LateProbe *probe = arg;
	TimestampTz after = Min(just_after(const_from_row(row, 0), probe->starter),
	                        just_after(const_from_row(row, 1), NULL));

	probe->after = Max(probe->after, Max(after, probe->from + 1));
	return true;
}

static bool
find_late(Program *program, Evaluation *evaluation, void *arg)
{
	LateProbe *probe = arg;

	evaluation->max_rounds = MAX_DEMAND_ROUNDS;
	evaluation->facts = Max(0, mdbp_max_facts - MAX_DEMANDED_FACTS);
	foreach_ptr (Rule, rule, ((Predicate *) linitial(program->outputs))->rules)
	{
		probe->starter = rule->source;
		if (probe->after != DT_NOEND)
			evaluate_rule(evaluation, rule, 1, note_times, probe);
	}
	return probe->after > probe->from;
}

static void
probe_late(void *arg)
{
	LateProbe *probe = arg;
	Preparation preparation = {.precision = PRECISION_COARSE, .prefer_late = true};

	run_with_unused_values(probe->lateness->check, &preparation, build_late, find_late, probe);
}

TimestampTz
matters_until(const Lateness *lateness, TimestampTz from, Doubt **doubt)
{
	LateProbe probe = {lateness, from, from, NULL};

	*doubt = attempt(probe_late, &probe);
	return *doubt ? DT_NOEND : probe.after;
}

TimestampTz
earliest_of_all(const Check *check)
{
	TimestampTz earliest = check->as_of;

	foreach_ptr (Net, net, check->slice->nets)
		foreach_ptr (Process, process, net->processes)
			earliest = Min(earliest, earliest_start(process, check->as_of));
	return earliest;
}

bool
demand_sees_everything(const Check *check)
{
	return check->slice->read_by_rules == NIL || !encoder_has_unknown(check->encoder);
}

bool
new_instances_matter(Check *check, List *goals)
{
	Lateness lateness = {.check = check, .goals = goals, .influence = INFLUENCE_ANY};
	TimestampTz earliest = earliest_of_all(check);
	Doubt *ignored = NULL;

	if (matters_until(&lateness, earliest, &ignored) == earliest)
		return false;
	lateness.influence = INFLUENCE_DIRECT;
	if (!demand_sees_everything(check) || matters_until(&lateness, earliest, &ignored) > earliest)
		return true;
	lateness.influence = INFLUENCE_DEMANDED;
	return matters_until(&lateness, earliest, &ignored) > earliest;
}
