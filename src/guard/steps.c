/*
 * Matching the rows that a transaction wrote with the steps that its instances took: a hash join,
 * whose table is filled lazily. A step's write is run on the data before the command that changed
 * the row, so the table is emptied for each command; starting with the step that matched last keeps
 * a loop over many instances linear too.
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "miscadmin.h"
#include "utils/hsearch.h"
#include "utils/memutils.h"

#include "common/compat.h"
#include "guard/log.h"
#include "guard/permit/instances.h"
#include "guard/satisfy.h"
#include "guard/steps.h"

struct Steps
{
	MemoryContext context;
	List *matchings;
};

/* One step, as one write sees it. */
typedef struct WritingStep
{
	GuardedRow *input;
	int written; /* how many changes it has accounted for */
} WritingStep;

typedef struct Expected
{
	NullableDatum *values;
	WritingStep *step;
	int row_count; /* that the step writes in all */
	bool is_taken;
} Expected;

typedef struct ExpectedBucket
{
	uint32 hash;
	List *rows;
} ExpectedBucket;

typedef struct ChangeKey
{
	Oid relid;
	ItemPointerData tid;
	uint16 padding;
} ChangeKey;

/* The rows that one write makes, for all the steps of its transition. */
typedef struct Matching
{
	const PreparedWrite *write;
	List *steps;
	HTAB *accounted;       /* ChangeKey: a change may be tested again, and must count once */
	MemoryContext context; /* of the rest */
	HTAB *buckets;
	CommandId command;
	TimestampTz clock;
	int next; /* the step to run next, counted round the list */
	int run_count;
} Matching;

Steps *
steps_make(void)
{
	Steps *steps = palloc0(sizeof(Steps));

	steps->context = CurrentMemoryContext;
	return steps;
}

/* A step's write may delete its own instance, or give it another place for the moment. */
static bool
is_step(const Match *inquiry, Permit *permit, const Batch *batch, const Match *change)
{
	const Transition *transition = permit->transition;
	const Net *net = transition->process->net;

	return is_at_place(net, change->old, transition->from) &&
	       (change->new == NULL || is_at_place(net, change->new, transition->to) ||
	        writes_its_place(transition)) &&
	       transition_is_enabled(&(Match){.guard = inquiry->guard, .new = change->new}, permit,
	                             change->old, &(Moment){.command = batch->command});
}

static List *
find_steps(const Match *inquiry, Permit *permit)
{
	Oid instances = permit->transition->process->net->relid;
	List *steps = NIL;

	foreach_ptr (Batch, batch, log_batches())
		for (int i = 0; batch->has_steps && i < batch->count; i++)
		{
			const LoggedChange *change = &batch->changes[i];
			Match rows;

			CHECK_FOR_INTERRUPTS();
			if (change->command == CMD_INSERT || !change->source->has_steps ||
			    !shows_rows_of(instances, change->source->relid) ||
			    !change_inquiry(batch, change, &rows) || !is_step(inquiry, permit, batch, &rows))
				continue;

			WritingStep *step = palloc0(sizeof(WritingStep));

			step->input = row_converted(rows.old, instances, permit->test->desc);
			steps = lappend(steps, step);
		}
	return steps;
}

