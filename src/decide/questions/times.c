/*
 * When a report is final. The questions are monotone in time, and a counter-example names a time
 * of its own, which is mostly a deadline. Bisection is there for when that leads nowhere.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "utils/timestamp.h"

#include "decide/late.h"
#include "decide/questions/times.h"
#include "decide/rungs/rungs.h"

/* Jumps to the time that a counter-example names, before every other probe is a bisection. */
#define MAX_JUMPS 6

/* A deadline after the year 9000 is taken for none. */
#define FAR_FUTURE (7000 * 365 * USECS_PER_DAY)

static TimestampTz
midpoint(TimestampTz low, TimestampTz high)
{
	low = Max(low, MIN_TIMESTAMP);
	high = Min(high, END_TIMESTAMP - 1);
	return low + (TimestampTz) (((uint64) high - (uint64) low) / 2);
}

/* The time of the witness's last start or change, which is what until limits; or DT_NOBEGIN. */
static TimestampTz
last_start(Simulation *sim)
{
	TimestampTz last = DT_NOBEGIN;

	foreach_ptr (Step, step, simulation_steps(sim))
	{
		const Process *starter = step->instance->starter;

		if (step->transition == NULL && starter->time_column != InvalidAttrNumber)
			last = Max(last, start_time_instant(starter,
			                                    step->instance->values[starter->time_column - 1]));
		else if (step->transition == NULL || net_is_change_rule(step->instance->net))
			last = Max(last, step->time);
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
	return Max(proved, check->asked_as_of);
}

/* Between a time that is not too late and one that is known to be late enough. */
static TimestampTz
settling_time(const Lateness *lateness, TimestampTz low, TimestampTz high, Doubt **doubt)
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
settles_at(Check *check, List *goals, Doubt **doubt)
{
	Lateness lateness = {.check = check, .goals = goals, .influence = INFLUENCE_ANY};
	TimestampTz earliest = earliest_of_all(check);
	TimestampTz coarse = settling_time(&lateness, earliest, DT_NOEND, doubt);
	Doubt *ignored = NULL;

	if (coarse <= check->as_of || check->slice->has_updates || !demand_sees_everything(check))
		return coarse;
	lateness.influence = INFLUENCE_DIRECT;

	TimestampTz direct = settling_time(&lateness, earliest, coarse, &ignored);

	lateness.influence = INFLUENCE_DEMANDED;
	return direct >= coarse ? coarse
	                        : Min(coarse, settling_time(&lateness, direct, coarse, &ignored));
}

static TimestampTz
final_at(Check *check, List *goals, Doubt **doubt)
{
	return settling_time(&(Lateness){check, goals, INFLUENCE_OF_STEP}, check->as_of, DT_NOEND,
	                     doubt);
}

/* Where steps look their input up, an instance is not told from the others; but final is settled.
 */
static TimestampTz
settles_or_is_final_at(Check *check, List *goals, Doubt **doubt)
{
	const Slice *slice = check->slice;
	bool open = slice->change_rules != NIL;

	foreach_ptr (Net, net, slice->nets)
		open |= net_is_open(net);
	if (!open)
		return check->as_of;
	if (slice->change_rules != NIL || slice->varying_inputs != NULL)
		return final_at(check, goals, doubt);
	return settles_at(check, goals, doubt);
}

/* By then the result will be another, so what changes it is not measured against today's rows. */
static TimestampTz
time_of(Check *check, TimestampTz (*find)(Check *, List *, Doubt **), Doubt **doubt)
{
	Verdict verdict = check_decide(check);

	if (verdict.outcome == OUTCOME_STABLE)
		return check->asked_as_of;
	if (check->slice->obstacle != NULL || check->encoder == NULL)
	{
		*doubt = check->slice->obstacle ? check->slice->obstacle : verdict.doubt;
		return DT_NOEND;
	}
	if (check->encoder->translator->relies_on_today)
	{
		*doubt = doubt_make("Ask about the tables that the recursion reads.",
		                    "The query is recursive, and its later rows are not known.");
		return DT_NOEND;
	}

	TimestampTz time =
		find(check, report_later_changes(check->report, check->encoder->translator), doubt);

	return Max(time, check->asked_as_of);
}

TimestampTz
check_settles_at(Check *check, Doubt **doubt)
{
	return time_of(check, settles_or_is_final_at, doubt);
}

TimestampTz
check_final_at(Check *check, Doubt **doubt)
{
	return time_of(check, final_at, doubt);
}
