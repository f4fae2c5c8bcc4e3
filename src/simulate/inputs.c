/*
 * Making up the rows of new instances. Each open column gets a value that the model allows; then
 * values are exchanged, one column or foreign key at a time, while that grants more wishes.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "utils/memutils.h"

#include "common/compat.h"
#include "simulate/candidates.h"
#include "simulate/inputs.h"
#include "simulate/new_row.h"

/* The wishes about open columns that the row does not grant. */
static List *
unmet_wishes(Draft *draft)
{
	List *unmet = NIL;

	if (!draft_generate(draft))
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
		    !draft_assign(draft, column, NULL, list_nth(sample, foreach_current_index(column))))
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
	         : draft_assign(draft, first, makeNullConst(type.type, type.typmod, type.collation),
	                        NULL))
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
		if (draft_assign(draft, column, value, NULL) && list_length(unmet_wishes(draft)) < unmet)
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

static Member *
recruit(Roster *roster, Process *process, Const **inputs)
{
	Draft *draft = draft_make(roster, process, inputs);

	if (draft == NULL)
		return NULL;

	Bitmapset *filled = bms_copy(draft->open);

	foreach_ptr (Reference, reference, draft->recruiter->wishes.references)
		follow_reference(draft, reference);
	while (improve(draft))
		;
	if (!draft_generate(draft))
		return NULL;

	Member *member = member_make(roster, process, draft->row, NO_PLACE);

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
	for (int column = 1; column <= net->desc->natts; column++)
		if (!TupleDescAttr(net->desc, column - 1)->attisdropped && !bms_is_member(column, renewed))
			inputs[column - 1] =
				value_as_const(net->desc, (Row){member->actor.values, member->actor.nulls}, column);
	return inputs;
}
