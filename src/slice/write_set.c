/* Tracing a net's id and place to the columns that hold them. */
#include "postgres.h"

#include "access/table.h"
#include "optimizer/optimizer.h"

#include "catalog/parse.h"
#include "catalog/table.h"
#include "common/compat.h"
#include "effects/triggers.h"
#include "slice/obstacles.h"
#include "slice/write_set.h"

static Var *
column_of(int varno, TupleDesc desc, AttrNumber number)
{
	Form_pg_attribute column = TupleDescAttr(desc, number - 1);

	return makeVar(varno, number, column->atttypid, column->atttypmod, column->attcollation, 0);
}

static Lineage *
table_lineage(const Net *net)
{
	Lineage *lineage = palloc0(sizeof(Lineage));
	RangeTblEntry *rte = makeNode(RangeTblEntry);

	rte->relid = net->relid;
	lineage->tables = list_make1(rte);
	for (int i = 1; i <= net->desc->natts; i++)
	{
		ColumnLineage *column = palloc(sizeof(ColumnLineage));
		Var *var = column_of(1, net->desc, (AttrNumber) i);

		*column = (ColumnLineage){(Node *) var, list_make1(var)};
		lineage->columns = lappend(lineage->columns, column);
	}
	return lineage;
}

static void
trace_view(WriteSet *write_set)
{
	Query *definition = view_definition(write_set->net->relid);

	write_set->dependencies = dependencies_of((Node *) definition, NIL);
	write_set->definition = views_expand(definition, NIL);
	write_set->lineage = lineage_of(write_set->definition);
}

/* The one table that these Vars belong to, or 0. */
static int
only_table(List *vars)
{
	foreach_node (Var, var, vars)
		if (var->varno != linitial_node(Var, vars)->varno)
			return 0;
	return vars ? linitial_node(Var, vars)->varno : 0;
}

static const Lookup *
lookup_of(const WriteSet *write_set, int varno)
{
	foreach_ptr (Lookup, lookup, write_set->lookups)
		if (lookup->key->varno == varno)
			return lookup;
	return NULL;
}

/*
 * The column that a step sets so that this one shows another place. A row that is looked up is
 * a dictionary entry, unless it is found by the id: then it holds the instance's own state.
 */
static Var *
column_behind(const WriteSet *write_set, Var *shown, List *id)
{
	const Lookup *lookup;

	while ((lookup = lookup_of(write_set, shown->varno)) && !list_member(id, lookup->from))
		shown = lookup->from;
	return shown;
}

/* What triggers and generated columns change along with the place. */
static void
add_companions(WriteSet *write_set)
{
	Table *table = table_describe(lineage_relid(write_set->lineage, write_set->home));

	foreach_member (column, side_effects_of(table->relid, CMD_UPDATE).columns)
		if (column > 0 && !TupleDescAttr(table->desc, column - 1)->attisdropped)
			write_set->changing = lappend(
				write_set->changing, column_of(write_set->home, table->desc, (AttrNumber) column));
	for (int i = 1; i <= table->desc->natts; i++)
	{
		if (!TupleDescAttr(table->desc, i - 1)->attgenerated)
			continue;
		foreach_node (Var, source, pull_var_clause((Node *) table->defaults[i - 1].expression, 0))
			if (write_set_changes_column(write_set, table->relid, source->varattno))
				write_set->changing = list_append_unique(
					write_set->changing, column_of(write_set->home, table->desc, (AttrNumber) i));
	}
}

static void
trace_columns(WriteSet *write_set)
{
	const ColumnLineage *id = list_nth(write_set->lineage->columns, write_set->net->id_column - 1);
	const ColumnLineage *place =
		list_nth(write_set->lineage->columns, write_set->net->place_column - 1);

	write_set->home = only_table(id->sources);
	if (write_set->home == 0)
		return;
	write_set->lookups = lineage_lookups(write_set->lineage, write_set->home);
	foreach_node (Var, column, list_difference(place->sources, id->sources))
		write_set->changing =
			list_append_unique(write_set->changing, column_behind(write_set, column, id->sources));
	write_set->at_home =
		place->expression != NULL && only_table(write_set->changing) == write_set->home;
	add_companions(write_set);
}

WriteSet *
write_set_of(const Net *net)
{
	WriteSet *write_set = palloc0(sizeof(WriteSet));

	write_set->net = net;
	if (net_is_view(net))
		trace_view(write_set);
	else
		write_set->lineage = table_lineage(net);
	trace_columns(write_set);
	if (write_set->at_home || write_set->definition == NULL)
		write_set->tables = list_make1_oid(lineage_relid(write_set->lineage, write_set->home));
	else
		foreach_ptr (TableRead, read, write_set->dependencies->reads)
			write_set->tables = list_append_unique_oid(write_set->tables, read->relid);
	return write_set;
}

/* Relatives share column names, but not attribute numbers. */
bool
write_set_changes_column(const WriteSet *write_set, Oid relid, AttrNumber column)
{
	foreach_node (Var, var, write_set->net->transitions ? write_set->changing : NIL)
	{
		Oid table = lineage_relid(write_set->lineage, var->varno);

		if (tables_share_rows(table, relid) &&
		    (column <= 0 || var->varattno <= 0 ||
		     get_attnum(table, get_attname(relid, column, false)) == var->varattno))
			return true;
	}
	return false;
}

/* A column also changes when the key that its row is looked up by does. */
static bool
follows_place(const WriteSet *write_set, const Var *column)
{
	const Lookup *lookup = lookup_of(write_set, column->varno);

	check_stack_depth();
	return write_set_changes_column(write_set, lineage_relid(write_set->lineage, column->varno),
	                                column->varattno) ||
	       (lookup != NULL && follows_place(write_set, lookup->from));
}

bool
write_set_changes(const WriteSet *write_set, const ColumnLineage *value)
{
	foreach_node (Var, column, value->sources)
		if (follows_place(write_set, column))
			return true;
	return false;
}

bool
write_set_changes_membership(const WriteSet *write_set)
{
	List *tests = list_copy(write_set->lineage->filters);

	foreach_ptr (Lookup, lookup, write_set->lookups)
		tests = list_delete_ptr(tests, lookup->filter);
	foreach_ptr (ColumnLineage, test, tests)
		if (write_set_changes(write_set, test))
			return true;
	return false;
}