static HTAB *
table_make(Size key_size, Size entry_size, MemoryContext context)
{
	return hash_create("mdbp written rows", 16,
	                   &(HASHCTL){.keysize = key_size, .entrysize = entry_size, .hcxt = context},
	                   HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
}

static Matching *
matching_of(const Match *inquiry, Permit *permit, const PreparedWrite *write)
{
	Steps *steps = inquiry->steps;

	foreach_ptr (Matching, matching, steps->matchings)
		if (matching->write == write)
			return matching;

	MemoryContext outer = MemoryContextSwitchTo(steps->context);
	Matching *matching = palloc(sizeof(Matching));

	*matching =
		(Matching){.write = write,
	               .steps = find_steps(inquiry, permit),
	               .accounted = table_make(sizeof(ChangeKey), sizeof(ChangeKey), steps->context),
	               .context = AllocSetContextCreate(steps->context, "mdbp written rows",
	                                                ALLOCSET_DEFAULT_SIZES)};
	steps->matchings = lappend(steps->matchings, matching);
	MemoryContextSwitchTo(outer);
	return matching;
}

/* An inserted row is found by all its values, any other by its key, which follows them. */
static int
first_hashed(const PreparedWrite *write)
{
	return write->write->command == CMD_INSERT ? 0 : list_length(write->write->columns);
}

static ExpectedBucket *
bucket_of(const Matching *matching, TupleDesc desc, const NullableDatum *values)
{
	const PreparedWrite *write = matching->write;
	uint32 hash = 0;
	bool found;

	for (int i = first_hashed(write); i < write->output_count; i++)
		if (write->outputs[i] != InvalidAttrNumber)
			hash = hash_combine(hash,
			                    value_hash(TupleDescAttr(desc, write->outputs[i] - 1), values[i]));

	ExpectedBucket *bucket = hash_search(matching->buckets, &hash, HASH_ENTER, &found);

	if (!found)
		bucket->rows = NIL;
	return bucket;
}

static void
matching_reset(Matching *matching, CommandId command, TimestampTz clock)
{
	if (matching->buckets != NULL && matching->clock == clock &&
	    (matching->command == command || !matching->write->source->reads_data))
		return;
	MemoryContextReset(matching->context);
	matching->buckets = table_make(sizeof(uint32), sizeof(ExpectedBucket), matching->context);
	matching->command = command;
	matching->clock = clock;
	matching->next = Max(matching->next - 1, 0);
	matching->run_count = 0;
}

static void
run_next_step(Matching *matching, TupleDesc desc)
{
	MemoryContext outer = MemoryContextSwitchTo(matching->context);
	WritingStep *step = list_nth(matching->steps, matching->next % list_length(matching->steps));
	List *rows = prepared_rows(
		matching->write->source,
		&(Arguments){{step->input}, matching->clock, &(Moment){.command = matching->command}});

	CHECK_FOR_INTERRUPTS();
	matching->next = matching->next % list_length(matching->steps) + 1;
	matching->run_count++;
	foreach_ptr (NullableDatum, values, rows)
	{
		Expected *expected = palloc(sizeof(Expected));
		ExpectedBucket *bucket = bucket_of(matching, desc, values);

		*expected = (Expected){values, step, list_length(rows), false};
		bucket->rows = lappend(bucket->rows, expected);
	}
	MemoryContextSwitchTo(outer);
}

static bool
outputs_match(const PreparedWrite *write, const Expected *expected, const GuardedRow *row, int from,
              int to)
{
	for (int i = from; i < to; i++)
		if (write->outputs[i] != InvalidAttrNumber &&
		    !row_has_value(row, write->outputs[i], expected->values[i]))
			return false;
	return true;
}

/* The application may set the columns of one write in several statements. */
static bool
is_part_of_update(const PreparedWrite *write, const Expected *expected, const GuardedRow *old,
                  const GuardedRow *new)
{
	Bitmapset *changed = changed_columns(old, new);

	for (int i = 0; i < first_hashed(write); i++)
		if (bms_is_member(write->outputs[i], changed) &&
		    !outputs_match(write, expected, new, i, i + 1))
			return false;
	return true;
}

/* A step accounts for no more changes than its write has rows. */
static bool
account(Matching *matching, Expected *expected, const Match *inquiry)
{
	const GuardedRow *stored = inquiry->new ? inquiry->new : inquiry->old;
	ChangeKey key = {stored->relid, stored->tid, 0};

	if (hash_search(matching->accounted, &key, HASH_FIND, NULL) != NULL)
		return true;
	if (expected->is_taken || expected->step->written >= expected->row_count)
		return false;
	hash_search(matching->accounted, &key, HASH_ENTER, NULL);
	expected->step->written++;
	return expected->is_taken = true;
}

/* One UPDATE may do the work of several steps on one row. Its values are then not tested. */
static bool
matching_finds(Matching *matching, const Match *inquiry, const GuardedRow *old,
               const GuardedRow *new)
{
	const PreparedWrite *write = matching->write;
	const GuardedRow *row = new ? new : old;
	NullableDatum *values = palloc0(write->output_count * sizeof(NullableDatum));
	int same_row = 0;

	for (int i = 0; i < write->output_count; i++)
		if (write->outputs[i] != InvalidAttrNumber)
			values[i] = row_value(row, write->outputs[i]);

	ExpectedBucket *bucket = bucket_of(matching, row->desc, values);

	for (int seen = 0;; seen++)
	{
		while (seen == list_length(bucket->rows) &&
		       matching->run_count < list_length(matching->steps))
			run_next_step(matching, row->desc);
		if (seen == list_length(bucket->rows))
			return old != NULL && new != NULL &&same_row > 1;

		Expected *expected = list_nth(bucket->rows, seen);

		if (!outputs_match(write, expected, row, first_hashed(write), write->output_count))
			continue;
		same_row++;
		if (outputs_match(write, expected, row, 0, first_hashed(write))
		        ? account(matching, expected, inquiry)
		        : is_part_of_update(write, expected, old, new))
			return true;
	}
}

/* The application may run a step's statements in another order, so the data before all is tried
 * too. */
static bool
write_makes(Matching *matching, const Match *inquiry, const GuardedRow *old, const GuardedRow *new)
{
	PreparedQuery *source = matching->write->source;

	if (matching->steps == NIL ||
	    (old == NULL && column_without_default(matching->write->defaults, new)))
		return false;
	if (source == NULL)
		return true;
	foreach_ptr (TimestampTz, clock, clock_readings(new))
	{
		matching_reset(matching, inquiry->moment->command, *clock);
		if (matching_finds(matching, inquiry, old, new))
			return true;
		if (!prepared_reads_clock(source))
			break;
	}
	if (!source->reads_data || old != NULL)
		return false;
	matching_reset(matching, FirstCommandId, *(TimestampTz *) linitial(clock_readings(new)));
	return matching_finds(matching, inquiry, old, new);
}

/* Two statements of one step may update different columns of a table. Each has its own permit. */
static bool
covers_change(const PreparedWrite *write, const Guard *guard, const GuardedRow *old,
              const GuardedRow *new)
{
	Bitmapset *changed =
		old && new ? bms_del_members(changed_columns(old, new), guard->set_by_triggers) : NULL;

	for (int i = 0; i < first_hashed(write); i++)
		changed = bms_del_member(changed, write->outputs[i]);
	return bms_is_empty(changed);
}

bool
step_writes_row(Match *inquiry, Permit *permit, GuardedRow *old, GuardedRow *new)
{
	foreach_ptr (PreparedWrite, write, permit_test(inquiry->guard, permit)->writes)
		if (covers_change(write, inquiry->guard, old, new) &&
		    write_makes(matching_of(inquiry, permit, write), inquiry, old, new))
			return true;
	return false;
}
