/* When a new instance can start. */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"

#include "model/model.h"

TimestampTz
earliest_start(const Process *process, TimestampTz as_of)
{
	Oid type = getBaseType(TupleDescAttr(process->net->desc, process->time_column - 1)->atttypid);

	if (type != DATEOID || as_of < GetCurrentTransactionStartTimestamp() ||
	    as_of > GetCurrentTimestamp())
		return as_of;
	return DatumGetTimestampTz(DirectFunctionCall2(timestamptz_trunc, CStringGetTextDatum("day"),
	                                               TimestampTzGetDatum(as_of)));
}

static Const *
instant_constant(TimestampTz time)
{
	return makeConst(TIMESTAMPTZOID, -1, InvalidOid, sizeof(TimestampTz), TimestampTzGetDatum(time),
	                 false, FLOAT8PASSBYVAL);
}

Const *
start_time_lower_bound(const Process *process, TimestampTz as_of)
{
	return instant_constant(earliest_start(process, as_of));
}

Const *
start_time_upper_bound(const Process *process pg_attribute_unused(), TimestampTz until)
{
	return instant_constant(until);
}

TimestampTz
start_time_instant(const Process *process, Datum value)
{
	Oid type = getBaseType(TupleDescAttr(process->net->desc, process->time_column - 1)->atttypid);

	if (type == DATEOID)
		value = DirectFunctionCall1(date_timestamptz, value);
	else if (type == TIMESTAMPOID)
		value = DirectFunctionCall1(timestamp_timestamptz, value);
	return DatumGetTimestampTz(value);
}
