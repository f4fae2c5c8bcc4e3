/* Finding the windows and LIMITs whose order has no ties, because it includes a key. */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"

#include "delta/report.h"
#include "delta/split.h"

/* Whether no two rows of the level, before its windows, agree on all of these clauses. */
static bool
leaves_no_ties(Query *query, List *clauses)
{
	Query *wrapped = wrapped_query(query);
	Bitmapset *key;

	if (query->groupingSets != NIL || query->hasTargetSRFs)
		return false;
	foreach_node (SortGroupClause, clause, query->groupClause)
		if (get_sortgroupref_clause_noerr(clause->tleSortGroupRef, clauses) == NULL)
			return false;
	if (query->groupClause != NIL)
		return true;
	if (wrapped == NULL || !result_key(wrapped, &key))
		return false;
	foreach_node (SortGroupClause, clause, clauses)
	{
		const Var *column = (Var *) get_sortgroupclause_expr(clause, query->targetList);

		if (IsA(column, Var) && column->varlevelsup == 0 && column->varattno > 0)
			key = bms_del_member(key, column->varattno - 1);
	}
	return bms_is_empty(key);
}

static List *
windows_with_ties(Query *query)
{
	List *windows = NIL;

	foreach_node (WindowClause, window, query->windowClause)
		if (!leaves_no_ties(query, list_concat_copy(window->partitionClause, window->orderClause)))
			windows = lappend(windows, window);
	return windows;
}

static bool
drop_settled_orders(Node *node, void *context)
{
	if (node == NULL)
		return false;
	if (!IsA(node, Query))
		return expression_tree_walker(node, drop_settled_orders, context);

	Query *query = (Query *) node;

	query->windowClause = windows_with_ties(query);
	if (query->sortClause != NIL && leaves_no_ties(query, query->sortClause))
	{
		query->limitCount = query->limitOffset = NULL;
		query->hasDistinctOn = false;
	}
	return query_tree_walker(query, drop_settled_orders, context, 0);
}

Query *
without_settled_orders(Query *query)
{
	Query *copy = copyObject(query);

	drop_settled_orders((Node *) copy, NULL);
	return copy;
}
