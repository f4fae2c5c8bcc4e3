/*
 * One INSERT, UPDATE or DELETE in a transition's write. Its source is read to the end before any
 * row changes, since a command does not see its own changes.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "common/compat.h"
#include "common/settings.h"
#include "simulate/write.h"

/* A write that reads inserted rows may add this many, however many there are already. */
#define MODEST_ROW_COUNT 64

static RowIndex *
conflict_index(Target *target, List *columns)
{
	foreach_ptr (UniqueKey, key, target->keys)
		if (key->key->nulls_collide && key->key->predicate == NULL &&
		    bms_equal(key->columns, column_set(columns)))
			return key->index;
	return row_index_on(target->overlay, columns);
}

SimulatedWrite *
write_prepare(Simulation *sim, const Net *net, Write *write, const char *subject)
{
	SimulatedWrite *prepared = palloc0(sizeof(SimulatedWrite));
	Target *target = target_of(sim, write->target);
	List *key = write->command == CMD_INSERT ? NIL : write->key;

	prepared->write = write;
	prepared->net = net;
	prepared->source = reading_make(sim, write->source, net, subject, list_length(key));
	prepared->modification = modification_of(target, write->command, write->columns, false);
	if (key != NIL)
		prepared->by_key = row_index_on(target->overlay, key);
	if (write->on_conflict)
	{
		prepared->by_key = conflict_index(target, write->conflict_columns);
		prepared->on_conflict = write_prepare(sim, net, write->on_conflict, subject);
	}
	return prepared;
}

static bool
keep_row(TupleTableSlot *slot, void *arg)
{
	List **rows = arg;
	Row *row = palloc(sizeof(Row));

	if (list_length(*rows) >= mdbp_max_facts)
		give_up(doubt_over_budget("mdbp.max_facts", mdbp_max_facts));
	*row = row_copy(slot->tts_tupleDescriptor, (Row){slot->tts_values, slot->tts_isnull});
	*rows = lappend(*rows, row);
	return true;
}

/* A loop that copies what it has added would fill the memory within a few dozen steps. */
static bool
may_multiply(const SimulatedWrite *write)
{
	if (write->write->command != CMD_INSERT || write->modification->target->overlay->rows == NIL)
		return false;
	foreach_ptr (Source, source, write->source->sources)
		if (projection_change(source->projection)->inserted)
			return true;
	return false;
}

static List *
source_rows(const SimulatedWrite *write, ParamListInfo input)
{
	List *rows = NIL;

	reading_prepare(write->source);
	statement_run(write->source->plan.statement, input, keep_row, &rows);
	return rows;
}

static void
require_modest_growth(const Command *command, const SimulatedWrite *write)
{
	if (list_length(command->modifications) > MODEST_ROW_COUNT &&
	    list_length(write->modification->target->overlay->rows) > mdbp_max_replay_steps)
		give_up(doubt_over_budget("mdbp.max_replay_steps", mdbp_max_replay_steps));
}

/* Sets the columns to the source's values from this position on. */
static Row
assign(Row row, List *columns, Row source, int first)
{
	foreach_int (column, columns)
	{
		row.values[column - 1] = source.values[first + foreach_current_index(column)];
		row.nulls[column - 1] = source.nulls[first + foreach_current_index(column)];
	}
	return row;
}

static int
width_of(const SimulatedWrite *write)
{
	return write->modification->target->table->desc->natts;
}

static Row
inserted_row(const SimulatedWrite *write, Row source)
{
	Row row = assign(row_of_nulls(width_of(write)), write->write->columns, source, 0);

	defaults_fill(write->modification->defaults, row, write->source->sim->current->step.time);
	target_generate(write->modification->target, row);
	return row;
}

static const RowVersion *
row_named(const SimulatedWrite *write, Row source)
{
	Row key = assign(row_of_nulls(width_of(write)), write->write->key, source,
	                 list_length(write->write->columns));
	List *rows = row_index_find(write->by_key, key, 2);

	if (list_length(rows) != 1)
		give_up(doubt_over_shared_ids());
	return linitial(rows);
}

static bool
update_row(Command *command, const SimulatedWrite *write, const RowVersion *old, Row source)
{
	return command_update(
		command, write->modification, old,
		assign(row_duplicate(old->row, width_of(write)), write->write->columns, source, 0));
}

static bool
run_insert(Command *command, const SimulatedWrite *write, List *sources)
{
	MemoryContext row_scratch =
		AllocSetContextCreate(CurrentMemoryContext, "mdbp row", ALLOCSET_DEFAULT_SIZES);
	bool multiplies = may_multiply(write);
	bool refused = false;

	for (int i = 0; i < list_length(sources) && !refused; i++)
	{
		MemoryContext context = MemoryContextSwitchTo(row_scratch);
		Row row = inserted_row(write, *(Row *) list_nth(sources, i));

		CHECK_FOR_INTERRUPTS();
		if (multiplies)
			require_modest_growth(command, write);
		refused = command_insert(command, write->modification, row) == ROW_REFUSED;
		MemoryContextSwitchTo(context);
		MemoryContextReset(row_scratch);
	}
	MemoryContextDelete(row_scratch);
	return !refused;
}

static void
note_order_dependence(const SimulatedWrite *write)
{
	simulation_note_gap(write->source->sim, doubt_make(NULL, "%s may depend on the order of rows.",
	                                                   write->source->subject));
}

