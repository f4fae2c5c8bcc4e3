/* Checking a query that reads a view made by mdbp_create_view: see api/view.c for its form. */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_class.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/tlist.h"
#include "rewrite/rewriteDefine.h"
#include "utils/lsyscache.h"

#include "catalog/access.h"

#include "catalog/parse.h"
#include "common/compat.h"
#include "decide/marked_views.h"
#include "delta/scope.h"
#include "effects/dependencies.h"
#include "effects/role_dependence.h"
#include "model/store.h"

/* Whether the view only shows the columns of mdbp_view_rows, as they are. */
static bool
is_marked_view(const Query *view)
{
	const RangeTblEntry *rte = llast(view->rtable);

	if (list_length(view->cteList) != 1 || view->hasRecursive || rte->rtekind != RTE_FUNCTION ||
	    list_length(view->jointree->fromlist) != 1 || view->jointree->quals != NULL ||
	    view->groupClause != NIL || view->havingQual != NULL || view->distinctClause != NIL ||
	    view->limitCount != NULL || view->limitOffset != NULL ||
	    list_length(view->targetList) != list_length(rte->eref->colnames))
		return false;
	foreach_node (TargetEntry, entry, view->targetList)
		if (!IsA(entry->expr, Var) || ((Var *) entry->expr)->varattno != entry->resno)
			return false;

	const FuncExpr *call = (FuncExpr *) linitial_node(RangeTblFunction, rte->functions)->funcexpr;

	return IsA(call, FuncExpr) && get_func_namespace(call->funcid) == catalog_schema() &&
	       strcmp(get_func_name(call->funcid), "mdbp_view_rows") == 0;
}

static bool
is_user_function(Oid function, void *context pg_attribute_unused())
{
	return function >= FirstNormalObjectId;
}

/* Such a function's body may mean something else on the caller's search_path. */
static bool
calls_user_function(Node *node, void *context)
{
	if (node == NULL)
		return false;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, calls_user_function, context, 0);
	return check_functions_in_node(node, is_user_function, NULL) ||
	       expression_tree_walker(node, calls_user_function, context);
}

static bool
caller_gets_same_rows(Query *report)
{
	foreach_ptr (TableRead, read, dependencies_of((Node *) report, NIL)->reads)
		if (!access_reads_everything(read->relid))
			return false;
	return !query_depends_on_role(report) && !OidIsValid(access_filtered_relation(report)) &&
	       !calls_user_function((Node *) views_expand(report, NIL), NULL);
}

/* The report, with NULL for the marks; NULL unless the relation is a marked view that can go. */
static Query *
report_behind(Oid relid)
{
	Query *view = view_definition(relid);

	if (view->rtable == NIL || !is_marked_view(view))
		return NULL;

	Query *report = (Query *) linitial_node(CommonTableExpr, view->cteList)->ctequery;
	RangeTblEntry item = {
		.type = T_RangeTblEntry, .rtekind = RTE_SUBQUERY, .subquery = report, .inFromCl = true};
	List *outputs = get_tlist_exprs(report->targetList, false);
	List *names = ((RangeTblEntry *) llast(view->rtable))->eref->colnames;

	setRuleCheckAsUser((Node *) report, InvalidOid);
	if (list_length(names) != list_length(outputs) + 1 || !caller_gets_same_rows(report))
		return NULL;
	foreach_ptr (Node, output, outputs)
		if (exprType(output) != exprType((Node *) list_nth_node(TargetEntry, view->targetList,
		                                                        foreach_current_index(output))
		                                     ->expr))
			return NULL;
	item.alias = item.eref =
		makeAlias("report", list_truncate(list_copy(names), list_length(outputs)));

	Query *opened = query_of_item(&item, outputs);

	opened->targetList = lappend(opened->targetList,
	                             makeTargetEntry((Expr *) makeNullConst(BOOLOID, -1, InvalidOid),
	                                             (AttrNumber) list_length(names), "stable", false));
	foreach_node (TargetEntry, entry, opened->targetList)
		entry->resname = strVal(list_nth(names, entry->resno - 1));
	return opened;
}

static bool
open_views(Node *node, void *opened)
{
	if (node == NULL)
		return false;
	if (!IsA(node, Query))
		return expression_tree_walker(node, open_views, opened);

	Query *query = (Query *) node;

	query_tree_walker(query, open_views, opened, 0);
	foreach_node (RangeTblEntry, rte, query->rtable)
	{
		Query *report =
			rte->rtekind == RTE_RELATION && rte->relkind == RELKIND_VIEW && rte->inFromCl
				? report_behind(rte->relid)
				: NULL;
		Bitmapset *used = report ? columns_used(query, rte) : NULL;

		if (report == NULL || bms_is_member(0, used) ||
		    bms_is_member(list_length(report->targetList), used))
			continue;
		compat_replace_with_subquery(rte, report);
		*(bool *) opened = true;
	}
	return false;
}

Query *
with_marked_views_opened(Query *query)
{
	Query *copy = copyObject(query);
	bool opened = false;

	open_views((Node *) copy, &opened);
	if (!opened)
		return query;
	access_require_query(query);
	return copy;
}
