/* What other sessions have done, or may yet do, that the active snapshot does not show. */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/relation.h"
#include "access/table.h"
#include "access/twophase.h"
#include "access/xact.h"
#include "access/xlog.h"
#include "catalog/pg_class.h"
#include "catalog/pg_inherits.h"
#include "storage/bufmgr.h"
#include "storage/lmgr.h"
#include "storage/proc.h"
#include "storage/procarray.h"
#include "utils/backend_status.h"
#include "utils/fmgroids.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"

#include "catalog/table.h"
#include "catalog/transactions.h"
#include "common/compat.h"

/*
 * On a busy server some transaction ends between any statement's snapshot and its first check.
 * Reaching back for those would make most verdicts about recent deadlines depend on chance.
 */
#define STATEMENT_GRACE_MS 1000

/* Whether a transaction that wrote, in any database, has ended since the active snapshot. */
static bool
snapshot_is_stale(void)
{
	if (IsInParallelMode())
		return true;

	const SnapshotData *active = GetActiveSnapshot();
	const SnapshotData *latest = GetLatestSnapshot();

	return latest->xmax != active->xmax || latest->xcnt != active->xcnt ||
	       latest->subxcnt != active->subxcnt;
}

static const PgBackendStatus *
session_at(int index)
{
#if PG_VERSION_NUM >= 160000
	return &pgstat_get_local_beentry_by_index(index)->backendStatus;
#else
	return &pgstat_fetch_stat_local_beentry(index)->backendStatus;
#endif
}

static bool
is_in_transaction(const PGPROC *process)
{
#if PG_VERSION_NUM >= 170000
	return process != NULL && LocalTransactionIdIsValid(process->vxid.lxid);
#else
	return process != NULL && LocalTransactionIdIsValid(process->lxid);
#endif
}

/* A parallel worker is counted too, but its transaction is its leader's and starts with it. */
static bool
may_take_steps(const PgBackendStatus *session)
{
	return session->st_databaseid == MyDatabaseId && session->st_procpid != MyProcPid &&
	       session->st_backendType != B_AUTOVAC_WORKER && session->st_backendType != B_WAL_SENDER &&
	       session->st_progress_command != PROGRESS_COMMAND_VACUUM;
}

/*
 * A transaction whose start is not on record began no earlier than its session. That is one with
 * track_activities off, or one that may have ended after missed_since.
 */
static TimestampTz
unseen_start(const PgBackendStatus *session, TimestampTz missed_since)
{
	TimestampTz start = session->st_xact_start_timestamp;

	if (session->st_state == STATE_DISABLED)
		return missed_since != DT_NOEND || is_in_transaction(BackendPidGetProc(session->st_procpid))
		           ? session->st_proc_start_timestamp
		           : DT_NOEND;
	if ((start != 0 ? start : session->st_state_start_timestamp) >= missed_since)
		return session->st_proc_start_timestamp;
	return start != 0 ? start : DT_NOEND;
}

/* The server keeps one copy of the sessions' states for each transaction, which may be old. */
static TimestampTz
oldest_in_sessions(TimestampTz missed_since)
{
	TimestampTz oldest = DT_NOEND;

	pgstat_clear_backend_activity_snapshot();
	for (int i = pgstat_fetch_stat_numbackends(); i >= 1; i--)
		if (may_take_steps(session_at(i)))
			oldest = Min(oldest, unseen_start(session_at(i), missed_since));
	pgstat_clear_backend_activity_snapshot();
	return oldest;
}

/* Only the time of PREPARE is on record. One prepared in this run of the server began in it. */
static TimestampTz
oldest_prepared(void)
{
	enum
	{
		PREPARED_AT = 3,
		DATABASE = 5
	};
	ReturnSetInfo rows = {.type = T_ReturnSetInfo, .allowedModes = SFRM_ValuePerCall};
	TimestampTz oldest = DT_NOEND;
	FmgrInfo function;
	bool isnull;

	LOCAL_FCINFO(call, 0);

	/* This is the function beneath pg_prepared_xacts, called so that it needs no privilege. */
	fmgr_info(F_PG_PREPARED_XACT, &function);
	rows.econtext = CreateStandaloneExprContext();
	InitFunctionCallInfoData(*call, &function, 0, InvalidOid, NULL, (Node *) &rows);
	for (Datum row = FunctionCallInvoke(call); rows.isDone != ExprEndResult;
	     row = FunctionCallInvoke(call))
	{
		HeapTupleHeader prepared = DatumGetHeapTupleHeader(row);
		TimestampTz at = DatumGetTimestampTz(GetAttributeByNum(prepared, PREPARED_AT, &isnull));

		if (DatumGetObjectId(GetAttributeByNum(prepared, DATABASE, &isnull)) == MyDatabaseId)
			oldest = Min(oldest, at >= PgStartTime ? PgStartTime : DT_NOBEGIN);
	}
	FreeExprContext(rows.econtext, true);
	return oldest;
}

