/* When a new instance can start. */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/pg_type.h"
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
