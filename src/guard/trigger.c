/*
 * The triggers that mdbp_guard installs. The row trigger fires AFTER, so that it sees what was
 * really stored. It settles a change at once if the rows' own values suffice, and logs it in any
 * case.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "miscadmin.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "common/compat.h"
#include "guard/commit.h"
#include "guard/eval/footprint.h"
#include "guard/order.h"
#include "guard/permit/cache.h"
#include "guard/report.h"
#include "guard/trigger.h"

Match
event_inquiry(const TriggerData *event, Guard *guard)
{
	Match inquiry = {.guard = guard,
	                 .command = TRIGGER_FIRED_BY_INSERT(event->tg_event)   ? CMD_INSERT
	                            : TRIGGER_FIRED_BY_UPDATE(event->tg_event) ? CMD_UPDATE
	                                                                       : CMD_DELETE};

	if (!TRIGGER_FIRED_FOR_ROW(event->tg_event))
		return inquiry;

	GuardedRow *row = row_of_tuple(guard->relid, guard->desc, event->tg_trigtuple);

	if (inquiry.command == CMD_INSERT)
		inquiry.new = row;
	else
		inquiry.old = row;
	if (inquiry.command == CMD_UPDATE)
		inquiry.new = row_of_tuple(guard->relid, guard->desc, event->tg_newtuple);
	return inquiry;
}

bool
event_has_stored_rows(const TriggerData *event)
{
	return TRIGGER_FIRED_AFTER(event->tg_event) &&
	       event->tg_relation->rd_tableam == GetHeapamTableAmRoutine();
}

/* COPY FREEZE stores rows that belong to no transaction. */
CommandId
event_command(const TriggerData *event)
{
	HeapTuple tuple =
		TRIGGER_FIRED_BY_UPDATE(event->tg_event) ? event->tg_newtuple : event->tg_trigtuple;

	if (TRIGGER_FIRED_BY_DELETE(event->tg_event))
		return HeapTupleHeaderGetCmax(tuple->t_data);
	return HeapTupleHeaderXminFrozen(tuple->t_data) ? GetActiveSnapshot()->curcid
	                                                : HeapTupleHeaderGetCmin(tuple->t_data);
}

/* The two halves of a row's move between partitions fire in succession. */
static LoggedChange *
join_departure(Batch *batch, Match *arrival)
{
	LoggedChange *last = batch->count > 0 ? &batch->changes[batch->count - 1] : NULL;

	if (arrival->command != CMD_INSERT || last == NULL || last->state != CHANGE_DEPARTED ||
	    last->guard->family != arrival->guard->family)
		return NULL;
	last->guard = arrival->guard;
	last->new = arrival->new->tid;
	last->command = arrival->command = CMD_UPDATE;
	arrival->old = row_fetch(last->source->relid, last->source->desc, &last->old);
	batch->is_complete = false;
	return last;
}

/* To other transactions, a row that this one inserted and then changed is simply new. */
static void
log_footprint(Batch *batch, const Match *inquiry)
{
	const Guard *guard = inquiry->guard;
	Aspects aspects =
		inquiry->command == CMD_INSERT ? ASPECT_ADDED
		: inquiry->command == CMD_DELETE
			? ASPECT_REMOVED
			: aspects_of_columns(guard->desc, changed_columns(inquiry->old, inquiry->new));

	log_add_family(guard->family);
	batch_add_write(batch, guard->family, aspects);
	if (guard->mode == GUARD_ERROR &&
	    !(inquiry->old && inquiry->old->is_own && !inquiry->old->is_update))
		log_add_write(guard->family, aspects);
}

static LoggedChange *
log_change(Batch *batch, Match *inquiry)
{
	LoggedChange change = {inquiry->guard, inquiry->guard, .command = inquiry->command};

	log_footprint(batch, inquiry);
	batch->has_steps |= inquiry->guard->has_steps && inquiry->command != CMD_INSERT;

	LoggedChange *move = join_departure(batch, inquiry);

	if (move != NULL)
		return move;
	if (inquiry->old != NULL)
		change.old = inquiry->old->tid;
	if (inquiry->new != NULL)
		change.new = inquiry->new->tid;
	return batch_add(batch, change);
}