static bool
sets_unique_column(const SimulatedWrite *write)
{
	foreach_ptr (UniqueKey, key, write->modification->target->keys)
		if (bms_overlap(key->columns, table_with_generated(write->modification->target->table,
		                                                   column_set(write->write->columns))))
			return true;
	return false;
}

/*
 * A join may name a row twice, and PostgreSQL then applies any one of them. It tests unique keys
 * row by row. In both cases another plan may have another effect.
 */
static bool
run_update_or_delete(Command *command, const SimulatedWrite *write, List *sources)
{
	Target *target = write->modification->target;
	HTAB *visits = list_length(sources) > 1 ? fingerprint_table(sizeof(Fingerprint)) : NULL;
	List *rows = NIL;

	foreach_ptr (Row, source, sources)
		rows = lappend(rows, unconstify(RowVersion *, row_named(write, *source)));
	if (visits && sets_unique_column(write))
		note_order_dependence(write);
	foreach_ptr (RowVersion, old, rows)
	{
		Row source = *(Row *) list_nth(sources, foreach_current_index(old));

		CHECK_FOR_INTERRUPTS();
		if (visits &&
		    !fingerprint_is_new(visits, fingerprint_of_row(target->printer, old->row, NULL)))
		{
			if (write->write->command == CMD_UPDATE)
				note_order_dependence(write);
		}
		else if (write->write->command == CMD_DELETE)
			command_delete(command, write->modification, old);
		else if (!update_row(command, write, old, source))
			return false;
	}
	return true;
}

static ParamListInfo
with_excluded_row(const SimulatedWrite *write, ParamListInfo input, Row row)
{
	TupleDesc desc = write->modification->target->table->desc;
	ParamListInfo parameters = makeParamList(excluded_parameter(write->net, desc->natts));

	memcpy(parameters->params, input->params, sizeof(ParamExternData) * input->numParams);
	for (int i = 0; i < desc->natts; i++)
		parameters->params[excluded_parameter(write->net, i + 1) - 1] =
			(ParamExternData){row.values[i], row.nulls[i], 0, TupleDescAttr(desc, i)->atttypid};
	return parameters;
}

/* What an upsert will do with one row, decided on the data before it. */
typedef struct Upsert
{
	Row proposed;
	const RowVersion *conflicting; /* or NULL */
	List *update;                  /* the source of its UPDATE: one row, or none */
} Upsert;

static Upsert *
plan_upsert(const SimulatedWrite *write, ParamListInfo input, Row source)
{
	Upsert *upsert = palloc0(sizeof(Upsert));
	Modification *insertion = write->modification;

	Bitmapset *read = column_set(write->write->conflict_columns);

	foreach_member (number, write->on_conflict->source->usage.parameters)
		if (number > clock_parameter(write->net))
			read = bms_add_member(read, number - clock_parameter(write->net));
	upsert->proposed = inserted_row(write, source);
	if (bms_overlap(insertion->defaults->unreal, read))
		give_up(insertion->unforeseen);
	if (bms_overlap(insertion->defaults->placeholders, read))
		simulation_note_gap(write->source->sim, insertion->unforeseen);
	foreach_ptr (RowVersion, other, row_index_find(write->by_key, upsert->proposed, 1))
	{
		upsert->conflicting = other;
		upsert->update =
			source_rows(write->on_conflict, with_excluded_row(write, input, upsert->proposed));
	}
	return upsert;
}

/* PostgreSQL refuses a command that comes to a row which it has itself inserted or updated. */
static bool
run_upsert(Command *command, const SimulatedWrite *write, ParamListInfo input, List *sources)
{
	HTAB *updated = fingerprint_table(sizeof(Fingerprint));
	Printer *printer = write->modification->target->printer;
	List *upserts = NIL;

	(void) command_begin(write->on_conflict->modification);
	foreach_ptr (Row, source, sources)
		upserts = lappend(upserts, plan_upsert(write, input, *source));
	foreach_ptr (Upsert, upsert, upserts)
	{
		CHECK_FOR_INTERRUPTS();
		if (upsert->conflicting == NULL)
		{
			if (command_insert(command, write->modification, upsert->proposed) != ROW_INSERTED)
				return false;
			continue;
		}

		Fingerprint row = fingerprint_of_row(printer, upsert->conflicting->row, NULL);

		if (hash_search(updated, &row, HASH_FIND, NULL))
		{
			note_order_dependence(write);
			return false;
		}
		if (!modification_accepts(write->modification, upsert->proposed))
			return false;
		if (upsert->update != NIL && fingerprint_is_new(updated, row) &&
		    !update_row(command, write->on_conflict, upsert->conflicting,
		                *(Row *) linitial(upsert->update)))
			return false;
	}
	return true;
}

bool
write_run(SimulatedWrite *write, ParamListInfo input)
{
	Command command = command_begin(write->modification);
	List *sources = source_rows(write, input);
	bool accepted = write->on_conflict ? run_upsert(&command, write, input, sources)
	                : write->write->command == CMD_INSERT
	                    ? run_insert(&command, write, sources)
	                    : run_update_or_delete(&command, write, sources);

	return accepted && command_finish(&command);
}

bool
write_fails_surely(const SimulatedWrite *write)
{
	return write->source->sources == NIL && write->on_conflict == NULL &&
	       write->modification->accuracy == NULL && write->modification->referenced == NIL;
}
