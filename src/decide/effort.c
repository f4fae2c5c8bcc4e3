/* Bounding the time of a check by that of its report. */
#include "postgres.h"

#include "common/settings.h"
#include "decide/effort.h"
#include "decide/summaries.h"

#define FREE_SECONDS 1.0

/* A report that takes this long is treated like one on large tables. */
#define SLOW_REPORT_SECONDS 0.1

/* On small tables the other budgets end nearly every check, and do so alike on every machine. */
#define SMALL_TABLE_FACTOR 10

/* For a report that has not been run: roughly what one of the planner's units takes. */
#define SECONDS_PER_COST_UNIT 1e-5

void
effort_note_report(Check *check, TimestampTz began, int runs)
{
	double seconds = (double) (GetCurrentTimestamp() - began) / USECS_PER_SEC;

	check->report_seconds = Max(check->report_seconds, seconds / runs);
}

bool
check_is_costly(const Check *check)
{
	return check->report_seconds >= SLOW_REPORT_SECONDS || reads_large_table(check);
}

static double
seconds_allowed(Check *check)
{
	if (check->report_seconds == 0 && reads_large_table(check))
		check->report_seconds = estimated_cost(check->query) * SECONDS_PER_COST_UNIT;
	return FREE_SECONDS + mdbp_max_effort * check->report_seconds;
}

Doubt *
effort_is_spent(Check *check)
{
	double spent = processor_time() - check->effort_began;

	return mdbp_max_effort > 0 && spent > FREE_SECONDS && spent > seconds_allowed(check)
	           ? doubt_over_budget("mdbp.max_effort", mdbp_max_effort)
	           : NULL;
}

Doubt *
attempt_within_effort(Check *check, double share, void (*work)(void *), void *arg)
{
	if (mdbp_max_effort == 0)
		return attempt(work, arg);

	double allowed = seconds_allowed(check) * (check_is_costly(check) ? 1 : SMALL_TABLE_FACTOR);

	return attempt_until(Min(check->effort_began + allowed, processor_time() + share * allowed),
	                     work, arg);
}

static bool
judge_within_effort(Simulation *sim, void *arg)
{
	const Inquiry *original = arg;
	Doubt *doubt = effort_is_spent(original->check);

	if (doubt != NULL)
		give_up(doubt);
	return original->question->judge(sim, original->question->arg);
}

Doubt *
attempt_rung_within_effort(void (*run)(void *), Inquiry *inquiry)
{
	Inquiry original = *inquiry;
	Question bounded = *inquiry->question;
	Doubt *doubt = effort_is_spent(inquiry->check);

	if (doubt != NULL)
		return doubt;
	bounded.judge = judge_within_effort;
	bounded.arg = &original;
	inquiry->question = &bounded;
	doubt = attempt_within_effort(inquiry->check, 1, run, inquiry);
	inquiry->question = original.question;
	return doubt;
}
