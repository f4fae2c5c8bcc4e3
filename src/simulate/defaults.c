/* Values for the columns that a write leaves out, obtained without any side effect. */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_sequence.h"
#include "commands/sequence.h"
#include "nodes/makefuncs.h"
#include "optimizer/optimizer.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"
#include "utils/timestamp.h"

#include "common/compat.h"
#include "common/int.h"
#include "effects/clock.h"
#include "effects/dependencies.h"
#include "simulate/defaults.h"

/* A simulated sequence. */
typedef struct Counter
{
	FormData_pg_sequence options;
	int64 last_value;
	int64 advances; /* from last_value to the next value */
} Counter;

/* With neither a calculation nor a counter, a value is invented. */
typedef struct Filler
{
	AttrNumber column;
	Calculation *calculation;
	Counter *counter;
	bool domain_reads_clock;

	/* A volatile default is evaluated once for each use, so that a step can be repeated exactly. */
	bool is_volatile;
	Counter uses;
	List *outcomes; /* Const */
} Filler;

static void
read_sequence(Oid relid, Counter *counter)
{
	Relation sequence = table_open(relid, AccessShareLock);
	HeapTuple options = SearchSysCache1(SEQRELID, ObjectIdGetDatum(relid));
	SysScanDesc scan = systable_beginscan(sequence, InvalidOid, false, SnapshotAny, 0, NULL);
	HeapTuple state = systable_getnext(scan);

	if (!HeapTupleIsValid(options) || !HeapTupleIsValid(state))
		elog(ERROR, "could not read sequence %u", relid);
	memcpy(&counter->options, GETSTRUCT(options), offsetof(FormData_pg_sequence, seqcycle));
	counter->last_value = ((Form_pg_sequence_data) GETSTRUCT(state))->last_value;
	counter->advances = ((Form_pg_sequence_data) GETSTRUCT(state))->is_called ? 1 : 0;
	systable_endscan(scan);
	ReleaseSysCache(options);
	table_close(sequence, NoLock);
}

static Counter *
counter_of(Simulation *sim, Oid sequence)
{
	foreach_ptr (Counter, known, sim->counters)
		if (known->options.seqrelid == sequence)
			return known;

	Counter *counter = palloc0(sizeof(Counter));

	read_sequence(sequence, counter);
	sim->counters = lappend(sim->counters, counter);
	return counter;
}

static void
advance(Simulation *sim, Counter *counter)
{
	MemoryContext context = MemoryContextSwitchTo(sim->context);

	sim->draws = lappend(sim->draws, counter);
	counter->advances++;
	MemoryContextSwitchTo(context);
}

static int64
draw(Simulation *sim, Counter *counter)
{
	int64 value;

	if (pg_mul_s64_overflow(counter->advances, counter->options.seqincrement, &value) ||
	    pg_add_s64_overflow(counter->last_value, value, &value) ||
	    value < counter->options.seqmin || value > counter->options.seqmax)
		give_up(doubt_make(NULL, "Sequence %s is at the end of its range.",
		                   relation_label(counter->options.seqrelid)));
	advance(sim, counter);
	return value;
}

void
defaults_rewind(Simulation *sim, int draw_count)
{
	while (list_length(sim->draws) > draw_count)
	{
		((Counter *) llast(sim->draws))->advances--;
		sim->draws = list_delete_last(sim->draws);
	}
}

static bool
function_is_unsafe(Oid function, void *context pg_attribute_unused())
{
	switch (function)
	{
		case F_NOW:
		case F_TRANSACTION_TIMESTAMP:
		case F_STATEMENT_TIMESTAMP:
		case F_CLOCK_TIMESTAMP:
		case F_GEN_RANDOM_UUID:
			return false;

		/* These need the writer's session. */
		case F_CURRENT_SETTING_TEXT:
		case F_CURRENT_SETTING_TEXT_BOOL:
			return true;
	}
	if (func_volatile(function) != PROVOLATILE_VOLATILE)
		return !function_is_self_contained(function);
	return function >= FirstGenbkiObjectId || strcmp(get_func_name(function), "random") != 0;
}

static bool
is_unsafe(Node *node, void *context)
{
	if (node == NULL)
		return false;
	return IsA(node, NextValueExpr) || check_functions_in_node(node, function_is_unsafe, NULL) ||
	       expression_tree_walker(node, is_unsafe, context);
}

static Accuracy
plan_unknown(Defaults *defaults, Filler *filler, Expr *expression)
{
	Oid type = column_base_type(defaults->table->desc, filler->column).type;
	bool is_volatile = contain_volatile_functions((Node *) expression);

	filler->is_volatile = is_volatile && !bms_is_member(filler->column, defaults->timed);
	if (is_volatile)
		defaults->fresh = bms_add_member(defaults->fresh, filler->column);
	if (is_unsafe((Node *) expression, NULL))
	{
		filler->calculation = NULL;
		defaults->invented = bms_add_member(defaults->invented, filler->column);
		if (!is_volatile || values_kind(type) == VALUES_FEW)
			defaults->unknown = bms_add_member(defaults->unknown, filler->column);
	}
	else if (!is_volatile)
		return ACCURACY_CURRENT;
	return is_volatile && type == UUIDOID ? ACCURACY_DISTINCT : ACCURACY_ARBITRARY;
}

static Accuracy
plan_generated(Defaults *defaults, Filler *filler, Expr *expression)
{
	Bitmapset *inputs = columns_in((Node *) expression, defaults->table->desc);

	if (bms_overlap(inputs, defaults->invented))
	{
		defaults->invented = bms_add_member(defaults->invented, filler->column);
		defaults->unknown = bms_add_member(defaults->unknown, filler->column);
	}
	if (bms_overlap(inputs, defaults->unreal))
		return ACCURACY_ARBITRARY;
	return bms_overlap(inputs, defaults->placeholders) ? ACCURACY_CURRENT : ACCURACY_EXACT;
}

