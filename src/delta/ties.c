/* Where the order of rows that tie cannot matter, mostly because a key leaves no ties. */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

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

/* A rank, or an exact aggregate over a frame that has all peers or none. */
static bool
treats_peers_alike(const WindowFunc *call, const WindowClause *window)
{
	static const char *const names[] = {"count", "min", "max", "sum", "avg"};

	if (call->winfnoid == F_RANK_ || call->winfnoid == F_DENSE_RANK_)
		return true;
	if (call->winfnoid >= FirstGenbkiObjectId || (window->frameOptions & FRAMEOPTION_ROWS) ||
	    call->wintype == FLOAT4OID || call->wintype == FLOAT8OID)
		return false;
	for (size_t i = 0; i < lengthof(names); i++)
		if (strcmp(get_func_name(call->winfnoid), names[i]) == 0)
			return true;
	return false;
}

static bool
windows_are_settled(Query *query)
{
	WindowFuncLists *calls =
		find_window_functions((Node *) query->targetList, list_length(query->windowClause));

	foreach_node (WindowClause, window, query->windowClause)
		foreach_node (WindowFunc, call, calls->windowFuncs[window->winref])
			if (!treats_peers_alike(call, window) &&
			    !leaves_no_ties(query,
			                    list_concat_copy(window->partitionClause, window->orderClause)))
				return false;
	return true;
}

static bool
drop_settled_orders(Node *node, void *context)
{
	if (node == NULL)
		return false;
	if (!IsA(node, Query))
		return expression_tree_walker(node, drop_settled_orders, context);

	Query *query = (Query *) node;

	if (query->hasWindowFuncs && windows_are_settled(query))
		query->hasWindowFuncs = false;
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
