/*
 * The table mdbp_observation. Each backend counts in rows of its own, which it passes on to the
 * next backend with the same number, so that no transaction waits for another and the table stays
 * bounded. Rows are read under SnapshotSelf and written directly: that needs no privilege, and
 * causes no serialization failure at any isolation level.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "access/htup_details.h"
#include "access/relation.h"
#include "access/xact.h"
#include "access/xlog.h"
#include "catalog/indexing.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "storage/bufmgr.h"
#include "storage/lmgr.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "catalog/access.h"
#include "catalog/extension.h"
#include "common/compat.h"
#include "common/subtransaction.h"
#include "draft/observations.h"
#include "draft/recording.h"
#include "model/store.h"

#define TABLE_NAME "mdbp_observation"
#define ANY_BACKEND (-1)

enum
{
	COLUMN_SEEN, /* first, so that count_in_place can find it */
	COLUMN_BACKEND,
	COLUMN_RELATION,
	COLUMN_COMMAND,
	COLUMN_SHAPE,
	COLUMN_LATENESS,
	COLUMN_COUNT
};

/* Where this backend's rows were last. They may have gone since, so each is verified before use. */
static Tally *own_rows;
static Oid table_oid;

static bool
is_intact(Relation table)
{
	static const Oid types[] = {INT8OID, INT4OID, REGCLASSOID, TEXTOID, TEXTOID, INT8ARRAYOID};
	TupleDesc desc = RelationGetDescr(table);
	bool fits = desc->natts == COLUMN_COUNT && table->rd_tableam == GetHeapamTableAmRoutine() &&
	            RelationGetIndexList(table) == NIL;

	for (int i = 0; fits && i < COLUMN_COUNT; i++)
		fits = TupleDescAttr(desc, i)->atttypid == types[i] && TupleDescAttr(desc, i)->attnotnull;
	return fits;
}

/* NULL for a row of another backend. */
static Observation *
unpack(Relation table, HeapTuple tuple, int backend)
{
	Datum values[COLUMN_COUNT];
	bool nulls[COLUMN_COUNT];
	Datum *elements;

	heap_deform_tuple(tuple, RelationGetDescr(table), values, nulls);
	if (backend != ANY_BACKEND && DatumGetInt32(values[COLUMN_BACKEND]) != backend)
		return NULL;

	Observation *observation = palloc(sizeof(Observation));

	*observation =
		(Observation){.relid = DatumGetObjectId(values[COLUMN_RELATION]),
	                  .command = command_named(TextDatumGetCString(values[COLUMN_COMMAND])),
	                  .shape = TextDatumGetCString(values[COLUMN_SHAPE]),
	                  .count = DatumGetInt64(values[COLUMN_SEEN]),
	                  .tid = tuple->t_self};
	deconstruct_array(DatumGetArrayTypeP(values[COLUMN_LATENESS]), INT8OID, sizeof(int64),
	                  FLOAT8PASSBYVAL, TYPALIGN_DOUBLE, &elements, NULL, &observation->time_count);
	observation->lateness = palloc(observation->time_count * sizeof(int64));
	for (int i = 0; i < observation->time_count; i++)
		observation->lateness[i] = DatumGetInt64(elements[i]);
	return observation;
}

static HeapTuple
pack(Relation table, const Observation *observation)
{
	Datum *elements = palloc(observation->time_count * sizeof(Datum));

	for (int i = 0; i < observation->time_count; i++)
		elements[i] = Int64GetDatum(observation->lateness[i]);

	Datum values[] = {
		Int64GetDatum(observation->count),
		Int32GetDatum(compat_backend_number()),
		ObjectIdGetDatum(observation->relid),
		CStringGetTextDatum(command_name(observation->command)),
		CStringGetTextDatum(observation->shape),
		PointerGetDatum(construct_array(elements, observation->time_count, INT8OID, sizeof(int64),
	                                    FLOAT8PASSBYVAL, TYPALIGN_DOUBLE))};

	return heap_form_tuple(RelationGetDescr(table), values, (bool[COLUMN_COUNT]){0});
}

static List *
read_rows(Relation table, Snapshot snapshot, int backend)
{
	TableScanDesc scan = table_beginscan(table, snapshot, 0, NULL);
	List *observations = NIL;
	HeapTuple tuple;

	while (HeapTupleIsValid(tuple = heap_getnext(scan, ForwardScanDirection)))
	{
		Observation *observation = unpack(table, tuple, backend);

		if (observation != NULL)
			observations = lappend(observations, observation);
	}
	table_endscan(scan);
	return observations;
}

static void
find_own_rows(Relation table)
{
	List *rows = read_rows(table, SnapshotSelf, compat_backend_number());

	if (own_rows != NULL)
		MemoryContextDelete(own_rows->context);
	own_rows = NULL;
	own_rows = tally_make(TopMemoryContext);
	foreach_ptr (Observation, row, rows)
		tally_exact_entry(own_rows, row)->tid = row->tid;
}

/* The entry's row with its page pinned, or NULL if it has gone. */
static Observation *
fetch_row(Relation table, BlockNumber blocks, const Observation *entry, HeapTuple tuple,
          Buffer *buffer)
{
	tuple->t_self = entry->tid;
	if (!ItemPointerIsValid(&tuple->t_self) ||
	    ItemPointerGetBlockNumber(&tuple->t_self) >= blocks ||
	    !heap_fetch(table, SnapshotSelf, tuple, buffer, false))
		return NULL;

	Observation *row = unpack(table, tuple, compat_backend_number());

	if (row != NULL && row->relid == entry->relid && row->command == entry->command &&
	    strcmp(row->shape, entry->shape) == 0)
		return row;
	ReleaseBuffer(*buffer);
	return NULL;
}