static TimestampTz
oldest_since(TimestampTz snapshot_time)
{
	bool may_have_missed =
		(IsolationUsesXactSnapshot() ||
	     TimestampDifferenceExceeds(snapshot_time, GetCurrentTimestamp(), STATEMENT_GRACE_MS)) &&
		snapshot_is_stale();

	/* In this order, a transaction that is being prepared is in at least one of the lists. */
	TimestampTz running = oldest_in_sessions(may_have_missed ? snapshot_time : DT_NOEND);
	TimestampTz prepared = max_prepared_xacts > 0 ? oldest_prepared() : DT_NOEND;

	return Min(running, prepared);
}

/*
 * The first answer holds for as long as the snapshot does: a transaction that has ended since is
 * still unseen, and one that has begun since is younger than this one.
 */
TimestampTz
oldest_open_transaction(void)
{
	static TimestampTz answered_for = DT_NOBEGIN;
	static TimestampTz answered_in = DT_NOBEGIN;
	static TimestampTz answer;
	TimestampTz transaction = GetCurrentTransactionStartTimestamp();
	TimestampTz snapshot_time =
		IsolationUsesXactSnapshot() ? transaction : GetCurrentStatementStartTimestamp();

	/* The sessions of a standby write nothing. */
	if (RecoveryInProgress())
		return DT_NOEND;
	if (answered_for != snapshot_time || answered_in != transaction)
	{
		answer = oldest_since(snapshot_time);
		answered_for = snapshot_time;
		answered_in = transaction;
	}
	return answer;
}

/* A copy of the first row that the active snapshot sees under an OID in a catalog's index. */
static HeapTuple
row_in_snapshot(Oid catalog_id, Oid index, AttrNumber column, Oid value)
{
	Relation catalog = table_open(catalog_id, AccessShareLock);
	ScanKeyData key;

	ScanKeyInit(&key, column, BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(value));

	SysScanDesc scan = systable_beginscan(catalog, index, true, GetActiveSnapshot(), 1, &key);
	HeapTuple row = heap_copytuple(systable_getnext(scan));

	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return row;
}

/* A new child that is not empty may hold the rows of one that has been dropped. */
static bool
was_replaced(Relation rel, bool is_child)
{
	Oid relid = RelationGetRelid(rel);

	if (is_child && row_in_snapshot(InheritsRelationId, InheritsRelidSeqnoIndexId,
	                                Anum_pg_inherits_inhrelid, relid) == NULL)
		return RELKIND_HAS_STORAGE(rel->rd_rel->relkind) && RelationGetNumberOfBlocks(rel) > 0;

	HeapTuple row = row_in_snapshot(RelationRelationId, ClassOidIndexId, Anum_pg_class_oid, relid);
	Form_pg_class before = row ? (Form_pg_class) GETSTRUCT(row) : NULL;

	return before == NULL || before->relfilenode != rel->rd_rel->relfilenode ||
	       (!is_child && strcmp(NameStr(before->relname), RelationGetRelationName(rel)) != 0);
}

void
require_rows_visible(Oid relid)
{
	LockRelationOid(relid, AccessShareLock);

	List *family = has_subclass(relid) ? find_all_inheritors(relid, AccessShareLock, NULL)
	                                   : list_make1_oid(relid);

	if (!snapshot_is_stale())
		return;
	foreach_oid (member, family)
	{
		Relation rel = relation_open(member, NoLock);

		if (was_replaced(rel, member != relid))
			ereport(ERROR, errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
			        errmsg("table %s was rewritten or replaced after the check took its snapshot",
			               relation_label(member)),
			        errhint("Run the check again, in a new transaction."));
		relation_close(rel, NoLock);
	}
}
