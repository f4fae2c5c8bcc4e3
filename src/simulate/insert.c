/* One INSERT of a step, on paper. */
#include "postgres.h"

#include "utils/memutils.h"

#include "common/compat.h"
#include "common/settings.h"
#include "simulate/collision.h"
#include "simulate/fidelity.h"
#include "simulate/insert.h"
#include "simulate/report.h"
#include "simulate/target.h"

/* A write that feeds on added rows may add this many, however many there are already. */
#define MODEST_ROW_COUNT 64

/* A reason to skip a row: a key, or being identical to another. */
typedef struct Barrier
{
	KeyIndex *index;
	bool stops_identical; /* rows, unless they are exempt from it */
	bool has_placeholder;
	bool has_fresh;
	bool has_unknown; /* which its index leaves out */
} Barrier;

struct SimulatedInsert
{
	Simulation *sim;
	Write *write;
	Target *target;
	Overlay *overlay;
	Reading *source;
	Defaults *defaults;
	Reading *report;    /* if some default is made up */
	List *keys;         /* Barrier */
	Barrier *identity;  /* NULL if every row is new */
	Doubt *unforeseen;  /* for when a placeholder decides what becomes of a row */
	Bitmapset *checked; /* the columns that a constraint other than NOT NULL tests */
};

typedef struct Run
{
	SimulatedInsert *insert;
	MemoryContext rows_context;
	MemoryContext row_scratch;
	int first_position;
	bool may_multiply; /* it reads added rows, and its table has some */
	bool failed;
} Run;

/* The key without the parts that mention these columns: it finds all that might collide. */
static Key *
key_without(Key *key, Bitmapset *columns, TupleDesc desc)
{
	Key *rest = palloc0(sizeof(Key));

	rest->nulls_collide = key->nulls_collide;
	if (!bms_overlap(columns_in((Node *) key->predicate, desc), columns))
		rest->predicate = key->predicate;
	foreach_ptr (Node, expression, key->expressions)
	{
		int i = foreach_current_index(expression);

		if (bms_overlap(columns_in(expression, desc), columns))
			continue;
		rest->expressions = lappend(rest->expressions, expression);
		rest->operators = lappend_oid(rest->operators, list_nth_oid(key->operators, i));
		rest->collations = lappend_oid(rest->collations, list_nth_oid(key->collations, i));
	}
	return rest;
}

static Barrier *
barrier_make(SimulatedInsert *insert, Key *key, bool with_children)
{
	Table *table = insert->target->table;
	Defaults *defaults = insert->defaults;
	Barrier *barrier = palloc0(sizeof(Barrier));
	Overlay *overlay = overlay_of(insert->sim, table->relid, with_children);
	Bitmapset *columns =
		columns_in((Node *) list_make2(key->expressions, key->predicate), table->desc);

	barrier->stops_identical = !key->is_exclusion && overlay->with_children;
	barrier->has_placeholder = bms_overlap(columns, defaults->placeholders);
	barrier->has_fresh = bms_overlap(columns, defaults->fresh);
	barrier->has_unknown = bms_overlap(columns, defaults->unknown);
	barrier->index = key_index_make(overlay, key_without(key, defaults->unknown, table->desc));
	return barrier;
}

static Bitmapset *
checked_columns(Table *table)
{
	Bitmapset *columns = NULL;

	foreach_ptr (Node, check, table_requirements(table))
		if (!IsA(check, NullTest) || !IsA(((NullTest *) check)->arg, Var))
			columns = bms_join(columns, columns_in(check, table->desc));
	return columns;
}

SimulatedInsert *
insert_make(Simulation *sim, Write *write, const char *subject)
{
	SimulatedInsert *insert = palloc0(sizeof(SimulatedInsert));

	insert->sim = sim;
	insert->write = write;
	insert->target = target_of(sim, write->target);
	insert->overlay = overlay_of(sim, write->target, true);
	insert->source = reading_make(sim, write->source, subject);

	Table *table = insert->target->table;
	Bitmapset *all_columns = bms_add_range(NULL, 1, table->desc->natts);

	insert->defaults = defaults_make(sim, table, write->columns);
	foreach_ptr (Key, key, table->keys)
		insert->keys = lappend(insert->keys, barrier_make(insert, key, table->partitioned));
	if (insert->defaults->fresh == NULL)
		insert->identity = barrier_make(insert, identity_key(table->desc, all_columns), true);
	if (insert->defaults->unreal)
		insert->report = report_reading(sim);
	insert->checked = checked_columns(table);
	if (insert->defaults->placeholders)
		insert->unforeseen = doubt_make(
			"Give the column a value in the write.",
			"Whether %s takes a row depends on a default that cannot be known in advance.",
			relation_label(table->relid));
	return insert;
}

