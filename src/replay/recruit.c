/*
 * Making up the rows of new instances. Each open column gets a value that the model allows; then
 * values are exchanged, one column or foreign key at a time, while that grants more wishes.
 */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "utils/builtins.h"
#include "utils/date.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/timestamp.h"

#include "common/compat.h"
#include "replay/candidates.h"
#include "replay/recruit.h"
#include "replay/wishes.h"

#define ID_ROUNDS 16

typedef struct Recruiter
{
	Calculation **generated; /* by attribute number - 1 */
	Wishes wishes;
	int count;
	bool knows_last_id;
	int64 last_id; /* the highest so far, if ids are integers */
} Recruiter;

typedef struct Draft
{
	Roster *roster;
	Recruiter *recruiter;
	Process *process;
	TupleDesc desc;
	Row row;
	Bitmapset *open; /* columns that may still be changed */
	int number;
} Draft;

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
	return DatumGetTimestampTz(time) >= world->as_of && DatumGetTimestampTz(time) < world->until;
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

/* Sets the column if the model allows that value there. */
static bool
assign(Draft *draft, AttrNumber column, const Const *value, const char *text)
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
		if (assign(draft, column, value, NULL))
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
	       assign(draft, net->id_column, NULL, psprintf(INT64_FORMAT, ++recruiter->last_id));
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

static Const *
moment(TimestampTz time)
{
	return makeConst(TIMESTAMPTZOID, -1, InvalidOid, sizeof(TimestampTz), TimestampTzGetDatum(time),
	                 false, FLOAT8PASSBYVAL);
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
		if (assign_first(draft, column, values_near(type, moment(draft->roster->world->as_of), 2)))
			return true;
	}
	else if ((usual = values_unusual(type, 0, draft->number)) && assign(draft, column, usual, NULL))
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

static bool
generate(Draft *draft)
{
	return world_attempt(draft->roster->world, generate_columns, draft) == NULL;
}

/* The wishes about open columns that the row does not grant. */
static List *
unmet_wishes(Draft *draft)
{
	List *unmet = NIL;

	if (!generate(draft))
		return draft->recruiter->wishes.wishes;
	foreach_ptr (Wish, wish, draft->recruiter->wishes.wishes)
		if (bms_overlap(wish->columns, draft->open) &&
		    !wish_is_granted(draft->roster->world, wish, draft->row))
			unmet = lappend(unmet, wish);
	return unmet;
}

static bool
assign_sample(Draft *draft, List *columns, List *sample)
{
	foreach_int (column, columns)
		if (bms_is_member(column, draft->open) &&
		    !assign(draft, column, NULL, list_nth(sample, foreach_current_index(column))))
			return false;
	return true;
}

/* Points the key's open columns at the referenced row that grants most wishes, and fixes them. */
static void
follow_reference(Draft *draft, Reference *reference)
{
	List *columns = reference->key.columns;
	Bitmapset *open = NULL;

	foreach_int (column, columns)
		if (bms_is_member(column, draft->open))
			open = bms_add_member(open, column);
	if (open == NULL)
		return;

	List *samples = reference_samples(draft->roster, reference, draft->row, open);
	List *best = NIL;
	int fewest = PG_INT32_MAX;

	for (int i = 0; i < list_length(samples) && fewest > 0; i++)
	{
		List *sample = list_nth(samples, (draft->number + i) % list_length(samples));
		int unmet =
			assign_sample(draft, columns, sample) ? list_length(unmet_wishes(draft)) : fewest;

		if (unmet < fewest)
			best = sample;
		fewest = Min(fewest, unmet);
	}

	AttrNumber first = bms_next_member(open, -1);
	ValueType type = column_base_type(draft->desc, first);

	if (best ? assign_sample(draft, columns, best)
	         : assign(draft, first, makeNullConst(type.type, type.typmod, type.collation), NULL))
		draft->open = bms_del_members(draft->open, open);
}

static Const *
value_as_const(TupleDesc desc, Row row, AttrNumber column)
{
	Form_pg_attribute form = TupleDescAttr(desc, column - 1);
	ValueType type = column_base_type(desc, column);

	return makeConst(type.type, type.typmod, type.collation, form->attlen, row.values[column - 1],
	                 row.nulls[column - 1], form->attbyval);
}