static void
examine_row(const TriggerData *event, Guard *guard)
{
	Batch *batch = log_batch(event_command(event));
	Match inquiry = event_inquiry(event, guard);
	LoggedChange *change = log_change(batch, &inquiry);

	inquiry.may_be_cascade = batch->may_be_cascade = batch->command != GetActiveSnapshot()->curcid;
	if (inquiry.command == CMD_DELETE &&
	    HeapTupleHeaderIndicatesMovedPartitions(event->tg_trigtuple->t_data))
		change->state = CHANGE_DEPARTED;
	else if (change_is_allowed(&inquiry))
		change->state = inquiry.awaits_step ? CHANGE_OPEN : CHANGE_DONE;
	else if (inquiry.needs_data)
		change->state = CHANGE_OPEN;
	else
		batch_report(batch, change, &inquiry, AT_STATEMENT_END);
	batch->has_open |= change->state != CHANGE_DONE;
	batch->is_enforced |= change->state != CHANGE_DONE && guard->mode == GUARD_ERROR;
}

bool
allows_any_delete(const Guard *guard)
{
	foreach_ptr (Permit, permit, guard->permits)
		if (permit->kind == PERMIT_RULE && permit->command == CMD_DELETE &&
		    permit->transition->condition_text == NULL)
			return true;
	return false;
}

/* Returns whether to go on with the next row. */
static bool
examine_truncated_row(Guard *guard, TupleTableSlot *slot)
{
	Match inquiry = {.guard = guard,
	                 .command = CMD_DELETE,
	                 .old = row_of_tuple(guard->relid, guard->desc, ExecCopySlotHeapTuple(slot))};

	if (change_is_allowed(&inquiry) && !inquiry.awaits_step)
		return true;
	if (guard->mode == GUARD_RECORD)
		report_change(&inquiry, GetCurrentCommandId(false), false);
	else
		report_truncate(&inquiry);
	return guard->mode == GUARD_RECORD;
}

/*
 * The rows are gone for good afterwards, so only a test of their own values counts. TRUNCATE also
 * removes rows that the transaction's snapshot does not show; with its lock held, SnapshotSelf
 * does.
 */
static void
examine_truncate(Relation table, Guard *guard)
{
	if (table->rd_rel->relkind != RELKIND_RELATION || allows_any_delete(guard))
		return;

	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "mdbp change", ALLOCSET_DEFAULT_SIZES);
	TupleTableSlot *slot = table_slot_create(table, NULL);
	TableScanDesc scan = table_beginscan(table, SnapshotSelf, 0, NULL);
	bool goes_on = true;

	while (goes_on && table_scan_getnextslot(scan, ForwardScanDirection, slot))
	{
		MemoryContext outer = MemoryContextSwitchTo(scratch);

		CHECK_FOR_INTERRUPTS();
		goes_on = examine_truncated_row(guard, slot);
		MemoryContextSwitchTo(outer);
		MemoryContextReset(scratch);
	}
	table_endscan(scan);
	ExecDropSingleTupleTableSlot(slot);
}

void
guard_fire(const TriggerData *event, GuardMode mode)
{
	commit_hook_install();
	if (TRIGGER_FIRED_BY_TRUNCATE(event->tg_event))
		examine_truncate(event->tg_relation, guard_of(event->tg_relation, mode, true));
	else if (!TRIGGER_FIRED_FOR_ROW(event->tg_event))
		complete_batches(GetActiveSnapshot()->curcid);
	else if (event_has_stored_rows(event))
		examine_row(event, guard_of(event->tg_relation, mode, true));
	else
	{
		log_add_family(family_root(RelationGetRelid(event->tg_relation)));
		guard_fire_alone(event, mode, false);
	}
}
