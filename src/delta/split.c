/* Splitting a report at its GROUP BY. */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/tlist.h"
#include "rewrite/rewriteManip.h"
#include "utils/lsyscache.h"

#include "catalog/parse.h"
#include "common/compat.h"
#include "delta/report.h"
#include "delta/scope.h"
#include "delta/split.h"

typedef struct LevelSearch
{
	Translator *translator;
	List *levels; /* the queries that enclose this place, outermost first */
	List *common; /* those that enclose every scan of a changing table so far */
	bool found;
} LevelSearch;

/* As the planner does, so that a chain of WITH queries is a nest of subqueries. */
static void
inline_if_used_once(RangeTblEntry *rte, List *levels)
{
	Query *owner = list_nth(levels, list_length(levels) - 1 - (int) rte->ctelevelsup);
	CommonTableExpr *cte = scope_cte(&(Scope){.query = owner}, rte->ctename);

	if (owner->hasRecursive || cte->cterefcount != 1 ||
	    cte->ctematerialized == CTEMaterializeAlways)
		return;
	IncrementVarSublevelsUp(cte->ctequery, (int) rte->ctelevelsup, 1);
	cte_becomes_subquery(rte, (Query *) cte->ctequery);
	owner->cteList = list_delete_ptr(owner->cteList, cte);
}

static void
note_scan(const RangeTblEntry *rte, LevelSearch *search)
{
	int shared = 0;

	if (!changes_anything(translator_scan(search->translator, rte->relid, rte->inh)->may))
		return;
	if (!search->found)
		search->common = list_copy(search->levels);
	search->found = true;
	while (shared < Min(list_length(search->common), list_length(search->levels)) &&
	       list_nth(search->common, shared) == list_nth(search->levels, shared))
		shared++;
	search->common = list_truncate(search->common, shared);
}

static bool
find_levels(Node *node, void *arg)
{
	LevelSearch *search = arg;

	if (node == NULL)
		return false;
	check_stack_depth();
	if (IsA(node, RangeTblEntry))
	{
		RangeTblEntry *rte = (RangeTblEntry *) node;

		if (rte->rtekind == RTE_CTE)
			inline_if_used_once(rte, search->levels);
		else if (rte->rtekind == RTE_RELATION)
			note_scan(rte, search);
		return false;
	}
	if (!IsA(node, Query))
		return expression_tree_walker(node, find_levels, arg);

	Query *query = (Query *) node;

	search->levels = lappend(search->levels, query);
	query_tree_walker(query, find_levels, arg, QTW_EXAMINE_RTES_BEFORE | QTW_IGNORE_CTE_SUBQUERIES);

	/* From the last, since each may inline those before it. */
	List *ctes = list_copy(query->cteList);

	for (int i = list_length(ctes) - 1; i >= 0; i--)
		if (list_member_ptr(query->cteList, list_nth(ctes, i)))
			find_levels(list_nth_node(CommonTableExpr, ctes, i)->ctequery, arg);
	search->levels = list_delete_last(search->levels);
	return false;
}

static List *
clauses_after_grouping(Query *level)
{
	return (List *) compat_ungroup(level,
	                               (Node *) list_make2(level->targetList, level->havingQual));
}

static bool
can_split_at(Query *level)
{
	return level->groupClause != NIL && level->groupingSets == NIL && !level->hasTargetSRFs &&
	       !level->hasRecursive && query_is_self_contained(level) &&
	       !checkExprHasSubLink((Node *) list_make4(clauses_after_grouping(level),
	                                                level->limitCount, level->limitOffset,
	                                                level->windowClause));
}

/* Makes each key and aggregate a column of the groups. A Var is one that a key determines. */
static Node *
read_from_groups(Node *node, void *expressions)
{
	List **columns = expressions;

	if (node == NULL)
		return NULL;
	if (IsA(node, Aggref) || IsA(node, GroupingFunc) || IsA(node, Var))
		*columns = list_append_unique(*columns, node);
	foreach_ptr (Node, column, IsA(node, Const) ? NIL : *columns)
		if (equal(column, node))
			return (Node *) makeVar(1, (AttrNumber) (foreach_current_index(column) + 1),
			                        exprType(node), exprTypmod(node), exprCollation(node), 0);
	return expression_tree_mutator(node, read_from_groups, expressions);
}

static List *
keys_of(Query *level)
{
	return (List *) compat_ungroup(
		level, (Node *) get_sortgrouplist_exprs(level->groupClause, level->targetList));
}

Split *
split_report(Translator *translator, Query *report)
{
	Split *split = palloc0(sizeof(Split));
	LevelSearch search = {.translator = translator};

	split->report = views_expand(report, translator->kept_views);
	find_levels((Node *) split->report, &search);
	foreach_node (Query, level, search.common)
		if (can_split_at(level))
			split->level = level;
	if (split->level == NULL)
		return NULL;

	List *columns = keys_of(split->level);

	split->key_count = list_length(columns);
	read_from_groups((Node *) clauses_after_grouping(split->level), &columns);
	foreach_ptr (Node, column, columns)
		if (get_typtype(exprType(column)) == TYPTYPE_PSEUDO)
			return NULL;
	split->groups = query_of_groups(split->level, list_copy_tail(columns, split->key_count));
	return split;
}

static RangeTblEntry *
entry_for(Query *subquery)
{
	RangeTblEntry *rte = makeNode(RangeTblEntry);
	List *names = NIL;

	foreach_node (TargetEntry, entry, subquery->targetList)
		names = lappend(names, makeString(entry->resname));
	rte->rtekind = RTE_SUBQUERY;
	rte->subquery = subquery;
	rte->eref = makeAlias("groups", names);
	rte->inFromCl = true;
	return rte;
}

Query *
split_report_over(const Split *split, Query *groups)
{
	Query original = *split->level;
	List *columns = keys_of(&original);
	List *clauses = (List *) read_from_groups((Node *) clauses_after_grouping(&original), &columns);
	RangeTblRef *reference = makeNode(RangeTblRef);

	reference->rtindex = 1;
	*split->level = (Query){.type = T_Query,
	                        .commandType = CMD_SELECT,
	                        .hasWindowFuncs = original.hasWindowFuncs,
	                        .hasDistinctOn = original.hasDistinctOn,
	                        .rtable = list_make1(entry_for(groups)),
	                        .jointree = makeFromExpr(list_make1(reference), lsecond(clauses)),
	                        .targetList = linitial(clauses),
	                        .windowClause = original.windowClause,
	                        .distinctClause = original.distinctClause,
	                        .sortClause = original.sortClause,
	                        .limitOffset = original.limitOffset,
	                        .limitCount = original.limitCount,
	                        .limitOption = original.limitOption};

	Query *report = copyObject(split->report);

	*split->level = original;
	return report;
}

Query *
split_members(const Split *split)
{
	Query *members = copyObject(split->groups);
	List *outputs =
		get_tlist_exprs((List *) compat_ungroup(members, (Node *) members->targetList), false);
	List *read =
		pull_var_clause((Node *) list_copy_tail(outputs, split->key_count), PVC_RECURSE_AGGREGATES);

	members->targetList = NIL;
	foreach_ptr (Expr, output, list_concat(list_truncate(outputs, split->key_count), read))
		members->targetList = lappend(
			members->targetList,
			makeTargetEntry(output, (AttrNumber) (foreach_current_index(output) + 1), "c", false));
	members->hasAggs = false;
	members->groupClause = NIL;
	return members;
}

List *
split_keys(const Split *split)
{
	return keys_of(split->groups);
}
