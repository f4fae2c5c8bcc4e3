/*
 * When a report is final. Both questions are monotone in time, and a counter-example names a time
 * of its own, which is mostly a deadline. Bisection is there for when that leads nowhere.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "utils/timestamp.h"

#include "common/settings.h"
#include "datalog/domain/values.h"
#include "datalog/term.h"
#include "decide/questions/times.h"
#include "decide/rungs/rungs.h"
#include "encode/envelope/late.h"

/* Jumps to the time that a counter-example names, before every other probe is a bisection. */
#define MAX_JUMPS 6

/* A deadline after the year 9000 is taken for none. */
#define FAR_FUTURE (7000 * 365 * USECS_PER_DAY)

/* Rows that finding the instances that matter may derive, before the coarser answer has to do. */
#define MAX_DEMANDED_FACTS 500000

typedef struct Lateness
{
	Check *check;
	List *goals;
	Influence influence;
	TimestampTz from;
	TimestampTz after; /* just after a start time that matters; from, if none does */
} Lateness;

static TimestampTz
as_timestamptz(Const *time)
{
	return DatumGetTimestampTz(
		term_evaluate(term_from_sql("$1::timestamptz", list_make1(time)))->constvalue);
}

static TimestampTz
midpoint(TimestampTz low, TimestampTz high)
{
	low = Max(low, MIN_TIMESTAMP);
	high = Min(high, END_TIMESTAMP - 1);
	return low + (TimestampTz) (((uint64) high - (uint64) low) / 2);
}

/* DT_NOBEGIN if the witness starts no instance. */
static TimestampTz
last_start(Simulation *sim)
{
	TimestampTz last = DT_NOBEGIN;

	foreach_ptr (Step, step, simulation_steps(sim))
		if (step->transition == NULL)
		{
			Form_pg_attribute column =
				TupleDescAttr(step->instance->net->desc, step->instance->starter->time_column - 1);
			Const *time =
				makeConst(column->atttypid, -1, InvalidOid, column->attlen,
			              step->instance->values[column->attnum - 1], false, column->attbyval);

			last = Max(last, as_timestamptz(time));
		}
	return last;
}

TimestampTz
check_stable_until(Check *check, Doubt **doubt)
{
	TimestampTz proved = check->as_of;
	TimestampTz unproved = DT_NOEND;
	TimestampTz next = DT_NOEND;

	for (int probes = 0; next > proved; probes++)
	{
		check->until = next;

		Verdict verdict = check_decide(check);

		if (verdict.outcome == OUTCOME_STABLE)
			proved = next;
		else
		{
			*doubt = verdict.doubt;
			unproved = verdict.outcome == OUTCOME_UNSTABLE ? last_start(check->sim) + 1 : next;
		}
		if (unproved <= proved + (proved != DT_NOEND))
			break;
		if (verdict.outcome == OUTCOME_UNSTABLE && (probes < MAX_JUMPS || probes % 2 == 0))
			next = unproved - 1;
		else
			next = proved == check->as_of && verdict.outcome == OUTCOME_UNDECIDED
			           ? Max(proved, MIN_TIMESTAMP) + 1
			           : midpoint(proved, unproved);
		if (next >= unproved)
			break;
	}
	return proved;
}

static Program *
build_late(void *arg)
{
	Lateness *lateness = arg;

	return late_program(lateness->check->encoder, lateness->goals, lateness->from,
	                    lateness->influence);
}

/* The next value that the start time's column can hold: for a date, the next day. */
static bool
note_start(TupleTableSlot *row, void *arg)
{
	Lateness *lateness = arg;
	Const *time = const_from_row(row, 0);
	TimestampTz start = as_timestamptz(time);
	TimestampTz after = DT_NOEND;

	foreach_ptr (Const, near, values_near((ValueType){time->consttype, -1, InvalidOid}, time, 1))
		if (as_timestamptz(near) > start)
			after = Min(after, as_timestamptz(near));
	lateness->after = Max(lateness->after, after);
	return true;
}

