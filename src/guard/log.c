/* The guarded rows that this transaction has changed, by statement. */
#include "postgres.h"

#include "access/xact.h"
#include "utils/memutils.h"

#include "common/compat.h"
#include "guard/eval/footprint.h"
#include "guard/log.h"

typedef struct Log
{
	MemoryContextCallback on_end;
	List *batches;
	List *writes;
	List *families; /* a footprint too, for every mode */
} Log;

static Log *current;

static void
forget_log(void *arg pg_attribute_unused())
{
	current = NULL;
}

static void
batch_free(Batch *batch)
{
	if (batch->changes != NULL)
		pfree(batch->changes);
	list_free_deep(batch->writes);
	list_free_deep(batch->reads);
	list_free_deep(batch->reported);
	pfree(batch);
}

/* A subtransaction's commands are the latest ones, so its batches are the last. */
static void
on_subtransaction(SubXactEvent event, SubTransactionId subtransaction,
                  SubTransactionId parent pg_attribute_unused(), void *arg pg_attribute_unused())
{
	while (event == SUBXACT_EVENT_ABORT_SUB && log_batches() != NIL &&
	       ((Batch *) llast(current->batches))->subtransaction >= subtransaction)
	{
		batch_free(llast(current->batches));
		current->batches = list_delete_last(current->batches);
	}
}

static void
start_log(void)
{
	static bool is_registered;

	if (!is_registered)
		RegisterSubXactCallback(on_subtransaction, NULL);
	is_registered = true;
	current = MemoryContextAllocZero(TopTransactionContext, sizeof(Log));
	current->on_end.func = forget_log;
	MemoryContextRegisterResetCallback(TopTransactionContext, &current->on_end);
}

List *
log_batches(void)
{
	return current ? current->batches : NIL;
}

int
log_position(CommandId command)
{
	int low = 0;
	int high = list_length(log_batches());

	while (low < high)
	{
		int middle = (low + high) / 2;

		if (((Batch *) list_nth(current->batches, middle))->command < command)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

/* Each part of a statement with a data-modifying WITH ends by itself, so a batch waits for the
 * next. */
static void
drop_last_if_spent(void)
{
	Batch *last = current->batches != NIL ? llast(current->batches) : NULL;

	if (last == NULL || !last->is_complete || last->has_steps || last->awaits_steps ||
	    (last->is_enforced && last->reads != NIL))
		return;
	batch_free(last);
	current->batches = list_delete_last(current->batches);
}

Batch *
log_batch(CommandId command)
{
	if (current == NULL)
		start_log();

	int position = log_position(command);

	if (position < list_length(current->batches) &&
	    ((Batch *) list_nth(current->batches, position))->command == command)
		return list_nth(current->batches, position);
	drop_last_if_spent();

	MemoryContext outer = MemoryContextSwitchTo(TopTransactionContext);
	Batch *batch = palloc(sizeof(Batch));

	*batch = (Batch){.command = command, .subtransaction = GetCurrentSubTransactionId()};
	current->batches = list_insert_nth(current->batches, log_position(command), batch);
	MemoryContextSwitchTo(outer);
	return batch;
}

LoggedChange *
batch_add(Batch *batch, LoggedChange change)
{
	if (batch->count == batch->capacity)
	{
		if (batch->capacity > INT_MAX / 2)
			ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
			        errmsg("the statement changes too many guarded rows"),
			        errhint("Split it, or turn the guard off while it runs."));
		batch->capacity = Max(2 * batch->capacity, 1);
		batch->changes = batch->changes
		                     ? repalloc_huge(batch->changes, batch->capacity * sizeof(LoggedChange))
		                     : MemoryContextAlloc(TopTransactionContext, sizeof(LoggedChange));
	}
	batch->is_complete = false;
	batch->changes[batch->count] = change;
	return &batch->changes[batch->count++];
}

static void
add_access(List **footprint, Oid family, Aspects aspects)
{
	MemoryContext outer = MemoryContextSwitchTo(TopTransactionContext);

	*footprint = footprint_add(*footprint, family, aspects);
	MemoryContextSwitchTo(outer);
}

List *
log_writes(void)
{
	return current ? current->writes : NIL;
}

void
log_add_write(Oid family, Aspects aspects)
{
	add_access(&current->writes, family, aspects);
}

bool
log_has_changed(Oid family)
{
	return current != NULL && footprint_aspects(current->families, family) != 0;
}

void
log_add_family(Oid family)
{
	if (current == NULL)
		start_log();
	add_access(&current->families, family, ALL_ASPECTS);
}

void
batch_add_write(Batch *batch, Oid family, Aspects aspects)
{
	add_access(&batch->writes, family, aspects);
}

void
batch_add_reads(Batch *batch, List *footprint)
{
	foreach_ptr (Access, access, footprint)
		add_access(&batch->reads, access->family, access->aspects);
}

bool
change_inquiry(const Batch *batch, const LoggedChange *change, Match *inquiry)
{
	ItemPointerData old = change->old;
	ItemPointerData new = change->new;

	*inquiry = (Match){.guard = change->guard,
	                   .command = change->command,
	                   .may_be_cascade = batch->may_be_cascade};
	if (change->command != CMD_INSERT &&
	    (inquiry->old = row_fetch(change->source->relid, change->source->desc, &old)) == NULL)
		return false;
	return change->command == CMD_DELETE ||
	       (inquiry->new = row_fetch(change->guard->relid, change->guard->desc, &new)) != NULL;
}
