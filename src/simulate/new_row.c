/* The row of a new instance while it is made up. It holds only values that the model allows. */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/date.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"

#include "common/compat.h"
#include "model/summary.h"
#include "simulate/candidates.h"
#include "simulate/new_row.h"
#include "simulate/references.h"
#include "simulate/view_table.h"

#define ID_ROUNDS 16

/* Of a constant if there is one, else of the text. */
typedef struct Assignment
{
	NewRow *new_row;
	AttrNumber column;
	const Const *value;
	const char *text;
	bool allowed;
} Assignment;

static InputGenerator *
generator_of(SimulatedNet *simulated)
{
	if (simulated->generator)
		return simulated->generator;

	MemoryContext context = MemoryContextSwitchTo(simulated->sim->context);
	InputGenerator *generator = palloc0(sizeof(InputGenerator));

	Net *net = simulated->net;
	Oid table;

	generator->constraints = soft_constraints_of(simulated);
	if (simulated->target->overlay->scan->beneath &&
	    view_column_origin(net->relid, net->id_column, &table, &generator->id_column) &&
	    may_look_into(table))
		generator->id_table = overlay_of(simulated->sim, table, true);
	else
	{
		generator->id_table = simulated->target->overlay;
		generator->id_column = net->id_column;
	}
	MemoryContextSwitchTo(context);
	return simulated->generator = generator;
}

static bool
is_in_window(NewRow *new_row, Datum time)
{
	Simulation *sim = new_row->simulated->sim;
	const Const *lower = start_time_lower_bound(new_row->process, sim->as_of);
	const Const *upper = start_time_upper_bound(new_row->process, sim->until);

	if (lower->consttype == DATEOID)
		return DatumGetDateADT(time) >= DatumGetDateADT(lower->constvalue) &&
		       DatumGetDateADT(time) < DatumGetDateADT(upper->constvalue);
	return DatumGetTimestamp(time) >= DatumGetTimestamp(lower->constvalue) &&
	       DatumGetTimestamp(time) < DatumGetTimestamp(upper->constvalue);
}

static bool
id_is_unused(NewRow *new_row, Datum id)
{
	SimulatedNet *simulated = new_row->simulated;
	InputGenerator *generator = new_row->generator;
	AttrNumber column = simulated->net->id_column;
	Row row = row_of_nulls(generator->id_table->desc->natts);
	bool is_open = bms_is_member(column, new_row->open);

	if (is_open && net_id_use(simulated, column_as_text(new_row->desc, column, id))->promised)
		return false;
	row.values[generator->id_column - 1] = id;
	row.nulls[generator->id_column - 1] = false;
	if (row_index_find(row_index_on(generator->id_table, list_make1_int(generator->id_column)), row,
	                   1) == NIL)
		return true;

	/* An id that is given may be free again by the time of the start. */
	return !is_open && model_changes(simulated->sim->model, simulated->net->relid, true).deleted;
}

static void
assign_if_allowed(void *arg)
{
	Assignment *assignment = arg;
	NewRow *new_row = assignment->new_row;
	AttrNumber column = assignment->column;
	bool isnull = assignment->value && assignment->value->constisnull;
	Datum value = assignment->value ? column_from_const(new_row->desc, column, assignment->value)
	                                : column_from_text(new_row->desc, column, assignment->text);

	if (column == new_row->simulated->net->id_column)
		assignment->allowed = !isnull && id_is_unused(new_row, value);
	else if (column == new_row->process->time_column)
		assignment->allowed = !isnull && is_in_window(new_row, value);
	else
		assignment->allowed =
			!isnull ||
			!TupleDescAttr(new_row->simulated->target->table->desc, column - 1)->attnotnull;
	if (assignment->allowed)
	{
		new_row->row.values[column - 1] = value;
		new_row->row.nulls[column - 1] = isnull;
	}
}

bool
new_row_assign(NewRow *new_row, AttrNumber column, const Const *value, const char *text)
{
	Assignment assignment = {new_row, column, value, text, false};

	CHECK_FOR_INTERRUPTS();
	(void) simulation_attempt(new_row->simulated->sim, assign_if_allowed, &assignment);
	return assignment.allowed;
}