/*
 * Nearly every change has a known shape, and only its count grows. That is done in place, which
 * leaves no dead row and cannot fail. Should the commit itself then fail, the count is too high.
 */
static bool
count_in_place(Relation table, BlockNumber blocks, const Observation *observation)
{
	HeapTupleData tuple;
	Buffer buffer;
	Observation *row =
		fetch_row(table, blocks, tally_entry(own_rows, observation), &tuple, &buffer);

	if (row == NULL)
		return false;
	LockBuffer(buffer, BUFFER_LOCK_EXCLUSIVE);

	bool suffices = (tuple.t_data->t_infomask & HEAP_XMAX_INVALID) &&
	                row->time_count <= observation->time_count;

	for (int i = 0; suffices && i < row->time_count; i++)
		suffices = observation->lateness[i] <= row->lateness[i];
	if (suffices)
	{
		*(int64 *) GETSTRUCT(&tuple) += observation->count;
		MarkBufferDirty(buffer);
	}
	UnlockReleaseBuffer(buffer);
	return suffices;
}

/* NULL also if a prepared transaction holds the row. */
static Observation *
lock_row(Relation table, const Observation *entry)
{
	HeapTupleData tuple;
	TM_FailureData failure;
	Buffer buffer;
	Observation *row = fetch_row(table, RelationGetNumberOfBlocks(table), entry, &tuple, &buffer);

	if (row == NULL)
		return NULL;
	ReleaseBuffer(buffer);

	TM_Result result =
		heap_lock_tuple(table, &tuple, GetCurrentCommandId(true), LockTupleNoKeyExclusive,
	                    LockWaitSkip, false, &buffer, &failure);

	ReleaseBuffer(buffer);
	return result == TM_Ok ? row : NULL;
}

static void
write_row(Relation table, const Observation *observation)
{
	Observation *entry = tally_entry(own_rows, observation);
	Observation *row = lock_row(table, entry);

	if (row == NULL && ItemPointerIsValid(&entry->tid))
	{
		find_own_rows(table);
		entry = tally_entry(own_rows, observation);
		row = lock_row(table, entry);
	}

	Observation sum = row ? *row : *entry;

	observation_merge(&sum, observation);

	HeapTuple tuple = pack(table, &sum);

	if (row != NULL)
		CatalogTupleUpdate(table, &row->tid, tuple);
	else
		CatalogTupleInsert(table, tuple);
	entry->tid = tuple->t_self;

	/* Two shapes may count under one vaguer shape, and so update one row twice. */
	CommandCounterIncrement();
}

static void
write_rows(void *observations)
{
	Relation table = table_open(table_oid, NoLock);

	if (own_rows == NULL)
		find_own_rows(table);
	foreach_ptr (Observation, observation, (List *) observations)
		write_row(table, observation);
	table_close(table, NoLock);
}

/* NULL if that would mean waiting, or if the transaction has dropped the extension. */
static Relation
try_to_open(void)
{
	const char *name = get_rel_name(table_oid);

	if (name == NULL || strcmp(name, TABLE_NAME) != 0)
		table_oid = get_relname_relid(TABLE_NAME, extension_schema());
	if (!OidIsValid(table_oid) || !ConditionalLockRelationOid(table_oid, RowExclusiveLock))
		return NULL;
	return try_relation_open(table_oid, NoLock);
}

static void
add_to_table(Relation table, List *observations)
{
	BlockNumber blocks = RelationGetNumberOfBlocks(table);
	List *left = NIL;

	foreach_ptr (Observation, observation, observations)
		if (own_rows == NULL || RelationIsPermanent(table) ||
		    !count_in_place(table, blocks, observation))
			left = lappend(left, observation);

	ErrorData *error = left != NIL ? try_in_subtransaction(write_rows, left) : NULL;

	if (error != NULL && ERRCODE_TO_CATEGORY(error->sqlerrcode) == ERRCODE_OPERATOR_INTERVENTION)
		ReThrowError(error);
	if (error != NULL)
		ereport(LOG,
		        errmsg("mdbp could not record the changes of a transaction: %s", error->message));
}

/* The snapshot is for a long shape, which is TOASTed. */
void
recording_add(List *observations)
{
	Relation table = observations != NIL ? try_to_open() : NULL;

	if (table == NULL)
		return;
	PushActiveSnapshot(GetTransactionSnapshot());
	if (is_intact(table))
		add_to_table(table, observations);
	PopActiveSnapshot();
	table_close(table, NoLock);
}

/* A serializable read would make every recording transaction conflict with this one. */
List *
recording_read(void)
{
	Oid relid = get_relname_relid(TABLE_NAME, catalog_schema());
	Relation table = table_open(relid, AccessShareLock);

	access_require_columns(relid, bms_make_singleton(0));
	if (!is_intact(table))
		ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
		        errmsg("catalog table \"%s\" is not as the extension created it", TABLE_NAME),
		        errhint("Undo the change to its columns, constraints or indexes."));
	if (RecoveryInProgress())
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
		        errmsg("a standby has no recorded changes"),
		        errhint("Call mdbp_draft on the primary."));

	List *observations = read_rows(
		table, IsolationIsSerializable() ? SnapshotSelf : GetActiveSnapshot(), ANY_BACKEND);

	table_close(table, NoLock);
	return observations;
}