static bool
find_late(Program *program, Evaluation *evaluation, void *arg)
{
	Lateness *lateness = arg;

	evaluation->max_rounds = MAX_DEMAND_ROUNDS;
	evaluation->facts = Max(0, mdbp_max_facts - MAX_DEMANDED_FACTS);
	foreach_ptr (Rule, rule, ((Predicate *) linitial(program->outputs))->rules)
		evaluate_rule(evaluation, rule, 1, note_start, lateness);
	return lateness->after > lateness->from;
}

static void
probe_late(void *arg)
{
	Lateness *lateness = arg;
	Preparation preparation = {.precision = PRECISION_COARSE, .prefer_late = true};

	run_with_unused_values(lateness->check, &preparation, build_late, find_late, lateness);
}

/* A time before which some start matters, or the given time if none from then on does. */
static TimestampTz
matters_until(Lateness lateness, TimestampTz from, Doubt **doubt)
{
	lateness.from = lateness.after = from;
	*doubt = attempt(probe_late, &lateness);
	return *doubt ? DT_NOEND : lateness.after;
}

/* Between a time that is not too late and one that is known to be late enough. */
static TimestampTz
settling_time(Lateness lateness, TimestampTz low, TimestampTz high, Doubt **doubt)
{
	if (high == DT_NOEND && matters_until(lateness, low, doubt) == low)
		return low;
	if (high == DT_NOEND &&
	    (low >= FAR_FUTURE || matters_until(lateness, FAR_FUTURE, doubt) > FAR_FUTURE))
		return DT_NOEND;
	high = Min(high, FAR_FUTURE);
	for (int probes = 0; low < high; probes++)
	{
		TimestampTz from = probes < MAX_JUMPS || probes % 2 == 0 ? low : midpoint(low, high);
		TimestampTz after = matters_until(lateness, from, doubt);

		if (after == from)
			high = from;
		else
			low = after;
	}
	return *doubt ? high : Max(low, high);
}

static TimestampTz
earliest_of_all(const Check *check)
{
	TimestampTz earliest = check->as_of;

	foreach_ptr (Net, net, check->slice->nets)
		foreach_ptr (Process, process, net->processes)
			earliest = Min(earliest, earliest_start(process, check->as_of));
	return earliest;
}

/* Demand follows only what the encodings understand. */
static bool
demand_sees_everything(const Check *check)
{
	return check->slice->read_by_rules == NIL || !encoder_has_unknown(check->encoder);
}

static TimestampTz
settles_at(Check *check, List *goals, Doubt **doubt)
{
	Lateness lateness = {.check = check, .goals = goals, .influence = INFLUENCE_ANY};
	TimestampTz earliest = earliest_of_all(check);
	TimestampTz coarse = settling_time(lateness, earliest, DT_NOEND, doubt);
	Doubt *ignored = NULL;

	if (coarse <= check->as_of || !demand_sees_everything(check))
		return coarse;
	lateness.influence = INFLUENCE_DIRECT;

	TimestampTz direct = settling_time(lateness, earliest, coarse, &ignored);

	lateness.influence = INFLUENCE_DEMANDED;
	return direct >= coarse ? coarse
	                        : Min(coarse, settling_time(lateness, direct, coarse, &ignored));
}

TimestampTz
check_settles_at(Check *check, Doubt **doubt)
{
	Verdict verdict = check_decide(check);

	if (verdict.outcome == OUTCOME_STABLE)
		return check->as_of;
	*doubt = check->slice->obstacle || check->encoder == NULL ? verdict.doubt : NULL;
	TimestampTz settles =
		*doubt ? DT_NOEND : settles_at(check, stability_question(check)->goals, doubt);

	return Max(settles, check->as_of);
}

bool
new_instances_matter(Check *check, List *goals)
{
	Lateness lateness = {.check = check, .goals = goals, .influence = INFLUENCE_ANY};
	TimestampTz earliest = earliest_of_all(check);
	Doubt *ignored = NULL;

	if (matters_until(lateness, earliest, &ignored) == earliest)
		return false;
	lateness.influence = INFLUENCE_DIRECT;
	if (!demand_sees_everything(check) || matters_until(lateness, earliest, &ignored) > earliest)
		return true;
	lateness.influence = INFLUENCE_DEMANDED;
	return matters_until(lateness, earliest, &ignored) > earliest;
}
