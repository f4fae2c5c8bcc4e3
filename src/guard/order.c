/*
 * Testing the changes of one statement. The model changes one row at a time, so the statement is
 * allowed if some order of its rows is: two bookings of one seat are not, a parent with its child
 * is.
 *
 * Nearly always no row can affect the test of another, and each is tested on the data before the
 * statement. Otherwise a greedy search with restarts looks for an order, on an overlay.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "common/compat.h"
#include "guard/eval/footprint.h"
#include "guard/order.h"
#include "guard/report.h"

/* A larger batch gets one attempt, since each test costs time in proportion to its size. */
#define SMALL_BATCH 64
#define MAX_RESTARTS 16

typedef struct OrderTrial
{
	Batch *batch;
	struct Steps *steps;
	Occasion occasion;
	MemoryContext scratch; /* for one test */
	List *relied_on;       /* footprints */
	List *consulted;
	bool awaits_steps;
} OrderTrial;

/* A change with its rows, and with the outcome of its last test. */
typedef struct OrderedChange
{
	LoggedChange *change;
	Match inquiry;
} OrderedChange;

void
batch_report(Batch *batch, LoggedChange *change, Match *inquiry, Occasion occasion)
{
	change->state = CHANGE_DONE;
	foreach_ptr (LoggedChange, reported, batch->reported)
		if (reported->guard == change->guard && reported->command == change->command)
			return;
	report_change(inquiry, batch->command, occasion == AFTER_CONCURRENT_COMMIT);
	if (change->guard->mode != GUARD_WARN)
		return;

	MemoryContext outer = MemoryContextSwitchTo(TopTransactionContext);

	batch->reported = lappend(batch->reported,
	                          memcpy(palloc(sizeof(LoggedChange)), change, sizeof(LoggedChange)));
	MemoryContextSwitchTo(outer);
}

/* Leaves in the inquiry why it failed. Other findings go to the trial, in the caller's context. */
static bool
test_at(OrderTrial *trial, Match *inquiry, const Moment *moment)
{
	MemoryContext outer = MemoryContextSwitchTo(trial->scratch);
	Match test = {.guard = inquiry->guard,
	              .command = inquiry->command,
	              .old = inquiry->old,
	              .new = inquiry->new,
	              .may_be_cascade = inquiry->may_be_cascade,
	              .moment = moment,
	              .steps = trial->steps};
	bool allowed = change_is_allowed(&test);

	CHECK_FOR_INTERRUPTS();
	MemoryContextSwitchTo(GetMemoryChunkContext(trial));
	inquiry->nearest = test.nearest;
	inquiry->mismatch = test.mismatch;
	trial->consulted = footprint_union(trial->consulted, test.consulted);
	if (allowed)
	{
		trial->relied_on = footprint_union(trial->relied_on, test.footprint);
		trial->awaits_steps |= test.awaits_step;
	}
	MemoryContextSwitchTo(outer);
	return allowed;
}

/* Tests the changes at these positions on one moment. Returns those that fail, or reports them. */
static List *
test_independently(OrderTrial *trial, List *positions, CommandId command, bool reports)
{
	List *failed = NIL;

	foreach_int (position, positions)
	{
		MemoryContext outer = MemoryContextSwitchTo(trial->scratch);
		LoggedChange *change = &trial->batch->changes[position];
		Match inquiry;
		bool fails = change_inquiry(trial->batch, change, &inquiry) &&
		             !test_at(trial, &inquiry, &(Moment){.command = command});

		if (fails && reports)
			batch_report(trial->batch, change, &inquiry, trial->occasion);
		MemoryContextSwitchTo(outer);
		MemoryContextReset(trial->scratch);
		if (fails)
			failed = lappend_int(failed, position);
	}
	return failed;
}

/* An overlay on the data before the statement makes changes; one on the data after it undoes them.
 */
static void
shift(Moment *moment, const Match *change, bool is_undo)
{
	GuardedRow *going = is_undo ? change->new : change->old;
	GuardedRow *coming = is_undo ? change->old : change->new;

	if (going != NULL && ItemPointerIsValid(&going->tid))
		moment->hidden = lappend(moment->hidden, going);
	if (coming != NULL)
		moment->added = lappend(moment->added, coming);
}

static void
make_change(Moment *moment, const Match *change, bool from_after)
{
	if (!from_after)
		shift(moment, change, false);
	else
	{
		moment->hidden = list_delete_ptr(moment->hidden, change->new);
		moment->added = list_delete_ptr(moment->added, change->old);
	}
}

