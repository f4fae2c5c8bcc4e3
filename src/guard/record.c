/* Record mode: describing a change by its columns, statuses and dates. See draft/shape.h. */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/partition.h"
#include "catalog/pg_type.h"
#include "pgtime.h"
#include "utils/date.h"
#include "utils/fmgrprotos.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"

#include "common/compat.h"
#include "draft/observations.h"
#include "draft/shape.h"
#include "draft/status.h"
#include "guard/eval/footprint.h"
#include "guard/record.h"

/* The status columns of the row itself, or of the row that one foreign key points to. */
typedef struct Statuses
{
	const Reference *reference; /* or NULL */
	List *columns;
	List *kinds; /* StatusKind */
} Statuses;

typedef struct Recorder
{
	Oid subject;         /* the guarded table, or the partitioned one whose guard it has */
	AttrNumber *numbers; /* the subject's attribute number for each column */
	Statuses *own;
	List *parents;    /* Statuses */
	List *times;      /* the date and timestamp columns ... */
	List *time_types; /* ... and their base types */
} Recorder;

typedef struct Description
{
	const Recorder *recorder;
	CommandId command;
	Observation observation;
	StringInfoData shape;
} Description;

static Statuses *
statuses_of(Oid relid, TupleDesc desc, const Reference *reference)
{
	Statuses *statuses = palloc0(sizeof(Statuses));

	statuses->reference = reference;
	for (int column = 1; column <= desc->natts; column++)
	{
		StatusKind kind = status_kind(relid, desc, column);

		if (kind == STATUS_NONE)
			continue;
		statuses->columns = lappend_int(statuses->columns, column);
		statuses->kinds = lappend_int(statuses->kinds, kind);
	}
	return statuses;
}

/* One statement may change a row and its parent in the same table, so such a key is left out. */
static void
find_statuses(void *arg)
{
	Guard *guard = arg;
	Recorder *recorder = guard->recorder;

	foreach_oid (ancestor,
	             get_rel_relispartition(guard->relid) ? get_partition_ancestors(guard->relid) : NIL)
		if (table_guard_mode(ancestor) != GUARD_OFF)
			recorder->subject = ancestor;
	recorder->own = statuses_of(guard->relid, guard->desc, NULL);
	foreach_ptr (Reference, reference, guard->references)
	{
		Statuses *parent = statuses_of(reference->parent, reference->parent_desc, reference);

		if (parent->columns != NIL && family_root(reference->parent) != guard->family)
			recorder->parents = lappend(recorder->parents, parent);
	}
}

/* A date that names a row of another table is an id. */
static bool
refers_to_parent(const Guard *guard, AttrNumber column)
{
	foreach_ptr (Reference, reference, guard->references)
		if (bms_is_member(column, reference->columns))
			return true;
	return false;
}

static const Recorder *
recorder_of(Guard *guard)
{
	if (guard->recorder != NULL && guard->recorder->numbers != NULL)
		return guard->recorder;

	MemoryContext outer = MemoryContextSwitchTo(guard->context);
	Recorder *recorder = guard->recorder = palloc(sizeof(Recorder));
	AttrNumber *numbers = palloc0(guard->desc->natts * sizeof(AttrNumber));

	*recorder = (Recorder){.subject = guard->relid, .own = palloc0(sizeof(Statuses))};
	guard->is_damaged |= sandbox_run(&guard->sandbox, find_statuses, guard) != NULL;
	for (int i = 0; i < guard->desc->natts; i++)
	{
		Form_pg_attribute column = TupleDescAttr(guard->desc, i);
		Oid type = column->attisdropped || column->attgenerated ? InvalidOid
		                                                        : getBaseType(column->atttypid);

		numbers[i] = get_attnum(recorder->subject, NameStr(column->attname));
		if ((type != DATEOID && type != TIMESTAMPOID && type != TIMESTAMPTZOID) ||
		    refers_to_parent(guard, i + 1))
			continue;
		recorder->times = lappend_int(recorder->times, i + 1);
		recorder->time_types = lappend_oid(recorder->time_types, type);
	}
	recorder->numbers = numbers;
	MemoryContextSwitchTo(outer);
	return recorder;
}

static void
describe_status(Description *description, Fact fact, StatusKind kind, const GuardedRow *row,
                AttrNumber column)
{
	fact.value = row == NULL              ? VALUE_NO_PARENT
	             : row->nulls[column - 1] ? VALUE_NULL
	             : kind == STATUS_BY_NULL ? VALUE_NOT_NULL
	                                      : status_value(row_text(row, column));
	if (fact.value != NULL)
		shape_append(&description->shape, &fact);
}

