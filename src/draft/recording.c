/*
 * The table mdbp_observation. Each backend counts in rows of its own, which it passes on to the
 * next backend with the same number, so that no transaction waits for another and the table stays
 * bounded. Rows are read under SnapshotSelf and written directly: that needs no privilege, and
 * causes no serialization failure at any isolation level.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "access/htup_details.h"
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
#include "common/compat.h"
#include "common/subtransaction.h"
#include "draft/observations.h"
#include "draft/recording.h"
#include "model/store.h"

#define TABLE_NAME "mdbp_observation"
#define ANY_BACKEND (-1)

enum
{
	COLUMN_BACKEND,
	COLUMN_RELATION,
	COLUMN_COMMAND,
	COLUMN_SHAPE,
	COLUMN_SEEN,
	COLUMN_LATENESS,
	COLUMN_COUNT
};

/* Where this backend's rows were last. They may have gone since, so each is verified before use. */
static Tally *own_rows;
static Oid table_oid;

static void
require_intact(Relation table)
{
	static const Oid types[] = {INT4OID, REGCLASSOID, TEXTOID, TEXTOID, INT8OID, INT8ARRAYOID};
	TupleDesc desc = RelationGetDescr(table);
	bool is_intact = desc->natts == COLUMN_COUNT &&
	                 table->rd_tableam == GetHeapamTableAmRoutine() &&
	                 RelationGetIndexList(table) == NIL;

	for (int i = 0; is_intact && i < COLUMN_COUNT; i++)
		is_intact =
			TupleDescAttr(desc, i)->atttypid == types[i] && TupleDescAttr(desc, i)->attnotnull;
	if (!is_intact)
		ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
		        errmsg("catalog table \"%s\" is not as the extension created it", TABLE_NAME),
		        errhint("Undo the change to its columns, constraints or indexes."));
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
		Int32GetDatum(compat_backend_number()),
		ObjectIdGetDatum(observation->relid),
		CStringGetTextDatum(command_name(observation->command)),
		CStringGetTextDatum(observation->shape),
		Int64GetDatum(observation->count),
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

/* The entry's row, locked; NULL if it has gone or a prepared transaction holds it. */
static Observation *
lock_row(Relation table, BlockNumber blocks, const Observation *entry)
{
	HeapTupleData tuple = {.t_self = entry->tid};
	TM_FailureData failure;
	Buffer buffer;

	if (!ItemPointerIsValid(&tuple.t_self) || ItemPointerGetBlockNumber(&tuple.t_self) >= blocks ||
	    !heap_fetch(table, SnapshotSelf, &tuple, &buffer, false))
		return NULL;

	Observation *row = unpack(table, &tuple, compat_backend_number());

	/* No scan comes by to reclaim the space of earlier versions. */
	heap_page_prune_opt(table, buffer);
	ReleaseBuffer(buffer);
	if (row == NULL || row->relid != entry->relid || row->command != entry->command ||
	    strcmp(row->shape, entry->shape) != 0)
		return NULL;

	TM_Result result =
		heap_lock_tuple(table, &tuple, GetCurrentCommandId(true), LockTupleNoKeyExclusive,
	                    LockWaitSkip, false, &buffer, &failure);

	ReleaseBuffer(buffer);
	return result == TM_Ok ? row : NULL;
}

static void
add_to_table(Relation table, BlockNumber blocks, const Observation *observation)
{
	Observation *entry = tally_entry(own_rows, observation);
	Observation *row = lock_row(table, blocks, entry);

	if (row == NULL && ItemPointerIsValid(&entry->tid))
	{
		find_own_rows(table);
		entry = tally_entry(own_rows, observation);
		row = lock_row(table, RelationGetNumberOfBlocks(table), entry);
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
add_all(void *observations)
{
	const char *name = get_rel_name(table_oid);

	if (name == NULL || strcmp(name, TABLE_NAME) != 0)
		table_oid = get_relname_relid(TABLE_NAME, catalog_schema());
	if (!ConditionalLockRelationOid(table_oid, RowExclusiveLock))
		return;

	Relation table = table_open(table_oid, NoLock);
	BlockNumber blocks = RelationGetNumberOfBlocks(table);

	require_intact(table);
	PushActiveSnapshot(GetTransactionSnapshot()); /* for a long shape, which is TOASTed */
	if (own_rows == NULL)
		find_own_rows(table);
	foreach_ptr (Observation, observation, (List *) observations)
		add_to_table(table, blocks, observation);
	PopActiveSnapshot();
	table_close(table, NoLock);
}

void
recording_add(List *observations)
{
	ErrorData *error = observations != NIL ? try_in_subtransaction(add_all, observations) : NULL;

	if (error == NULL)
		return;
	if (ERRCODE_TO_CATEGORY(error->sqlerrcode) == ERRCODE_OPERATOR_INTERVENTION)
		ReThrowError(error);
	ereport(LOG, errmsg("mdbp could not record the changes of a transaction: %s", error->message));
}

/* A serializable read would make every recording transaction conflict with this one. */
List *
recording_read(void)
{
	Oid relid = get_relname_relid(TABLE_NAME, catalog_schema());
	Relation table = table_open(relid, AccessShareLock);

	access_require_columns(relid, bms_make_singleton(0));
	require_intact(table);
	if (RecoveryInProgress())
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
		        errmsg("a standby has no recorded changes"),
		        errhint("Call mdbp_draft on the primary."));

	List *observations = read_rows(
		table, IsolationIsSerializable() ? SnapshotSelf : GetActiveSnapshot(), ANY_BACKEND);

	table_close(table, NoLock);
	return observations;
}
