/* The relations that steps change: written tables, and those that hold instances. */
#include "postgres.h"

#include "access/relation.h"
#include "catalog/pg_class.h"
#include "catalog/pg_inherits.h"
#include "nodes/makefuncs.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "catalog/partitions.h"
#include "common/compat.h"
#include "simulate/fidelity.h"
#include "simulate/relevance.h"
#include "simulate/target.h"
#include "simulate/view_table.h"

bool
is_not_null_check(const Node *check)
{
	return IsA(check, NullTest) && IsA(((const NullTest *) check)->arg, Var) &&
	       ((const NullTest *) check)->nulltesttype == IS_NOT_NULL;
}

/* True of the rows that some existing partition takes. */
static Expr *
routing_of(Oid relid)
{
	Relation root = relation_open(relid, AccessShareLock);
	List *bounds = NIL;

	foreach_oid (member, find_all_inheritors(relid, AccessShareLock, NULL))
	{
		Relation leaf = relation_open(member, NoLock);

		if (leaf->rd_rel->relkind != RELKIND_PARTITIONED_TABLE)
		{
			Expr *bound = partition_bound(leaf, root);

			bounds = lappend(bounds, bound ? (Node *) bound : makeBoolConst(true, false));
		}
		relation_close(leaf, NoLock);
	}
	relation_close(root, NoLock);
	return make_orclause(lappend(bounds, makeBoolConst(false, false)));
}

static void
prepare_checks(Target *target)
{
	Table *table = target->table;
	Expr *acceptance = make_ands_explicit(table->checks);
	Expr *routing = table->partitioned ? routing_of(table->relid) : NULL;

	target->accepts = calculation_make(acceptance, table->desc);
	target->dependencies = dependencies_of((Node *) acceptance, NIL);
	fidelity_prepare(target->sim, target->dependencies);
	foreach_ptr (Node, check, table->checks)
		if (!is_not_null_check(check))
			target->checked = bms_join(target->checked, columns_in(check, table->desc));
	target->routing = routing;
	if (routing)
		target->has_partition = calculation_make(routing, table->desc);
}

static UniqueKey *
unique_key_make(Target *target, Key *key)
{
	Table *table = target->table;
	UniqueKey *unique = palloc(sizeof(UniqueKey));

	unique->key = key;
	unique->columns =
		columns_in((Node *) list_make2(key->expressions, key->predicate), table->desc);
	unique->index = row_index_make(overlay_of(target->sim, table->relid, table->partitioned), key);
	return unique;
}

/* A step sets these, whatever a view computes them from. */
static bool
is_set_by_steps(const Model *model, Oid relid, AttrNumber column)
{
	foreach_ptr (Net, net, model->nets)
		foreach_ptr (Process, process, net->relid == relid ? net->processes : NIL)
			if (column == net->id_column || column == net->place_column ||
			    column == process->time_column)
				return true;
	return false;
}

static Target *
target_make(Simulation *sim, Oid relid)
{
	Target *target = palloc0(sizeof(Target));
	char kind = get_rel_relkind(relid);
	Expr *filter = NULL;
	Table *table = kind == RELKIND_VIEW || kind == RELKIND_MATVIEW ? view_as_table(relid, &filter)
	                                                               : table_describe(relid);

	target->sim = sim;
	target->table = table;
	target->overlay = overlay_of(sim, relid, true);
	target->filter = filter;
	target->shows = filter ? calculation_make(filter, table->desc) : NULL;
	target->printer = printer_make(table->desc, relid);
	target->generated = palloc0(sizeof(Calculation *) * table->desc->natts);
	for (int i = 0; i < table->desc->natts; i++)
		if (table->defaults[i].kind == DEFAULT_GENERATED &&
		    !(kind == RELKIND_VIEW && is_set_by_steps(sim->model, relid, i + 1)))
			target->generated[i] = calculation_make(table->defaults[i].expression, table->desc);
	foreach_ptr (Key, key, table->keys)
		target->keys = lappend(target->keys, unique_key_make(target, key));
	prepare_checks(target);
	target->irrelevant =
		bms_difference(bms_add_range(NULL, 1, table->desc->natts), relevant_columns(target));
	return target;
}

Target *
target_of(Simulation *sim, Oid relid)
{
	foreach_ptr (Target, known, sim->targets)
		if (known->table->relid == relid)
			return known;

	MemoryContext context = MemoryContextSwitchTo(sim->context);
	Target *target = target_make(sim, relid);

	sim->targets = lappend(sim->targets, target);
	MemoryContextSwitchTo(context);
	return target;
}

void
target_generate(Target *target, Row row)
{
	for (int i = 0; i < target->table->desc->natts; i++)
		if (target->generated[i])
			row.values[i] = calculation_value(target->generated[i], row, &row.nulls[i]);
}