static Accuracy
plan_filler(Defaults *defaults, Filler *filler, Default *source)
{
	Expr *timed = source->kind == DEFAULT_CLOCK || source->kind == DEFAULT_UNKNOWN
	                  ? with_clock_replaced(source->expression, time_parameter(1))
	                  : NULL;

	if (timed && !equal(timed, source->expression))
		defaults->timed = bms_add_member(defaults->timed, filler->column);
	filler->domain_reads_clock =
		dependencies_of((Node *) source->expression, NIL)->domain_reads_clock;
	filler->calculation =
		calculation_make(timed ? timed : source->expression, defaults->table->desc);
	switch (source->kind)
	{
		case DEFAULT_FIXED:
			return ACCURACY_EXACT;
		case DEFAULT_CLOCK:
			return timed ? ACCURACY_EXACT : ACCURACY_CURRENT;
		case DEFAULT_GENERATED:
			return plan_generated(defaults, filler, source->expression);
		case DEFAULT_UNKNOWN:
			return plan_unknown(defaults, filler, source->expression);
		case DEFAULT_SEQUENCE:
			filler->calculation = NULL;
			filler->counter = counter_of(defaults->sim, source->sequence);
			defaults->fresh = bms_add_member(defaults->fresh, filler->column);
			/* Each session holds cached values of its own. */
			return filler->counter->options.seqcache == 1 ? ACCURACY_CURRENT : ACCURACY_DISTINCT;
	}
	pg_unreachable();
}

static void
add_fillers(Defaults *defaults, List *given_columns, bool generated)
{
	Table *table = defaults->table;

	for (int column = 1; column <= table->desc->natts; column++)
	{
		Default *source = &table->defaults[column - 1];

		if (TupleDescAttr(table->desc, column - 1)->attisdropped ||
		    list_member_int(given_columns, column) ||
		    (source->kind == DEFAULT_GENERATED) != generated)
			continue;

		Filler *filler = palloc0(sizeof(Filler));

		filler->column = column;
		if (!generated)
			defaults->fillers = lappend(defaults->fillers, filler);
		defaults->accuracy[column - 1] = plan_filler(defaults, filler, source);
		if (defaults->accuracy[column - 1] > ACCURACY_EXACT)
			defaults->placeholders = bms_add_member(defaults->placeholders, column);
		if (defaults->accuracy[column - 1] > ACCURACY_CURRENT)
			defaults->unreal = bms_add_member(defaults->unreal, column);
	}
}

Defaults *
defaults_make(Simulation *sim, Table *table, List *given_columns)
{
	Defaults *defaults = palloc0(sizeof(Defaults));

	defaults->sim = sim;
	defaults->table = table;
	defaults->accuracy = palloc0(sizeof(Accuracy) * table->desc->natts);
	add_fillers(defaults, given_columns, false);
	add_fillers(defaults, given_columns, true);
	return defaults;
}

static Datum
invent(Defaults *defaults, AttrNumber column)
{
	TupleDesc desc = defaults->table->desc;
	ValueType type = column_base_type(desc, column);
	Const *value = values_fresh(type, 1, list_length(defaults->sim->log));

	if (value == NULL)
		value = values_fresh(type, 0, 0);
	if (value == NULL)
		give_up(doubt_make("Give the column a value in the write.",
		                   "The default of column \"%s\" of %s cannot be known in advance.",
		                   NameStr(TupleDescAttr(desc, column - 1)->attname),
		                   relation_label(defaults->table->relid)));
	return column_from_const(desc, column, value);
}

static Datum
repeatable_value(Defaults *defaults, Filler *filler, Row row, ParamListInfo clock, bool *isnull)
{
	Form_pg_attribute column = TupleDescAttr(defaults->table->desc, filler->column - 1);

	if (filler->uses.advances == list_length(filler->outcomes))
	{
		Datum value = calculation_with(filler->calculation, row, clock, isnull);
		Const *outcome = makeConst(column->atttypid, -1, InvalidOid, column->attlen, value, *isnull,
		                           column->attbyval);
		MemoryContext context = MemoryContextSwitchTo(defaults->sim->context);

		filler->outcomes = lappend(filler->outcomes, copyObject(outcome));
		MemoryContextSwitchTo(context);
	}

	const Const *outcome = list_nth(filler->outcomes, (int) filler->uses.advances);

	advance(defaults->sim, &filler->uses);
	*isnull = outcome->constisnull;
	return outcome->constvalue;
}

void
defaults_fill(Defaults *defaults, Row row, TimestampTz time)
{
	ParamListInfo clock = makeParamList(1);

	clock->params[0] = (ParamExternData){TimestampTzGetDatum(time), false, 0, TIMESTAMPTZOID};
	foreach_ptr (Filler, filler, defaults->fillers)
	{
		int i = filler->column - 1;
		bool isnull = false;

		if (filler->domain_reads_clock)
			simulation_note_gap(defaults->sim, doubt_over_clock("A constraint"));
		if (filler->calculation && filler->is_volatile)
			row.values[i] = repeatable_value(defaults, filler, row, clock, &isnull);
		else if (filler->calculation)
			row.values[i] = calculation_with(filler->calculation, row, clock, &isnull);
		else if (filler->counter)
			row.values[i] =
				column_from_text(defaults->table->desc, filler->column,
			                     psprintf(INT64_FORMAT, draw(defaults->sim, filler->counter)));
		else
			row.values[i] = invent(defaults, filler->column);
		row.nulls[i] = isnull;
	}
}
