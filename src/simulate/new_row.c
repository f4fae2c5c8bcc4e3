/* The row of a new instance while it is made up. It holds only values that the model allows. */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"

#include "common/compat.h"
#include "datalog/term.h"
#include "simulate/candidates.h"
#include "simulate/new_row.h"

#define ID_ROUNDS 16

/* Of a constant if there is one, else of the text. */
typedef struct Assignment
{
	Draft *draft;
	AttrNumber column;
	const Const *value;
	const char *text;
	bool allowed;
} Assignment;

static Recruiter *
recruiter_of(Roster *roster)
{
	if (roster->recruiter)
		return roster->recruiter;

	MemoryContext context = MemoryContextSwitchTo(roster->world->context);
	Net *net = roster->net;
	Recruiter *recruiter = palloc0(sizeof(Recruiter));
	char kind = get_rel_relkind(net->relid);
	Table *table =
		kind == RELKIND_VIEW || kind == RELKIND_MATVIEW ? NULL : table_describe(net->relid);

	recruiter->generated = palloc0(sizeof(Calculation *) * net->desc->natts);
	for (int i = 0; table && i < net->desc->natts; i++)
		if (!TupleDescAttr(net->desc, i)->attisdropped &&
		    table->defaults[i].kind == DEFAULT_GENERATED)
			recruiter->generated[i] = calculation_make(table->defaults[i].expression, net->desc);
	recruiter->wishes = wishes_gather(roster, table);
	MemoryContextSwitchTo(context);
	return roster->recruiter = recruiter;
}

static bool
is_in_window(Draft *draft, Datum time)
{
	World *world = draft->roster->world;
	Oid type = column_base_type(draft->desc, draft->process->time_column).type;

	if (type == DATEOID)
		time = DirectFunctionCall1(date_timestamptz, time);
	else if (type == TIMESTAMPOID)
		time = DirectFunctionCall1(timestamp_timestamptz, time);
	return DatumGetTimestampTz(time) >= earliest_start(draft->process, world->as_of) &&
	       DatumGetTimestampTz(time) < world->until;
}

static bool
id_is_unused(Draft *draft, Datum id)
{
	AttrNumber column = draft->roster->net->id_column;
	Row row = row_of_nulls(draft->desc->natts);

	if (bms_is_member(column, draft->open) &&
	    roster_id_use(draft->roster, column_as_text(draft->desc, column, id))->promised)
		return false;
	row.values[column - 1] = id;
	row.nulls[column - 1] = false;
	return !roster_id_is_live(draft->roster, row);
}

static void
assign_if_allowed(void *arg)
{
	Assignment *assignment = arg;
	Draft *draft = assignment->draft;
	AttrNumber column = assignment->column;
	bool isnull = assignment->value && assignment->value->constisnull;
	Datum value = assignment->value ? column_from_const(draft->desc, column, assignment->value)
	                                : column_from_text(draft->desc, column, assignment->text);

	if (column == draft->roster->net->id_column)
		assignment->allowed = !isnull && id_is_unused(draft, value);
	else if (column == draft->process->time_column)
		assignment->allowed = !isnull && is_in_window(draft, value);
	else
		assignment->allowed = !isnull || !TupleDescAttr(draft->desc, column - 1)->attnotnull;
	if (assignment->allowed)
	{
		draft->row.values[column - 1] = value;
		draft->row.nulls[column - 1] = isnull;
	}
}

bool
draft_assign(Draft *draft, AttrNumber column, const Const *value, const char *text)
{
	Assignment assignment = {draft, column, value, text, false};

	CHECK_FOR_INTERRUPTS();
	(void) world_attempt(draft->roster->world, assign_if_allowed, &assignment);
	return assignment.allowed;
}

static bool
assign_first(Draft *draft, AttrNumber column, List *values)
{
	foreach_node (Const, value, values)
		if (draft_assign(draft, column, value, NULL))
			return true;
	return false;
}