/* Returns the entries that are left over. Each pass reverses them, which suits a backward chain. */
static List *
make_greedily(OrderTrial *trial, List *entries, bool from_after)
{
	Moment moment = {.command = from_after ? trial->batch->later_command : trial->batch->command};
	int before;

	foreach_ptr (OrderedChange, entry, from_after ? entries : NIL)
		shift(&moment, &entry->inquiry, true);
	do
	{
		List *left = NIL;

		before = list_length(entries);
		foreach_ptr (OrderedChange, entry, entries)
		{
			if (entry->change->state == CHANGE_DONE || test_at(trial, &entry->inquiry, &moment))
				make_change(&moment, &entry->inquiry, from_after);
			else
				left = lcons(entry, left);
			MemoryContextReset(trial->scratch);
		}
		entries = left;
	} while (entries != NIL && list_length(entries) < before);
	return entries;
}

/* A change that is left over may have been shut out by an earlier one, so it goes first next time.
 */
static List *
find_order(OrderTrial *trial, List *entries, bool from_after)
{
	List *left = make_greedily(trial, entries, from_after);

	for (int restart = 0; left != NIL && list_length(left) < list_length(entries) &&
	                      restart < (list_length(entries) <= SMALL_BATCH ? MAX_RESTARTS : 1);
	     restart++)
	{
		entries = list_concat_copy(left, list_difference_ptr(entries, left));
		left = make_greedily(trial, entries, from_after);
	}
	return left;
}

/* The changes that need no test come last: they can be made at any time, and may shut others out.
 */
static List *
entries_of(Batch *batch)
{
	List *entries[2] = {NIL, NIL};

	for (int i = 0; i < batch->count; i++)
	{
		OrderedChange *entry = palloc(sizeof(OrderedChange));
		bool is_done = batch->changes[i].state == CHANGE_DONE;

		entry->change = &batch->changes[i];
		if (change_inquiry(batch, entry->change, &entry->inquiry))
			entries[is_done] = lappend(entries[is_done], entry);
	}
	return list_concat(entries[false], entries[true]);
}

/*
 * Only the data after the statement shows what its functions and its other parts did. Undoing an
 * INSERT there takes just a TID, which is much cheaper than adding the row.
 */
static void
test_in_order(OrderTrial *trial)
{
	List *entries = entries_of(trial->batch);
	bool is_bulk_insert = list_length(entries) > SMALL_BATCH;

	foreach_ptr (OrderedChange, entry, entries)
		is_bulk_insert &= entry->change->command == CMD_INSERT;
	trial->relied_on = NIL;
	if (!is_bulk_insert && find_order(trial, entries, false) == NIL)
		return;
	foreach_ptr (OrderedChange, entry, find_order(trial, entries, true))
		batch_report(trial->batch, entry->change, &entry->inquiry, trial->occasion);
}

static bool
reads_changed_table(const OrderTrial *trial)
{
	foreach_ptr (Access, access, trial->consulted)
		if (footprint_aspects(trial->batch->writes, access->family) != 0)
			return true;
	return false;
}

void
batch_test(Batch *batch, struct Steps *steps, Occasion occasion)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "mdbp batch", ALLOCSET_DEFAULT_SIZES);
	MemoryContext outer = MemoryContextSwitchTo(context);
	OrderTrial *trial = palloc(sizeof(OrderTrial));
	List *open = NIL;

	*trial = (OrderTrial){
		.batch = batch,
		.steps = steps,
		.occasion = occasion,
		.scratch = AllocSetContextCreate(context, "mdbp change", ALLOCSET_DEFAULT_SIZES)};
	for (int i = 0; i < batch->count; i++)
		if (batch->changes[i].state != CHANGE_DONE)
			open = lappend_int(open, i);

	List *failed = test_independently(trial, open, batch->command, false);

	if ((failed != NIL && reads_changed_table(trial)) ||
	    (batch->count > 1 && footprints_overlap(trial->relied_on, batch->writes)))
		test_in_order(trial);
	else
		test_independently(trial, failed, batch->later_command, true);
	batch_add_reads(batch, trial->relied_on);
	batch->awaits_steps = trial->awaits_steps;
	MemoryContextSwitchTo(outer);
	MemoryContextDelete(context);
}