static bool
assign_first(NewRow *new_row, AttrNumber column, List *values)
{
	foreach_node (Const, value, values)
		if (new_row_assign(new_row, column, value, NULL))
			return true;
	return false;
}

static bool
note_last_id(TupleTableSlot *row, void *generator)
{
	if (!row->tts_isnull[0])
		((InputGenerator *) generator)->last_id = DatumGetInt64(row->tts_values[0]);
	return false;
}

/* An integer id follows the highest one, as it would in practice. */
static bool
assign_next_id(NewRow *new_row)
{
	Net *net = new_row->simulated->net;
	InputGenerator *generator = new_row->generator;
	Oid type = column_base_type(net->desc, net->id_column).type;
	Oid table = generator->id_table->scan->relid;

	if (type != INT2OID && type != INT4OID && type != INT8OID)
		return false;
	if (!generator->knows_last_id)
		sql_run(new_row->simulated->sim->workspace,
		        psprintf("SELECT max(%s)::bigint FROM %s",
		                 quote_identifier(get_attname(table, generator->id_column, false)),
		                 relation_sql_name(table)),
		        note_last_id, generator);
	generator->knows_last_id = true;
	return generator->last_id < PG_INT64_MAX &&
	       new_row_assign(new_row, net->id_column, NULL,
	                      psprintf(INT64_FORMAT, ++generator->last_id));
}

static bool
fill_id(NewRow *new_row)
{
	AttrNumber column = new_row->simulated->net->id_column;

	if (assign_next_id(new_row))
		return true;
	for (int round = 0; round < ID_ROUNDS; round++)
		if (assign_first(
				new_row, column,
				candidates_for(new_row->desc, column, new_row->number + round * round, NIL)))
			return true;
	return false;
}

static bool
fill_column(NewRow *new_row, AttrNumber column)
{
	ValueType type = column_base_type(new_row->desc, column);
	Const *usual;

	if (column == new_row->simulated->net->id_column)
		return fill_id(new_row);
	if (column == new_row->process->time_column)
	{
		if (new_row_assign(new_row, column,
		                   start_time_lower_bound(new_row->process, new_row->simulated->sim->as_of),
		                   NULL))
			return true;
	}
	else if ((usual = values_fresh(type, 0, new_row->number)) &&
	         new_row_assign(new_row, column, usual, NULL))
		return true;
	return assign_first(new_row, column,
	                    candidates_for(new_row->desc, column, new_row->number, NIL));
}

static void
generate_columns(void *arg)
{
	NewRow *new_row = arg;

	target_generate(new_row->simulated->target, new_row->row);
}

bool
new_row_generate(NewRow *new_row)
{
	return simulation_attempt(new_row->simulated->sim, generate_columns, new_row) == NULL;
}

static bool
fill_row(NewRow *new_row, Const **inputs)
{
	SimulatedNet *simulated = new_row->simulated;

	for (int column = 1; column <= new_row->desc->natts; column++)
	{
		if (TupleDescAttr(new_row->desc, column - 1)->attisdropped ||
		    simulated->target->generated[column - 1] || column == simulated->net->place_column)
			continue;
		if (inputs[column - 1] == NULL)
			new_row->open = bms_add_member(new_row->open, column);
		if (inputs[column - 1] ? !new_row_assign(new_row, column, inputs[column - 1], NULL)
		                       : !fill_column(new_row, column))
			return false;
	}
	new_row->row.values[simulated->net->place_column - 1] =
		simulated->places[new_row->process->start].value;
	new_row->row.nulls[simulated->net->place_column - 1] = false;
	return true;
}

NewRow *
new_row_make(SimulatedNet *simulated, Process *process, Const **inputs)
{
	NewRow *new_row = palloc0(sizeof(NewRow));

	new_row->simulated = simulated;
	new_row->generator = generator_of(simulated);
	new_row->process = process;
	new_row->desc = simulated->net->desc;
	new_row->row = row_of_nulls(new_row->desc->natts);
	new_row->number = new_row->generator->count++;
	return net_can_store(simulated, process->start) && fill_row(new_row, inputs) ? new_row : NULL;
}
