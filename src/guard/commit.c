/*
 * The tests that wait for the end of a statement, or for the commit.
 *
 * A condition cannot see an open transaction: one may post into a period while another locks it.
 * Optimistic concurrency control settles that. Just before it commits, a transaction locks what its
 * conditions read and what it wrote, and tests again on the latest data. The order of commits is
 * then an order in which the model allows every change. The locks last only for the commit, and are
 * taken in one order, so the application's statements neither wait nor deadlock.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/xact.h"
#include "catalog/pg_class.h"
#include "storage/lmgr.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "common/compat.h"
#include "draft/observations.h"
#include "draft/recording.h"
#include "guard/commit.h"
#include "guard/eval/footprint.h"
#include "guard/order.h"
#include "guard/steps.h"

/* Returns how many transactions the server had ended by then, or zero if that is not known. */
static uint64
push_snapshot(Snapshot snapshot)
{
	PushCopiedSnapshot(snapshot);
	return snapshot->snapXactCompletionCount;
}

/* The rows that a cascade removed went after their parent, so they must not justify its DELETE. */
static CommandId
later_command(const Batch *batch)
{
	foreach_ptr (Access, access, batch->writes)
		if (access->aspects & ASPECT_REMOVED)
			return batch->command + 1;
	return GetCurrentCommandId(false) + 1;
}

static bool
was_altered_since(Oid relid, CommandId command)
{
	HeapTuple row = SearchSysCache1(RELOID, ObjectIdGetDatum(relid));

	if (!HeapTupleIsValid(row))
		return true;

	bool was_altered = TransactionIdIsCurrentTransactionId(HeapTupleHeaderGetXmin(row->t_data)) &&
	                   HeapTupleHeaderGetCmin(row->t_data) > command;

	ReleaseSysCache(row);
	return was_altered;
}

/* Once the owner has rewritten or dropped a table, it no longer shows its rows as they were. */
static bool
can_be_tested(const Batch *batch)
{
	const Guard *last = NULL;

	foreach_ptr (Access, access, batch->reads)
		if (was_altered_since(access->family, batch->command))
			return false;
	for (int i = 0; i < batch->count; i++)
	{
		const LoggedChange *change = &batch->changes[i];

		if ((change->guard != last || change->source != last) &&
		    (was_altered_since(change->guard->relid, batch->command) ||
		     was_altered_since(change->source->relid, batch->command)))
			return false;
		last = change->guard;
	}
	return true;
}

void
complete_batches(CommandId first)
{
	for (int i = log_position(first); i < list_length(log_batches()); i++)
	{
		Batch *batch = list_nth(log_batches(), i);

		if (!batch->is_complete && batch->has_open && can_be_tested(batch))
		{
			batch->later_command = later_command(batch);
			batch->commit_count = push_snapshot(GetTransactionSnapshot());
			batch_test(batch, NULL, AT_STATEMENT_END);
			PopActiveSnapshot();
		}
		batch->is_complete = true;
	}
}

static List *
enforced_reads(void)
{
	List *reads = NIL;

	foreach_ptr (Batch, batch, log_batches())
		if (batch->is_enforced)
			reads = footprint_union(reads, batch->reads);
	return reads;
}

static int
access_order(const ListCell *a, const ListCell *b)
{
	Oid left = ((Access *) lfirst(a))->family;
	Oid right = ((Access *) lfirst(b))->family;

	return (left > right) - (left < right);
}

/* Readers admit readers and writers admit writers. The tags are apart from those of table locks. */
static void
lock_footprints(List *reads, List *writes)
{
	List *all = footprint_union(footprint_union(NIL, reads), writes);

	list_sort(all, access_order);
	foreach_ptr (Access, access, all)
		for (int bit = 0; bit < ASPECT_COUNT; bit++)
		{
			if (!(access->aspects >> bit & 1))
				continue;

			bool is_read = footprint_aspects(reads, access->family) >> bit & 1;
			bool is_written = footprint_aspects(writes, access->family) >> bit & 1;

			LockDatabaseObject(RelationRelationId, access->family, bit + 1,
			                   !is_written ? ShareLock
			                   : is_read   ? ShareRowExclusiveLock
			                               : RowExclusiveLock);
		}
}

static void
test_again(bool is_first_round)
{
	uint64 commit_count = push_snapshot(GetLatestSnapshot());
	Steps *steps = steps_make();

	foreach_ptr (Batch, batch, log_batches())
	{
		bool is_outdated = batch->is_enforced && batch->reads != NIL &&
		                   (commit_count == 0 || commit_count != batch->commit_count);

		if ((is_outdated || batch->awaits_steps) && can_be_tested(batch))
			batch_test(batch, steps,
			           batch->awaits_steps && is_first_round ? AT_COMMIT : AFTER_CONCURRENT_COMMIT);
		batch->commit_count = commit_count;
	}
	PopActiveSnapshot();
}

static bool
needs_another_test(void)
{
	foreach_ptr (Batch, batch, log_batches())
		if (batch->awaits_steps || (batch->is_enforced && batch->reads != NIL))
			return true;
	return false;
}

static bool
is_covered(List *reads, List *locked)
{
	foreach_ptr (Access, access, reads)
		if (access->aspects & ~footprint_aspects(locked, access->family))
			return false;
	return true;
}

/* On newer data another rule may be what allows a change, and what it reads must be locked too. */
static void
validate(void)
{
	List *locked = enforced_reads();

	lock_footprints(locked, log_writes());
	if (!needs_another_test())
		return;
	test_again(true);
	while (!is_covered(enforced_reads(), locked))
	{
		locked = enforced_reads();
		lock_footprints(locked, NIL);
		test_again(false);
	}
}

static void
before_commit(XactEvent event, void *arg pg_attribute_unused())
{
	if (event != XACT_EVENT_PRE_COMMIT && event != XACT_EVENT_PRE_PREPARE)
		return;

	MemoryContext outer = MemoryContextSwitchTo(TopTransactionContext);

	complete_batches(FirstCommandId);
	validate();
	recording_add(observations_pending());
	MemoryContextSwitchTo(outer);
}

void
commit_hook_install(void)
{
	static bool is_installed;

	if (!is_installed)
		RegisterXactCallback(before_commit, NULL);
	is_installed = true;
}
