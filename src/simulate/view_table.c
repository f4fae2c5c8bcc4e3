/* An instances view, described as if it were a table. */
#include "postgres.h"

#include "access/relation.h"
#include "catalog/pg_class.h"
#include "catalog/pg_inherits.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "rewrite/rewriteManip.h"
#include "utils/lsyscache.h"

#include "catalog/lineage.h"
#include "catalog/parse.h"
#include "common/compat.h"
#include "simulate/row.h"
#include "simulate/view_table.h"

typedef struct Renaming
{
	const Lineage *lineage;
	TupleDesc desc;
	bool failed;
} Renaming;

Query *
view_query(Oid view)
{
	Query *definition = view_definition(view);

	return views_expand(definition, NIL);
}

/* The view's attribute number for a column of one of its tables, or 0. */
static AttrNumber
shown_as(const Renaming *renaming, int varno, AttrNumber attnum)
{
	foreach_ptr (ColumnLineage, column, renaming->lineage->columns)
	{
		const Var *var = (Var *) column->expression;

		if (foreach_current_index(column) < renaming->desc->natts && var && IsA(var, Var) &&
		    (int) var->varno == varno && var->varattno == attnum)
			return foreach_current_index(column) + 1;
	}
	return InvalidAttrNumber;
}

static Node *
rename_columns(Node *node, void *context)
{
	Renaming *renaming = context;

	if (node == NULL || !IsA(node, Var))
		return expression_tree_mutator(node, rename_columns, context);

	AttrNumber column = shown_as(renaming, ((Var *) node)->varno, ((Var *) node)->varattno);

	renaming->failed |= column == InvalidAttrNumber;
	return renaming->failed ? node : (Node *) column_var(renaming->desc, column);
}

/* An expression over the view's tables as one over its columns; NULL if it hides what is needed. */
static Expr *
over_view_columns(const Lineage *lineage, TupleDesc desc, Node *expression)
{
	Renaming renaming = {lineage, desc, false};
	Node *renamed = rename_columns(expression, &renaming);

	return renaming.failed ? NULL : (Expr *) renamed;
}

/* An inheritance child need not meet its parent's constraints. */
static void
add_constraints(Table *view, const Lineage *lineage, int varno)
{
	Renaming renaming = {lineage, view->desc, false};
	Oid relid = lineage_relid(lineage, varno);
	char kind = get_rel_relkind(relid);

	if (kind != RELKIND_PARTITIONED_TABLE && (kind != RELKIND_RELATION || has_subclass(relid)))
		return;

	Table *table = table_describe(relid);

	for (int i = 0; i < table->desc->natts; i++)
	{
		AttrNumber column = shown_as(&renaming, varno, i + 1);

		if (column != InvalidAttrNumber && TupleDescAttr(table->desc, i)->attnotnull)
			TupleDescAttr(view->desc, column - 1)->attnotnull = true;
	}
	foreach_ptr (Node, check, table->checks)
	{
		ChangeVarNodes(check, 1, varno, 0);

		Expr *known =
			contain_var_clause(check) ? over_view_columns(lineage, view->desc, check) : NULL;

		if (known)
			view->checks = lappend(view->checks, known);
	}
	foreach_ptr (ForeignKey, key, table->foreign_keys)
	{
		List *columns = NIL;

		foreach_int (column, key->columns)
			columns = lappend_int(columns, shown_as(&renaming, varno, column));
		key->columns = columns;
		if (!list_member_int(columns, InvalidAttrNumber))
			view->foreign_keys = lappend(view->foreign_keys, key);
	}
}

bool
view_column_origin(Oid view, AttrNumber column, Oid *table, AttrNumber *origin)
{
	Lineage *lineage = lineage_of(view_query(view));
	const Var *var = (Var *) ((ColumnLineage *) list_nth(lineage->columns, column - 1))->expression;

	if (var == NULL || !IsA(var, Var) || var->varattno <= 0)
		return false;
	*table = lineage_relid(lineage, var->varno);
	*origin = var->varattno;
	return true;
}

Table *
view_as_table(Oid relid, Expr **filter)
{
	Table *table = palloc0(sizeof(Table));
	List *tests = NIL;

	table->relid = relid;
	table->desc = relation_columns(relid);
	table->defaults = palloc0(sizeof(Default) * table->desc->natts);
	*filter = NULL;
	if (get_rel_relkind(relid) != RELKIND_VIEW)
		return table;

	Lineage *lineage = lineage_of(view_query(relid));

	for (int i = 0; i < table->desc->natts; i++)
	{
		Node *source = ((ColumnLineage *) list_nth(lineage->columns, i))->expression;
		Expr *formula = over_view_columns(lineage, table->desc, source);

		if (formula && !IsA(formula, Var))
			table->defaults[i] = (Default){.kind = DEFAULT_GENERATED, .expression = formula};
	}
	foreach_ptr (ColumnLineage, test, lineage->filters)
	{
		Expr *known = over_view_columns(lineage, table->desc, test->expression);

		if (known)
			tests = lappend(tests, known);
	}
	for (int varno = 1; varno <= list_length(lineage->tables); varno++)
		add_constraints(table, lineage, varno);
	*filter = tests ? make_ands_explicit(tests) : NULL;
	return table;
}