static bool
note_last_id(TupleTableSlot *row, void *recruiter)
{
	if (!row->tts_isnull[0])
		((Recruiter *) recruiter)->last_id = DatumGetInt64(row->tts_values[0]);
	return false;
}

/* An integer id follows the highest one, as it would in practice. */
static bool
assign_next_id(Draft *draft)
{
	Net *net = draft->roster->net;
	Recruiter *recruiter = draft->recruiter;
	Oid type = column_base_type(net->desc, net->id_column).type;

	if (type != INT2OID && type != INT4OID && type != INT8OID)
		return false;
	if (!recruiter->knows_last_id)
		sql_run(draft->roster->world->workspace,
		        psprintf("SELECT max(%s)::bigint FROM %s",
		                 quote_identifier(get_attname(net->relid, net->id_column, false)),
		                 relation_sql_name(net->relid)),
		        note_last_id, recruiter);
	recruiter->knows_last_id = true;
	return recruiter->last_id < PG_INT64_MAX &&
	       draft_assign(draft, net->id_column, NULL, psprintf(INT64_FORMAT, ++recruiter->last_id));
}

static bool
fill_id(Draft *draft)
{
	AttrNumber column = draft->roster->net->id_column;

	if (assign_next_id(draft))
		return true;
	for (int round = 0; round < ID_ROUNDS; round++)
		if (assign_first(draft, column,
		                 candidates_for(draft->desc, column, draft->number + round * round, NIL)))
			return true;
	return false;
}

static bool
fill_column(Draft *draft, AttrNumber column)
{
	ValueType type = column_base_type(draft->desc, column);
	Const *usual;

	if (column == draft->roster->net->id_column)
		return fill_id(draft);
	if (column == draft->process->time_column)
	{
		if (assign_first(draft, column,
		                 values_near(type, (Const *) term_of_time(draft->roster->world->as_of), 2)))
			return true;
	}
	else if ((usual = values_unusual(type, 0, draft->number)) &&
	         draft_assign(draft, column, usual, NULL))
		return true;
	return assign_first(draft, column, candidates_for(draft->desc, column, draft->number, NIL));
}

static void
generate_columns(void *arg)
{
	Draft *draft = arg;

	for (int i = 0; i < draft->desc->natts; i++)
		if (draft->recruiter->generated[i])
			draft->row.values[i] =
				calculation_value(draft->recruiter->generated[i], draft->row, &draft->row.nulls[i]);
}

bool
draft_generate(Draft *draft)
{
	return world_attempt(draft->roster->world, generate_columns, draft) == NULL;
}

static bool
fill_row(Draft *draft, Const **inputs)
{
	Roster *roster = draft->roster;

	for (int column = 1; column <= draft->desc->natts; column++)
	{
		if (TupleDescAttr(draft->desc, column - 1)->attisdropped ||
		    draft->recruiter->generated[column - 1] || column == roster->net->place_column)
			continue;
		if (inputs[column - 1] == NULL)
			draft->open = bms_add_member(draft->open, column);
		if (inputs[column - 1] ? !draft_assign(draft, column, inputs[column - 1], NULL)
		                       : !fill_column(draft, column))
			return false;
	}
	draft->row.values[roster->net->place_column - 1] = roster->places[draft->process->start].value;
	draft->row.nulls[roster->net->place_column - 1] = false;
	return true;
}

Draft *
draft_make(Roster *roster, Process *process, Const **inputs)
{
	Draft *draft = palloc0(sizeof(Draft));

	draft->roster = roster;
	draft->recruiter = recruiter_of(roster);
	draft->process = process;
	draft->desc = roster->net->desc;
	draft->row = row_of_nulls(draft->desc->natts);
	draft->number = draft->recruiter->count++;
	return roster_can_store(roster, process->start) && fill_row(draft, inputs) ? draft : NULL;
}
