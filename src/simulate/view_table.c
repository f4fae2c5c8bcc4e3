/* An instances view, described as if it were a table. */
#include "postgres.h"

#include "access/relation.h"
#include "catalog/pg_class.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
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
	Relation relation = relation_open(view, AccessShareLock);
	Query *definition = view_definition(relation);

	relation_close(relation, NoLock);
	return views_expand(definition, NIL);
}

static Node *
rename_columns(Node *node, void *context)
{
	Renaming *renaming = context;

	if (node == NULL || !IsA(node, Var))
		return expression_tree_mutator(node, rename_columns, context);
	foreach_ptr (ColumnLineage, column, renaming->lineage->columns)
		if (foreach_current_index(column) < renaming->desc->natts &&
		    equal(column->expression, node))
			return (Node *) column_var(renaming->desc, foreach_current_index(column) + 1);
	renaming->failed = true;
	return node;
}

/* An expression over the view's tables as one over its columns; NULL if it hides what is needed. */
static Expr *
over_view_columns(const Lineage *lineage, TupleDesc desc, Node *expression)
{
	Renaming renaming = {lineage, desc, false};
	Node *renamed = rename_columns(expression, &renaming);

	return renaming.failed ? NULL : (Expr *) renamed;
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
	*filter = tests ? make_ands_explicit(tests) : NULL;
	return table;
}