/* Looks for a value of the column that leaves fewer wishes unmet than that. */
static bool
improve_column(Draft *draft, Wish *wish, AttrNumber column, int unmet)
{
	Const *former = value_as_const(draft->desc, draft->row, column);
	List *constants = list_copy(wish->constants);

	foreach_member (other, wish->columns)
		if (other != column && !draft->row.nulls[other - 1])
			constants = lappend(constants, value_as_const(draft->desc, draft->row, other));
	foreach_node (Const, value, candidates_for(draft->desc, column, draft->number, constants))
		if (assign(draft, column, value, NULL) && list_length(unmet_wishes(draft)) < unmet)
			return true;
	draft->row.values[column - 1] = former->constvalue;
	draft->row.nulls[column - 1] = former->constisnull;
	return false;
}

static bool
improve(Draft *draft)
{
	List *unmet = unmet_wishes(draft);

	foreach_ptr (Wish, wish, unmet)
		foreach_member (column, wish->columns)
			if (bms_is_member(column, draft->open) &&
			    improve_column(draft, wish, column, list_length(unmet)))
				return true;
	return false;
}

static bool
fill_row(Draft *draft, Const **inputs)
{
	Roster *roster = draft->roster;

	for (AttrNumber column = 1; column <= draft->desc->natts; column++)
	{
		if (TupleDescAttr(draft->desc, column - 1)->attisdropped ||
		    draft->recruiter->generated[column - 1] || column == roster->net->place_column)
			continue;
		if (inputs[column - 1] == NULL)
			draft->open = bms_add_member(draft->open, column);
		if (inputs[column - 1] ? !assign(draft, column, inputs[column - 1], NULL)
		                       : !fill_column(draft, column))
			return false;
	}
	draft->row.values[roster->net->place_column - 1] = roster->places[draft->process->start].value;
	draft->row.nulls[roster->net->place_column - 1] = false;
	return true;
}

static Member *
recruit(Roster *roster, Process *process, Const **inputs)
{
	Recruiter *recruiter = recruiter_of(roster);
	Draft draft = {.roster = roster,
	               .recruiter = recruiter,
	               .process = process,
	               .desc = roster->net->desc,
	               .row = row_of_nulls(roster->net->desc->natts),
	               .number = recruiter->count++};

	if (!roster_can_store(roster, process->start) || !fill_row(&draft, inputs))
		return NULL;

	Bitmapset *filled = bms_copy(draft.open);

	foreach_ptr (Reference, reference, recruiter->wishes.references)
		follow_reference(&draft, reference);
	while (improve(&draft))
		;
	if (!generate(&draft))
		return NULL;

	Member *member = member_make(roster, process, draft.row, NO_PLACE);

	roster_id_use(roster, member->actor.id)->promised = true;
	MemoryContextSwitchTo(roster->world->context);
	member->filled = bms_copy(filled);
	return member;
}

Actor *
world_new_actor(World *world, Process *process, Const **inputs)
{
	if (process->closed)
		return NULL;
	MemoryContextReset(world->scratch);

	MemoryContext context = MemoryContextSwitchTo(world->scratch);
	Member *member = recruit(roster_of(world, process->net), process, inputs);

	MemoryContextSwitchTo(context);
	return member ? &member->actor : NULL;
}

Const **
recruit_inputs_like(Member *member)
{
	Net *net = member->actor.net;
	Const **inputs = palloc0(sizeof(Const *) * net->desc->natts);
	Bitmapset *renewed = bms_make_singleton(net->id_column);

	foreach_ptr (Wish, wish, member->roster->recruiter->wishes.wishes)
		if (wish->key)
			renewed = bms_join(renewed, bms_intersect(wish->columns, member->filled));
	for (AttrNumber column = 1; column <= net->desc->natts; column++)
		if (!TupleDescAttr(net->desc, column - 1)->attisdropped && !bms_is_member(column, renewed))
			inputs[column - 1] =
				value_as_const(net->desc, (Row){member->actor.values, member->actor.nulls}, column);
	return inputs;
}
