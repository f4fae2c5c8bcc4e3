/* Which columns can make a difference to the report or to a step. */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "miscadmin.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "catalog/parse.h"
#include "common/compat.h"
#include "simulate/relevance.h"
#include "simulate/usage.h"
#include "simulate/view_table.h"

/* What the simulation's SQL does with the columns of one relation. */
typedef struct ColumnReads
{
	Oid relid;
	Bitmapset *read;
	Bitmapset *given; /* values by some write, rather than left to their defaults */
} ColumnReads;

static void
note_columns(Simulation *sim, Oid relid, const Bitmapset *read, List *given)
{
	MemoryContext context = MemoryContextSwitchTo(sim->context);
	ColumnReads *reads = NULL;

	foreach_ptr (ColumnReads, known, sim->column_reads)
		if (known->relid == relid)
			reads = known;
	if (reads == NULL)
	{
		reads = palloc0(sizeof(ColumnReads));
		reads->relid = relid;
		sim->column_reads = lappend(sim->column_reads, reads);
	}
	reads->read = bms_add_members(reads->read, read);
	foreach_int (column, given)
		reads->given = bms_add_member(reads->given, column);
	MemoryContextSwitchTo(context);
}

/* Views are expanded for the tables beneath, and instances views also count in their own right. */
static void
note_query(Simulation *sim, Query *query)
{
	List *kept = instance_relations(sim->model);

	if (query == NULL)
		return;
	foreach_ptr (ScanUsage, scan, usage_of(views_expand(query, kept), USE_ANY).scans)
		note_columns(sim, scan->rte->relid, scan_columns(scan), NIL);
	foreach_ptr (TableRead, read, dependencies_of((Node *) query, kept)->reads)
		if (read->through)
			note_columns(sim, read->relid,
			             bms_add_range(NULL, 1, relation_columns(read->relid)->natts), NIL);
}

static void
note_write(Simulation *sim, const Write *write)
{
	note_query(sim, write->source);
	note_columns(sim, write->target, NULL, write->columns);
	if (write->on_conflict)
		note_write(sim, write->on_conflict);
}

/* The new value of a column that a change rule does not choose may be the stored one. */
static Bitmapset *
stored_inputs(const Net *net, const Action *action)
{
	Bitmapset *columns = NULL;

	if (!net_is_change_rule(net))
		return bms_copy(action->inputs);
	foreach_member (input, action->inputs)
	{
		int column = input - new_row_parameter(net, 0);

		if (column <= 0)
			columns = bms_add_member(columns, input);
		else if (!list_member_int(((Write *) linitial(action->writes))->columns, column))
			columns = bms_add_member(columns, column);
	}
	return columns;
}

static void
note_transition(Simulation *sim, Transition *transition)
{
	Net *net = transition->process->net;
	Action *action = transition_action(transition);

	note_query(sim, action->condition);
	note_columns(sim, net->relid, stored_inputs(net, action), NIL);
	foreach_ptr (Write, write, action->writes)
		note_write(sim, write);
}

static void
note_net(Simulation *sim, const Net *net)
{
	note_columns(sim, net->relid,
	             bms_add_member(bms_make_singleton(net->id_column), net->place_column), NIL);
	if (get_rel_relkind(net->relid) == RELKIND_VIEW)
		foreach_ptr (ScanUsage, scan, usage_of(view_query(net->relid), USE_ANY).scans)
			note_columns(sim, scan->rte->relid, scan_columns(scan), NIL);
}

static void
note_all_reads(Simulation *sim)
{
	MemoryContext work = AllocSetContextCreate(sim->context, "mdbp reads", ALLOCSET_DEFAULT_SIZES);
	List *nets = NIL;

	foreach_ptr (Transition, transition, sim->transitions)
	{
		(void) transition_action(transition);
		nets = list_append_unique_ptr(nets, transition->process->net);

		MemoryContext context = MemoryContextSwitchTo(work);

		CHECK_FOR_INTERRUPTS();
		note_transition(sim, transition);
		MemoryContextSwitchTo(context);
		MemoryContextReset(work);
	}
	MemoryContextDelete(work);
	foreach_ptr (Net, net, nets)
		if (!net_is_change_rule(net))
			note_net(sim, net);
	note_query(sim, sim->report_query);
}

/* The columns in which every inserted row gets a value of its own. */
static Bitmapset *
fresh_columns(const Table *table, const Bitmapset *given)
{
	Bitmapset *fresh = NULL;

	for (int i = 0; i < table->desc->natts; i++)
		if (!bms_is_member(i + 1, given) &&
		    (table->defaults[i].kind == DEFAULT_SEQUENCE ||
		     contain_volatile_functions((Node *) table->defaults[i].expression)))
			fresh = bms_add_member(fresh, i + 1);
	return fresh;
}

static bool
key_has_effect(const Target *target, const ForeignKey *key)
{
	foreach_ptr (Cascade, cascade, table_cascades(key->referenced))
		if (tables_share_rows(cascade->table, target->table->relid))
			return true;
	return target->sim->enforces_references;
}

/* A key of one fresh column is left out, or the order of any two INSERTs would matter. */
static Bitmapset *
constrained_columns(Target *target, const Bitmapset *fresh)
{
	Table *table = target->table;
	Bitmapset *columns = bms_copy(target->checked);

	/* Without a key, whether a row is skipped as identical depends on all of it. */
	if (fresh == NULL && table_row_key(table) == NIL)
		return bms_add_range(NULL, 1, table->desc->natts);
	foreach_ptr (UniqueKey, key, target->keys)
		if (bms_num_members(key->columns) > 1 || !bms_is_subset(key->columns, fresh))
			columns = bms_add_members(columns, key->columns);
	foreach_ptr (Cascade, cascade, table_cascades(table->relid))
		foreach_int (column, cascade->key.referenced_columns)
			columns = bms_add_member(columns, column);
	foreach_ptr (ForeignKey, key, table->foreign_keys)
		foreach_int (column, key_has_effect(target, key) ? key->columns : NIL)
			columns = bms_add_member(columns, column);
	for (int i = 0; i < table->desc->natts; i++)
		if (target->generated[i])
			columns =
				bms_join(columns, columns_in((Node *) table->defaults[i].expression, table->desc));
	return columns;
}

Bitmapset *
relevant_columns(Target *target)
{
	Simulation *sim = target->sim;
	Table *table = target->table;
	Bitmapset *read = NULL;
	Bitmapset *given = NULL;

	if (sim->column_reads == NIL)
		note_all_reads(sim);
	foreach_ptr (ColumnReads, reads, sim->column_reads)
	{
		if (!tables_share_rows(reads->relid, table->relid))
			continue;
		/* A relative may have keys and bounds of its own. */
		if (reads->relid != table->relid)
			return bms_add_range(NULL, 1, table->desc->natts);
		read = reads->read;
		given = reads->given;
	}
	return bms_union(read, constrained_columns(target, fresh_columns(table, given)));
}
