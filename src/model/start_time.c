/*
 * When a new instance can start. A timestamp or date start time is a local time in the process's
 * zone, and local times repeat or skip an hour when the clocks change.
 */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "utils/builtins.h"
#include "utils/date.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"

#include "catalog/transactions.h"
#include "model/action/zone.h"
#include "model/model.h"

/* No clock has been changed by more. */
#define MAX_CLOCK_CHANGE USECS_PER_DAY

typedef struct ClockChange
{
	TimestampTz at;
	int64 before; /* local time minus UTC, in microseconds */
	int64 after;
} ClockChange;

static Oid
start_time_type(const Process *process)
{
	if (process->time_column == InvalidAttrNumber)
		return TIMESTAMPTZOID;
	return getBaseType(TupleDescAttr(process->net->desc, process->time_column - 1)->atttypid);
}

bool
start_time_is_local(const Process *process)
{
	return start_time_type(process) != TIMESTAMPTZOID;
}

static pg_tz *
start_time_zone(const Process *process)
{
	return process->time_zone ? process->time_zone : session_timezone;
}

static Timestamp
local_time(const Process *process, TimestampTz instant)
{
	return DatumGetTimestamp(DirectFunctionCall2(timestamptz_zone,
	                                             zone_name(start_time_zone(process))->constvalue,
	                                             TimestampTzGetDatum(instant)));
}

/* Finds a change that is near enough to put the local times around the instant out of order. */
static bool
clock_change_near(const Process *process, TimestampTz instant, ClockChange *change)
{
	if (TIMESTAMP_NOT_FINITE(instant))
		return false;

	pg_time_t from = timestamptz_to_time_t(instant - MAX_CLOCK_CHANGE);
	pg_time_t at;
	long before, after;
	int before_dst, after_dst;

	if (pg_next_dst_boundary(&from, &before, &before_dst, &at, &after, &after_dst,
	                         start_time_zone(process)) <= 0)
		return false;
	*change =
		(ClockChange){time_t_to_timestamptz(at), before * USECS_PER_SEC, after * USECS_PER_SEC};
	return change->at <= instant + MAX_CLOCK_CHANGE;
}

/* A date is at least a local time exactly if it is at least that time rounded up to a midnight. */
static Const *
local_bound(const Process *process, Timestamp local)
{
	if (start_time_type(process) == TIMESTAMPOID)
		return makeConst(TIMESTAMPOID, -1, InvalidOid, sizeof(Timestamp), TimestampGetDatum(local),
		                 false, FLOAT8PASSBYVAL);

	DateADT day = DatumGetDateADT(DirectFunctionCall1(timestamp_date, TimestampGetDatum(local)));

	if (!TIMESTAMP_NOT_FINITE(local) && local % USECS_PER_DAY != 0)
		day++;
	return makeConst(DATEOID, -1, InvalidOid, sizeof(DateADT), DateADTGetDatum(day), false, true);
}

static Const *
instant_bound(TimestampTz time)
{
	return makeConst(TIMESTAMPTZOID, -1, InvalidOid, sizeof(TimestampTz), TimestampTzGetDatum(time),
	                 false, FLOAT8PASSBYVAL);
}

/* A check of the present reaches back to the oldest open transaction. */
static bool
is_present(TimestampTz as_of)
{
	return as_of >= GetCurrentTransactionStartTimestamp() ? as_of <= GetCurrentTimestamp()
	                                                      : as_of == oldest_open_transaction();
}

TimestampTz
earliest_start(const Process *process, TimestampTz as_of)
{
	if (start_time_type(process) != DATEOID || !is_present(as_of))
		return as_of;
	return DatumGetTimestampTz(DirectFunctionCall3(
		timestamptz_trunc_zone, CStringGetTextDatum("day"), TimestampTzGetDatum(as_of),
		zone_name(start_time_zone(process))->constvalue));
}

Const *
start_time_lower_bound(const Process *process, TimestampTz as_of)
{
	TimestampTz earliest = earliest_start(process, as_of);
	ClockChange change;

	if (!start_time_is_local(process))
		return instant_bound(earliest);

	Timestamp local = local_time(process, earliest);

	if (!clock_change_near(process, earliest, &change))
		return local_bound(process, local);

	/* The clocks may be about to go back. A time that they have just skipped is read as later. */
	if (change.at > earliest)
		local = Min(local, change.at + change.after);
	else if (earliest + change.before < change.at + change.after)
		local = Min(local, earliest + change.before);
	return local_bound(process, local);
}

Const *
start_time_upper_bound(const Process *process, TimestampTz until)
{
	ClockChange change;

	if (!start_time_is_local(process))
		return instant_bound(until);

	Timestamp local = local_time(process, until);

	/* The clocks may just have gone back. */
	if (clock_change_near(process, until, &change) && change.at <= until)
		local = Max(local, change.at + change.before);
	return local_bound(process, local);
}

TimestampTz
start_time_instant(const Process *process, Datum value)
{
	if (!start_time_is_local(process))
		return DatumGetTimestampTz(value);
	if (start_time_type(process) == DATEOID)
		value = DirectFunctionCall1(date_timestamp, value);
	return DatumGetTimestampTz(DirectFunctionCall2(
		timestamp_zone, zone_name(start_time_zone(process))->constvalue, value));
}