/* A parent that was not there before the command may have been made by it. */
static void
describe_parent(Description *description, const Statuses *statuses, FactKind kind,
                const GuardedRow *row)
{
	GuardedRow *parent = NULL;

	GetActiveSnapshot()->curcid = description->command;

	Presence presence = find_parent(statuses->reference, row, &parent);

	GetActiveSnapshot()->curcid = description->command + 1;
	if (presence == PARENT_ABSENT)
		presence = find_parent(statuses->reference, row, &parent);
	foreach_int (column,
	             presence == PARENT_FOUND || presence == PARENT_UNNAMED ? statuses->columns : NIL)
		describe_status(description, (Fact){kind, statuses->reference->constraint, column, NULL},
		                list_nth_int(statuses->kinds, foreach_current_index(column)), parent,
		                column);
}

/* Only what involves one of the columns, if they are given. */
static void
describe_statuses(Description *description, FactKind kind, const GuardedRow *row,
                  const Bitmapset *columns)
{
	const Recorder *recorder = description->recorder;

	foreach_int (column, recorder->own->columns)
		if (columns == NULL || bms_is_member(column, columns))
			describe_status(
				description, (Fact){kind, InvalidOid, recorder->numbers[column - 1], NULL},
				list_nth_int(recorder->own->kinds, foreach_current_index(column)), row, column);
	foreach_ptr (Statuses, parent, recorder->parents)
		if (columns == NULL || bms_overlap(parent->reference->columns, columns))
			describe_parent(description, parent, kind, row);
}

static int64
lateness_of(Oid type, Datum value)
{
	Datum now = TimestampTzGetDatum(GetCurrentTransactionStartTimestamp());

	if (type == DATEOID)
		return Max((int64) DatumGetDateADT(DirectFunctionCall1(timestamptz_date, now)) -
		               DatumGetDateADT(value),
		           0) *
		       SECS_PER_DAY;

	Timestamp clock = DatumGetTimestamp(
		type == TIMESTAMPOID ? DirectFunctionCall1(timestamptz_timestamp, now) : now);
	Timestamp time = DatumGetTimestamp(value);

	if (time >= clock)
		return time == clock ? LATENESS_STAMPED : 0;
	return TIMESTAMP_IS_NOBEGIN(time) ? PG_INT64_MAX : (clock - time - 1) / USECS_PER_SEC + 1;
}

static void
describe_times(Description *description, const GuardedRow *row, const Bitmapset *columns)
{
	const Recorder *recorder = description->recorder;
	Observation *observation = &description->observation;

	observation->lateness = palloc(list_length(recorder->times) * sizeof(int64));
	foreach_int (column, recorder->times)
	{
		Oid type = list_nth_oid(recorder->time_types, foreach_current_index(column));
		const char *zone = type == TIMESTAMPTZOID ? "" : pg_get_timezone_name(session_timezone);
		Fact fact = {FACT_TIME, InvalidOid, recorder->numbers[column - 1],
		             row->nulls[column - 1] ? VALUE_NULL : status_value(zone)};

		if ((columns != NULL && !bms_is_member(column, columns)) || fact.value == NULL)
			continue;
		shape_append(&description->shape, &fact);
		observation->lateness[observation->time_count++] =
			row->nulls[column - 1] ? LATENESS_STAMPED : lateness_of(type, row->values[column - 1]);
	}
}

static void
observe(const Recorder *recorder, CommandId command, const GuardedRow *old, const GuardedRow *new)
{
	Bitmapset *changed = old && new ? changed_columns(old, new) : NULL;
	Description description = {.recorder = recorder,
	                           .command = command,
	                           .observation = {.relid = recorder->subject,
	                                           .command = !old  ? CMD_INSERT
	                                                      : new ? CMD_UPDATE
	                                                            : CMD_DELETE,
	                                           .count = 1}};

	initStringInfo(&description.shape);
	foreach_member (column, changed)
		shape_append(&description.shape,
		             &(Fact){FACT_CHANGED, InvalidOid, recorder->numbers[column - 1], ""});
	if (old != NULL)
		describe_statuses(&description, FACT_OLD, old, NULL);
	if (new != NULL)
	{
		describe_statuses(&description, FACT_NEW, new, changed);
		describe_times(&description, new, changed);
	}
	description.observation.shape = description.shape.data;
	observation_add(&description.observation);
}

/* No rule can set a key, so a change of key is recorded as a DELETE and an INSERT. */
void
record_change(const Match *inquiry, CommandId command)
{
	Guard *guard = inquiry->guard;
	const Recorder *recorder = recorder_of(guard);
	const GuardedRow *old = row_converted(inquiry->old, guard->relid, guard->desc);

	if (recorder->parents != NIL)
		PushCopiedSnapshot(GetTransactionSnapshot());
	if (old != NULL &&
	    inquiry->new != NULL &&bms_overlap(changed_columns(old, inquiry->new), guard->key))
	{
		observe(recorder, command, old, NULL);
		old = NULL;
	}
	observe(recorder, command, old, inquiry->new);
	if (recorder->parents != NIL)
		PopActiveSnapshot();
}
