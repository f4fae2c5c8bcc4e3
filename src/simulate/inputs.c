/*
 * Making up the rows of new instances. Each open column gets a value that the model allows; then
 * values are exchanged, one column or foreign key at a time, while that meets more soft
 * constraints.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "utils/datum.h"
#include "utils/memutils.h"

#include "common/compat.h"
#include "simulate/candidates.h"
#include "simulate/change.h"
#include "simulate/inputs.h"
#include "simulate/new_row.h"

/* The soft constraints about open columns that the row does not meet. */
static List *
unmet_constraints(NewRow *new_row)
{
	List *unmet = NIL;

	if (!new_row_generate(new_row))
		return new_row->generator->constraints.constraints;
	foreach_ptr (SoftConstraint, constraint, new_row->generator->constraints.constraints)
		if (bms_overlap(constraint->columns, new_row->open) &&
		    !soft_constraint_holds(new_row->simulated->sim, constraint, new_row->row))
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

/* Points the key's open columns at the referenced row that meets most soft constraints, and fixes
 * them. */
static void
follow_reference(NewRow *new_row, InputReference *reference)
{
	List *columns = reference->key.columns;
	Bitmapset *open = NULL;

	foreach_int (column, columns)
		if (bms_is_member(column, new_row->open))
			open = bms_add_member(open, column);
	if (open == NULL)
		return;

	List *samples = reference_samples(new_row->simulated, reference, new_row->row, open);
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

/* Looks for a value of the column that leaves fewer soft constraints unmet than that. */
static bool
improve_column(NewRow *new_row, SoftConstraint *constraint, AttrNumber column, int unmet)
{
	Const *former = column_as_const(new_row->desc, new_row->row, column);
	List *constants = list_copy(constraint->constants);

	foreach_member (other, constraint->columns)
		if (other != column && !new_row->row.nulls[other - 1])
			constants = lappend(constants, column_as_const(new_row->desc, new_row->row, other));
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

static bool
takes_part_in_generation(const Target *target, AttrNumber column)
{
	Table *table = target->table;

	for (int i = 0; i < table->desc->natts; i++)
		if (target->generated[i] &&
		    (i + 1 == column ||
		     bms_is_member(column,
		                   columns_in((Node *) table->defaults[i].expression, table->desc))))
			return true;
	return false;
}

static Instance *
generate_instance(SimulatedNet *simulated, Process *process, Const **inputs)
{
	NewRow *new_row = new_row_make(simulated, process, inputs);

	if (new_row == NULL)
		return NULL;

	Bitmapset *filled = bms_copy(new_row->open);

	foreach_ptr (InputReference, reference, new_row->generator->constraints.references)
		follow_reference(new_row, reference);
	while (improve(new_row))
		;
	if (!new_row_generate(new_row))
		return NULL;

	Instance *instance = instance_make(simulated, process, new_row->row);

	net_id_use(simulated, instance->id)->promised = true;
	MemoryContextSwitchTo(simulated->sim->context);
	instance->filled = bms_copy(filled);
	instance->inputs = palloc0(sizeof(Const *) * new_row->desc->natts);
	foreach_ptr (InputReference, reference, new_row->generator->constraints.references)
		foreach_int (column, reference->key.columns)
			if (list_length(reference->key.columns) == 1 && column != simulated->net->id_column &&
			    !takes_part_in_generation(simulated->target, column))
				instance->inputs[column - 1] = column_as_const(
					new_row->desc, (Row){instance->values, instance->nulls}, column);
	return instance;
}

Instance *
simulation_new_instance(Simulation *sim, Process *process, Const **inputs)
{
	if (net_is_change_rule(process->net))
		return change_keep(sim,
		                   &(Instance){.net = process->net, .starter = process, .inputs = inputs});
	if (process->closed)
		return NULL;
	MemoryContextReset(sim->scratch);

	MemoryContext context = MemoryContextSwitchTo(sim->scratch);
	Instance *instance = generate_instance(simulated_net(sim, process->net), process, inputs);

	MemoryContextSwitchTo(context);
	return instance;
}

static void
resolve_reference(Simulation *sim, Instance *instance, const ForeignKey *key)
{
	AttrNumber column = linitial_int(key->columns);
	AttrNumber referenced = linitial_int(key->referenced_columns);
	const Const *value = instance->inputs[column - 1];
	Form_pg_attribute form = TupleDescAttr(instance->net->desc, column - 1);

	foreach_ptr (Target, target, sim->targets)
	{
		if (target->table->relid != key->referenced)
			continue;

		List *rows = rows_meant_by(target->overlay, referenced, value);
		Datum meant = rows == NIL
		                  ? value->constvalue
		                  : column_from_const(instance->net->desc, column,
		                                      column_as_const(target->table->desc,
		                                                      ((RowVersion *) linitial(rows))->row,
		                                                      referenced));

		if (value->constisnull ||
		    datum_image_eq(meant, instance->values[column - 1], form->attbyval, form->attlen))
			continue;

		MemoryContext context = MemoryContextSwitchTo(sim->context);

		instance->values[column - 1] = datumCopy(meant, form->attbyval, form->attlen);
		MemoryContextSwitchTo(context);
	}
}

void
inputs_resolve_references(SimulatedNet *simulated, Instance *instance)
{
	Bitmapset *resolved = NULL;

	foreach_ptr (InputReference, reference, simulated->generator->constraints.references)
	{
		AttrNumber column = linitial_int(reference->key.columns);

		if (list_length(reference->key.columns) > 1 || instance->inputs[column - 1] == NULL ||
		    bms_is_member(column, resolved))
			continue;
		resolve_reference(simulated->sim, instance, &reference->key);
		resolved = bms_add_member(resolved, column);
	}
}

/* The inputs that two instances cannot share, as far as they are free to differ. */
static Bitmapset *
unique_inputs(SimulatedNet *simulated, const Instance *instance, const Bitmapset *open)
{
	const Net *net = instance->net;
	Bitmapset *inputs = NULL;

	if (net_is_change_rule(net))
	{
		foreach_ptr (UniqueKey, key, simulated->target->keys)
			foreach_member (column, key->columns)
				inputs = bms_add_member(inputs, new_row_parameter(net, column));
		return bms_int_members(inputs, bms_union(instance->filled, open));
	}
	foreach_ptr (SoftConstraint, constraint, simulated->generator->constraints.constraints)
		if (constraint->key)
			inputs = bms_join(inputs, bms_intersect(constraint->columns, instance->filled));
	return bms_add_member(inputs, net->id_column);
}

Const **
inputs_like(Simulation *sim, const Instance *instance, const Bitmapset *open)
{
	Net *net = instance->net;
	Const **inputs = palloc0(sizeof(Const *) * net->desc->natts);
	Bitmapset *renewed = unique_inputs(simulated_net(sim, net), instance, open);
	Row row = {instance->values, instance->nulls};

	for (int number = 1; number <= net->desc->natts; number++)
	{
		if (TupleDescAttr(net->desc, number - 1)->attisdropped || bms_is_member(number, renewed))
			continue;
		inputs[number - 1] = instance->inputs[number - 1];
		if (!net_is_change_rule(net) ||
		    (bms_is_member(number, instance->filled) && !row.nulls[number - 1]))
			inputs[number - 1] = column_as_const(net->desc, row, number);
	}
	return inputs;
}