/* Notes what a skipped row could have done in another execution. */
static void
note_skip(Run *run, Barrier *barrier, Row row, int other)
{
	SimulatedInsert *insert = run->insert;
	Simulation *sim = insert->sim;

	if (barrier->has_unknown)
		give_up(insert->unforeseen);
	if (barrier->has_placeholder)
		simulation_note_gap(sim, insert->unforeseen);
	if (other >= run->first_position &&
	    !fingerprint_equal(
			((AddedRow *) list_nth(sim->rows, other))->outline,
			fingerprint_of_row(insert->target->printer, row, insert->defaults->placeholders)))
		simulation_note_gap(sim,
		                    doubt_make(NULL, "%s has rows that collide, and either may be kept.",
		                               insert->source->subject));
}

static Collision
test_barrier(Run *run, Barrier *barrier, Row row)
{
	int other;
	Collision collision = key_index_test(barrier->index, row, &other);

	if (collision == COLLISION_FOUND)
		note_skip(run, barrier, row, other);
	else if (barrier->has_placeholder && !barrier->has_fresh && barrier != run->insert->identity)
		simulation_note_gap(run->insert->sim, run->insert->unforeseen);
	return collision;
}

static bool
is_skipped(Run *run, Row row)
{
	Barrier *identity = run->insert->identity;

	foreach_ptr (Barrier, key, run->insert->keys)
	{
		Collision collision = test_barrier(run, key, row);

		if (collision == COLLISION_FOUND)
			return true;
		if (collision == COLLISION_NONE && key->stops_identical)
			identity = NULL;
	}
	return identity && test_barrier(run, identity, row) == COLLISION_FOUND;
}

/* A loop that copies what it has added would fill the memory within a few dozen steps. */
static void
require_modest_growth(Run *run)
{
	SimulatedInsert *insert = run->insert;

	if (run->may_multiply && insert->target->row_count > mdbp_max_replay_steps &&
	    list_length(insert->sim->rows) - run->first_position > MODEST_ROW_COUNT)
		give_up(doubt_over_budget("mdbp.max_replay_steps", mdbp_max_replay_steps));
}

static bool
reads_added_rows(Reading *reading)
{
	foreach_ptr (Source, source, reading->sources)
		if (overlay_written_rows(source->overlay) != NIL)
			return true;
	return false;
}

static bool
insert_row(TupleTableSlot *slot, void *arg)
{
	Run *run = arg;
	SimulatedInsert *insert = run->insert;
	MemoryContext context = MemoryContextSwitchTo(run->row_scratch);
	Row row = row_of_nulls(insert->target->table->desc->natts);

	foreach_int (column, insert->write->columns)
	{
		row.values[column - 1] = slot->tts_values[foreach_current_index(column)];
		row.nulls[column - 1] = slot->tts_isnull[foreach_current_index(column)];
	}
	require_modest_growth(run);
	defaults_fill(insert->defaults, row);
	fidelity_require_live(insert->sim, insert->target->dependencies,
	                      "A constraint of a written table");
	run->failed = !calculation_holds(insert->target->accepts, row, true);
	if (!run->failed && !is_skipped(run, row))
		target_add_row(insert->target, row, insert->defaults, run->rows_context);
	MemoryContextSwitchTo(context);
	MemoryContextReset(run->row_scratch);
	return !run->failed;
}

static void
require_plain_target(SimulatedInsert *insert)
{
	Oid relid = insert->write->target;

	if (insert->target->hazard)
		give_up(insert->target->hazard);
	if (bms_overlap(insert->checked, insert->defaults->invented))
		give_up(insert->unforeseen);
	if (bms_overlap(insert->checked, insert->defaults->placeholders))
		simulation_note_gap(insert->sim, insert->unforeseen);
	fidelity_require_all_rows(relid);
	foreach_ptr (Tie, tie, overlay_ties(insert->overlay))
	{
		Doubt *doubt = doubt_make(NULL, "%s adds rows to %s, which holds instances.",
		                          insert->source->subject, relation_label(relid));

		/* Its keys would have to see the instances, and the rows could take steps themselves. */
		if (tie->marking->active != NIL)
			give_up(doubt);
		simulation_note_gap(insert->sim, doubt);
	}
}

bool
insert_run(SimulatedInsert *insert, ParamListInfo input, MemoryContext context)
{
	require_plain_target(insert);
	reading_prepare(insert->source);

	Run run = {insert,
	           context,
	           AllocSetContextCreate(CurrentMemoryContext, "mdbp row", ALLOCSET_DEFAULT_SIZES),
	           list_length(insert->sim->rows),
	           insert->target->row_count > 0 && reads_added_rows(insert->source),
	           false};

	statement_run(insert->source->plan.statement, input, insert_row, &run);

	/* No state after this could be judged, and a judge that reads added rows would not notice. */
	if (insert->report)
		fidelity_require_defaults(insert->report);
	return !run.failed;
}

bool
insert_fails_surely(SimulatedInsert *insert)
{
	return insert->source->sources == NIL && insert->defaults->placeholders == NULL;
}
