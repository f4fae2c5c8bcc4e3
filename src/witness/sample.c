/* A sample of the new instances that a process can start, for exploring. */
#include "postgres.h"

#include "common/hashfn.h"
#include "nodes/makefuncs.h"

#include "common/compat.h"
#include "simulate/candidates.h"
#include "simulate/instance.h"
#include "witness/witness.h"

/* A NULL pointer leaves the value to the simulation. */
static List *
values_for(Target *target, AttrNumber column)
{
	TupleDesc desc = target->table->desc;
	ValueType type = column_base_type(desc, column);
	bool are_few = values_kind(type.type) == VALUES_FEW;
	List *values = are_few ? list_copy(values_all(type)) : list_make1(NULL);

	foreach_node (Const, constant, are_few ? NIL : constants_of_interest(target, column))
	{
		Const *value = values_fit(type, constant);

		if (value)
			values = lappend(values, value);
	}
	return TupleDescAttr(desc, column - 1)->attnotnull
	           ? values
	           : lappend(values, makeNullConst(type.type, type.typmod, type.collation));
}

/* All combinations of the values if those are few, and otherwise a pseudo-random choice of them. */
List *
sample_new_instances(Simulation *sim, Process *process, int limit)
{
	Net *net = process->net;
	Target *target = simulated_net(sim, net)->target;
	List **choices = palloc0(sizeof(List *) * net->desc->natts);
	double combinations = 1;
	List *instances = NIL;

	for (int column = 1; column <= net->desc->natts; column++)
	{
		if (TupleDescAttr(net->desc, column - 1)->attisdropped || column == net->id_column ||
		    column == net->place_column || target->generated[column - 1] ||
		    bms_is_member(column, target->irrelevant))
			continue;
		choices[column - 1] = values_for(target, column);
		combinations *= Max(list_length(choices[column - 1]), 1);
	}
	for (int n = 0; n < Min(combinations, limit); n++)
	{
		Const **inputs = palloc0(sizeof(Const *) * net->desc->natts);
		uint32 rest = n;

		for (int i = 0; i < net->desc->natts; i++)
		{
			if (choices[i] == NIL)
				continue;
			if (combinations > limit && n > 0)
				rest = hash_bytes_uint32(n * net->desc->natts + i);
			inputs[i] = list_nth(choices[i], (int) (rest % list_length(choices[i])));
			rest /= list_length(choices[i]);
		}

		Instance *instance = simulation_new_instance(sim, process, inputs);

		if (instance)
			instances = lappend(instances, instance);
	}
	return instances;
}
