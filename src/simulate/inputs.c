/*
 * Making up the rows of new instances. Each open column gets a value that the model allows; then
 * values are exchanged, one column or foreign key at a time, while that grants more soft
 * constraints.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "utils/memutils.h"

#include "common/compat.h"
#include "simulate/candidates.h"
#include "simulate/inputs.h"
#include "simulate/new_row.h"

/* The soft constraints about open columns that the row does not grant. */
static List *
unmet_constraints(NewRow *new_row)
{
	List *unmet = NIL;

	if (!new_row_generate(new_row))
		return new_row->generator->constraints.constraints;
	foreach_ptr (SoftConstraint, constraint, new_row->generator->constraints.constraints)
		if (bms_overlap(constraint->columns, new_row->open) &&
		    !soft_constraint_holds(new_row->marking->sim, constraint, new_row->row))
			unmet = lappend(unmet, constraint);
	return unmet;
}

static bool
assign_sample(NewRow *new_row, List *columns, List *sample)
{
	foreach_int (column, columns)
		if (bms_is_member(column, new_row->open) &&
		    !new_row_assign(new_row, column, NULL, list_nth(sample, foreach_current_index(column))))
			return false;
	return true;
}

/* Points the key's open columns at the referenced row that grants most soft constraints, and fixes
 * them. */
static void
follow_reference(NewRow *new_row, Reference *reference)
{
	List *columns = reference->key.columns;
	Bitmapset *open = NULL;

	foreach_int (column, columns)
		if (bms_is_member(column, new_row->open))
			open = bms_add_member(open, column);
	if (open == NULL)
		return;

	List *samples = reference_samples(new_row->marking, reference, new_row->row, open);
	List *best = NIL;
	int fewest = PG_INT32_MAX;

	for (int i = 0; i < list_length(samples) && fewest > 0; i++)
	{
		List *sample = list_nth(samples, (new_row->number + i) % list_length(samples));
		int unmet = assign_sample(new_row, columns, sample)
		                ? list_length(unmet_constraints(new_row))
		                : fewest;

		if (unmet < fewest)
			best = sample;
		fewest = Min(fewest, unmet);
	}

	AttrNumber first = bms_next_member(open, -1);
	ValueType type = column_base_type(new_row->desc, first);

	if (best ? assign_sample(new_row, columns, best)
	         : new_row_assign(new_row, first, makeNullConst(type.type, type.typmod, type.collation),
	                          NULL))
		new_row->open = bms_del_members(new_row->open, open);
}

static Const *
value_as_const(TupleDesc desc, Row row, AttrNumber column)
{
	Form_pg_attribute form = TupleDescAttr(desc, column - 1);
	ValueType type = column_base_type(desc, column);

	return makeConst(type.type, type.typmod, type.collation, form->attlen, row.values[column - 1],
	                 row.nulls[column - 1], form->attbyval);
}

/* Looks for a value of the column that leaves fewer soft constraints unmet than that. */
static bool
improve_column(NewRow *new_row, SoftConstraint *constraint, AttrNumber column, int unmet)
{
	Const *former = value_as_const(new_row->desc, new_row->row, column);
	List *constants = list_copy(constraint->constants);

	foreach_member (other, constraint->columns)
		if (other != column && !new_row->row.nulls[other - 1])
			constants = lappend(constants, value_as_const(new_row->desc, new_row->row, other));
	foreach_node (Const, value, candidates_for(new_row->desc, column, new_row->number, constants))
		if (new_row_assign(new_row, column, value, NULL) &&
		    list_length(unmet_constraints(new_row)) < unmet)
			return true;
	new_row->row.values[column - 1] = former->constvalue;
	new_row->row.nulls[column - 1] = former->constisnull;
	return false;
}

static bool
improve(NewRow *new_row)
{
	List *unmet = unmet_constraints(new_row);

	foreach_ptr (SoftConstraint, constraint, unmet)
		foreach_member (column, constraint->columns)
			if (bms_is_member(column, new_row->open) &&
			    improve_column(new_row, constraint, column, list_length(unmet)))
				return true;
	return false;
}

static TrackedInstance *
generate_instance(Marking *marking, Process *process, Const **inputs)
{
	NewRow *new_row = new_row_make(marking, process, inputs);

	if (new_row == NULL)
		return NULL;

	Bitmapset *filled = bms_copy(new_row->open);

	foreach_ptr (Reference, reference, new_row->generator->constraints.references)
		follow_reference(new_row, reference);
	while (improve(new_row))
		;
	if (!new_row_generate(new_row))
		return NULL;

	TrackedInstance *tracked = tracked_make(marking, process, new_row->row, NO_PLACE);

	marking_id_use(marking, tracked->instance.id)->promised = true;
	MemoryContextSwitchTo(marking->sim->context);
	tracked->filled = bms_copy(filled);
	return tracked;
}

Instance *
simulation_new_instance(Simulation *sim, Process *process, Const **inputs)
{
	if (process->closed)
		return NULL;
	MemoryContextReset(sim->scratch);

	MemoryContext context = MemoryContextSwitchTo(sim->scratch);
	TrackedInstance *tracked = generate_instance(marking_of(sim, process->net), process, inputs);

	MemoryContextSwitchTo(context);
	return tracked ? &tracked->instance : NULL;
}

Const **
inputs_like(TrackedInstance *tracked)
{
	Net *net = tracked->instance.net;
	Const **inputs = palloc0(sizeof(Const *) * net->desc->natts);
	Bitmapset *renewed = bms_make_singleton(net->id_column);

	foreach_ptr (SoftConstraint, constraint, tracked->marking->generator->constraints.constraints)
		if (constraint->key)
			renewed = bms_join(renewed, bms_intersect(constraint->columns, tracked->filled));
	for (int column = 1; column <= net->desc->natts; column++)
		if (!TupleDescAttr(net->desc, column - 1)->attisdropped && !bms_is_member(column, renewed))
			inputs[column - 1] = value_as_const(
				net->desc, (Row){tracked->instance.values, tracked->instance.nulls}, column);
	return inputs;
}
