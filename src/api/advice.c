/* What the user is told beside a verdict: that the clock is read, and when the result settles. */
#include "postgres.h"

#include "access/xact.h"
#include "utils/builtins.h"
#include "utils/timestamp.h"

#include "api/advice.h"
#include "decide/questions/times.h"

void
advise_on_clock(const Check *check)
{
	if (check->slice->report->reads_clock)
		ereport(
			NOTICE,
			errmsg(
				"the query reads the clock, which is taken as fixed at the moment of this check"),
			errhint("The verdict says nothing of what the query returns as time passes."));
}

Check *
advice_begin(Query *query)
{
	Check *check = check_begin(query, GetCurrentTransactionStartTimestamp(), DT_NOEND);

	advise_on_clock(check);
	return check;
}

static char *
timestamptz_text(TimestampTz time)
{
	return DatumGetCString(DirectFunctionCall1(timestamptz_out, TimestampTzGetDatum(time)));
}

const char *
advice_on_settling(Check *check)
{
	TimestampTz now = check->asked_as_of;
	Doubt *doubt = NULL;
	TimestampTz time = check_settles_at(check, &doubt);

	if (time == DT_NOEND)
		return "No time is known at which it settles.";
	if (time > now && check->slice->change_rules != NIL)
		return psprintf("It is final from %s.", timestamptz_text(time));
	if (time <= now)
		return "No new instance can affect it: it is final once those now running have finished.";
	return psprintf("It settles at %s: it is final once the instances started before then have "
	                "finished.",
	                timestamptz_text(time));
}
