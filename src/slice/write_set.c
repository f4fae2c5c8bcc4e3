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
		Derivation *column = palloc(sizeof(Derivation));
		Var *var = column_of(1, net->desc, (AttrNumber) i);

		*column = (Derivation){(Node *) var, list_make1(var)};
		lineage->columns = lappend(lineage->columns, column);
	}
	return lineage;
}

static void
trace_view(Footprint *footprint)
{
	Relation view = table_open(footprint->net->relid, AccessShareLock);
	Query *definition = view_definition(view);

	table_close(view, NoLock);
	footprint->survey = survey((Node *) definition, NIL);
	footprint->definition = views_expand(definition, NIL);
	footprint->lineage = lineage_of(footprint->definition);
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
lookup_of(const Footprint *footprint, int varno)
{
	foreach_ptr (Lookup, lookup, footprint->lookups)
		if (lookup->key->varno == varno)
			return lookup;
	return NULL;
}

/*
 * The column that a step sets so that this one shows another place. A row that is looked up is
 * a dictionary entry, unless it is found by the id: then it holds the instance's own state.
 */
static Var *
column_behind(const Footprint *footprint, Var *shown, List *id)
{
	const Lookup *lookup;

	while ((lookup = lookup_of(footprint, shown->varno)) && !list_member(id, lookup->from))
		shown = lookup->from;
	return shown;
}

/* What triggers and generated columns change along with the place. */
static void
add_companions(Footprint *footprint)
{
	Table *table = table_describe(lineage_relid(footprint->lineage, footprint->home));

	foreach_member (column, side_effects_of(table->relid, CMD_UPDATE).columns)
		if (column > 0 && !TupleDescAttr(table->desc, column - 1)->attisdropped)
			footprint->changing = lappend(
				footprint->changing, column_of(footprint->home, table->desc, (AttrNumber) column));
	for (int i = 1; i <= table->desc->natts; i++)
	{
		if (!TupleDescAttr(table->desc, i - 1)->attgenerated)
			continue;
		foreach_node (Var, source, pull_var_clause((Node *) table->defaults[i - 1].expression, 0))
			if (footprint_changes_column(footprint, table->relid, source->varattno))
				footprint->changing = list_append_unique(
					footprint->changing, column_of(footprint->home, table->desc, (AttrNumber) i));
	}
}

static void
trace_columns(Footprint *footprint)
{
	const Derivation *id = list_nth(footprint->lineage->columns, footprint->net->id_column - 1);
	const Derivation *place =
		list_nth(footprint->lineage->columns, footprint->net->place_column - 1);

	footprint->home = only_table(id->sources);
	if (footprint->home == 0)
		return;
	footprint->lookups = lineage_lookups(footprint->lineage, footprint->home);
	foreach_node (Var, column, list_difference(place->sources, id->sources))
		footprint->changing =
			list_append_unique(footprint->changing, column_behind(footprint, column, id->sources));
	footprint->at_home =
		place->expression != NULL && only_table(footprint->changing) == footprint->home;
	add_companions(footprint);
}

Footprint *
footprint_of(const Net *net)
{
	Footprint *footprint = palloc0(sizeof(Footprint));

	footprint->net = net;
	if (net_is_view(net))
		trace_view(footprint);
	else
		footprint->lineage = table_lineage(net);
	trace_columns(footprint);
	if (footprint->at_home || footprint->definition == NULL)
		footprint->tables = list_make1_oid(lineage_relid(footprint->lineage, footprint->home));
	else
		foreach_ptr (TableRead, read, footprint->survey->reads)
			footprint->tables = list_append_unique_oid(footprint->tables, read->relid);
	return footprint;
}

/* Relatives share column names, but not attribute numbers. */
bool
footprint_changes_column(const Footprint *footprint, Oid relid, AttrNumber column)
{
	foreach_node (Var, var, footprint->net->transitions ? footprint->changing : NIL)
	{
		Oid table = lineage_relid(footprint->lineage, var->varno);

		if (tables_share_rows(table, relid) &&
		    (column <= 0 || var->varattno <= 0 ||
		     get_attnum(table, get_attname(relid, column, false)) == var->varattno))
			return true;
	}
	return false;
}

/* A column also changes when the key that its row is looked up by does. */
static bool
follows_place(const Footprint *footprint, const Var *column)
{
	const Lookup *lookup = lookup_of(footprint, column->varno);

	check_stack_depth();
	return footprint_changes_column(footprint, lineage_relid(footprint->lineage, column->varno),
	                                column->varattno) ||
	       (lookup != NULL && follows_place(footprint, lookup->from));
}

bool
footprint_changes(const Footprint *footprint, const Derivation *value)
{
	foreach_node (Var, column, value->sources)
		if (follows_place(footprint, column))
			return true;
	return false;
}

bool
footprint_changes_membership(const Footprint *footprint)
{
	List *tests = list_copy(footprint->lineage->filters);

	foreach_ptr (Lookup, lookup, footprint->lookups)
		tests = list_delete_ptr(tests, lookup->filter);
	foreach_ptr (Derivation, test, tests)
		if (footprint_changes(footprint, test))
			return true;
	return false;
}
