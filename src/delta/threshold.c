/* Recognising a report that only selects groups by their counts and sums. */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/tlist.h"
#include "parser/parsetree.h"
#include "rewrite/rewriteManip.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "common/compat.h"
#include "datalog/comparison.h"
#include "datalog/term.h"
#include "delta/report.h"
#include "delta/scope.h"
#include "delta/threshold.h"

static List *
group_columns(const Split *split)
{
	return get_tlist_exprs(
		(List *) compat_ungroup(split->groups, (Node *) split->groups->targetList), false);
}

/* What one member adds to a count or an exact sum; NULL for any other aggregate. */
static Expr *
contribution(const Aggref *aggregate)
{
	Expr *argument = aggregate->args ? linitial_node(TargetEntry, aggregate->args)->expr : NULL;
	Expr *filter =
		aggregate->aggfilter ? aggregate->aggfilter : (Expr *) makeBoolConst(true, false);

	if (aggregate->aggdistinct != NIL || (argument && type_is_rowtype(exprType((Node *) argument))))
		return NULL;
	switch (aggregate->aggfnoid)
	{
		case F_COUNT_:
			return term_from_sql("CASE WHEN $1 THEN 1.0 ELSE 0.0 END", list_make1(filter));
		case F_COUNT_ANY:
			return term_from_sql("CASE WHEN $1 AND $2 IS NOT NULL THEN 1.0 ELSE 0.0 END",
			                     list_make2(filter, argument));
		case F_SUM_INT2:
		case F_SUM_INT4:
		case F_SUM_INT8:
		case F_SUM_NUMERIC:
			return term_from_sql("CASE WHEN $1 THEN $2::numeric END", list_make2(filter, argument));
		default:
			return NULL;
	}
}

static void
add_entry(List **entries, Expr *expression, Index reference, bool junk)
{
	AttrNumber number = (AttrNumber) (list_length(*entries) + 1);
	TargetEntry *entry = makeTargetEntry(expression, number, psprintf("c%d", number), junk);

	entry->ressortgroupref = reference;
	*entries = lappend(*entries, entry);
}

static Node *
replace_columns(Node *node, void *entries)
{
	if (node != NULL && IsA(node, Var) && ((Var *) node)->varattno > 0)
		return (Node *) list_nth_node(TargetEntry, entries, ((Var *) node)->varattno - 1)->expr;
	/* A whole row depends on every column. */
	if (node != NULL && IsA(node, Var))
		return (Node *) makeFuncExpr(InvalidOid, RECORDOID, get_tlist_exprs(entries, false),
		                             InvalidOid, InvalidOid, COERCE_EXPLICIT_CALL);
	return expression_tree_mutator(node, replace_columns, entries);
}

static bool
only_filters_and_sorts(const Query *level)
{
	return !level->hasWindowFuncs && !level->hasSubLinks && level->distinctClause == NIL &&
	       level->limitOffset == NULL;
}

/*
 * The levels that wrap the groups as one, from the innermost up to the first with a LIMIT, since
 * all above that is a function of its rows. NULL if the groups are not inside this query.
 */
static Query *
merged_levels(Query *level, const Query *groups)
{
	Query *wrapped = wrapped_query(level);

	if (wrapped == NULL)
		return NULL;
	if (wrapped == groups)
		return only_filters_and_sorts(level) ? level : NULL;

	Query *inner = merged_levels(wrapped, groups);

	if (inner == NULL || inner->limitCount != NULL)
		return inner;
	if (!only_filters_and_sorts(level))
		return NULL;
	level->targetList = (List *) replace_columns((Node *) level->targetList, inner->targetList);
	inner->jointree->quals = make_and_qual(
		inner->jointree->quals, replace_columns(level->jointree->quals, inner->targetList));
	level->jointree = inner->jointree;
	level->rtable = inner->rtable;
	return level;
}

/* The rows that a level aggregates, with the columns that it reads; or else the level itself. */
static Query *
before_aggregating(Query *level)
{
	if (!level->hasAggs || level->hasSubLinks)
		return level;

	Query *rows = query_of_groups(level, NIL);
	Node *clauses =
		compat_ungroup(level, (Node *) list_make2(level->targetList, level->havingQual));

	if (!query_is_self_contained(level))
		return level;
	rows->targetList = NIL;
	foreach_ptr (Expr, column,
	             pull_var_clause(clauses, PVC_RECURSE_AGGREGATES | PVC_RECURSE_WINDOWFUNCS))
		add_entry(&rows->targetList, column, 0, false);
	rows->hasAggs = rows->hasTargetSRFs = false;
	rows->groupClause = rows->groupingSets = NIL;
	return rows;
}

/* Given the groups in *arg, leaves there the levels that wrap their copy in the tree, merged. */
static bool
find_selection(Node *node, void *arg)
{
	Query **found = arg;

	if (node == NULL)
		return false;
	if (!IsA(node, Query))
		return expression_tree_walker(node, find_selection, arg);

	Query *level = before_aggregating((Query *) node);
	Query *innermost = level;

	while (wrapped_query(innermost) != NULL && innermost->cteList == NIL &&
	       !equal(innermost, *found))
		innermost = wrapped_query(innermost);
	if (!equal(innermost, *found))
		return query_tree_walker((Query *) node, find_selection, arg, 0);
	*found = query_is_self_contained((Query *) node) ? merged_levels(level, innermost) : NULL;
	return true;
}

static bool
reads_aggregate(const Threshold *threshold, Node *expression)
{
	foreach_node (Var, column, pull_var_clause(expression, 0))
		if (!bms_is_member(column->varattno - 1, threshold->fixed))
			return true;
	return false;
}

/* False unless the expression is a count or sum that has no opposite effect elsewhere. */
static bool
set_effect(Threshold *threshold, List *columns, Expr *expression, SelectionEffect effect)
{
	const Var *column = (Var *) term_strip_lossless_casts(expression);

	if (!IsA(column, Var))
		return false;

	Aggref *aggregate = list_nth(columns, column->varattno - 1);
	SelectionEffect *known = &threshold->effects[column->varattno - 1];

	if (!IsA(aggregate, Aggref) || contribution(aggregate) == NULL ||
	    (*known != EFFECT_NONE && *known != effect))
		return false;
	*known = effect;
	return true;
}

/* Each test on an aggregate must pass for all values on one side of some bound. */
static bool
note_filter(Threshold *threshold, List *columns, Expr *test)
{
	Comparison comparison;

	if (test == NULL || !reads_aggregate(threshold, (Node *) test))
		return true;
	if (is_andclause(test) || is_orclause(test))
	{
		foreach_ptr (Expr, part, ((BoolExpr *) test)->args)
			if (!note_filter(threshold, columns, part))
				return false;
		return true;
	}
	if (!comparison_of(test, &comparison) ||
	    (comparison.relationship != IS_ABOVE && comparison.relationship != IS_BELOW))
		return false;

	bool on_left = reads_aggregate(threshold, (Node *) comparison.left);

	return on_left != reads_aggregate(threshold, (Node *) comparison.right) &&
	       set_effect(threshold, columns, on_left ? comparison.left : comparison.right,
	                  on_left == (comparison.relationship == IS_ABOVE) ? EFFECT_HELPS
	                                                                   : EFFECT_HINDERS);
}

static bool
note_sort_key(Threshold *threshold, List *columns, Expr *key, Oid sortop)
{
	TypeCacheEntry *type =
		lookup_type_cache(term_base_type(key), TYPECACHE_LT_OPR | TYPECACHE_GT_OPR);

	return !reads_aggregate(threshold, (Node *) key) ||
	       ((sortop == type->lt_opr || sortop == type->gt_opr) &&
	        set_effect(threshold, columns, key,
	                   sortop == type->gt_opr ? EFFECT_HELPS : EFFECT_HINDERS));
}

static List *
positions_of_keys(const Query *selection, int key_count)
{
	List *positions = NIL;

	for (int key = 1; key <= key_count; key++)
		foreach_node (TargetEntry, entry, selection->targetList)
			if (!entry->resjunk && IsA(entry->expr, Var) &&
			    ((Var *) entry->expr)->varattno == key && list_length(positions) == key - 1)
				positions = lappend_int(positions, entry->resno - 1);
	return list_length(positions) == key_count ? positions : NIL;
}

Threshold *
threshold_of(const Split *split)
{
	Threshold *threshold = palloc0(sizeof(Threshold));
	List *columns = group_columns(split);
	Query *selection = split->groups;
	bool has_effect = false;
	List *entries = NIL;

	Query *report = split_report_over(split, split->groups);

	if (!find_selection((Node *) report, &selection) || selection == NULL)
		return NULL;
	threshold->is_whole_report = selection == report;
	threshold->key_columns =
		threshold->is_whole_report ? positions_of_keys(selection, split->key_count) : NIL;
	threshold->limit = own_row_limit(selection);
	threshold->effects = palloc0(sizeof(SelectionEffect) * list_length(columns));
	foreach_node (TargetEntry, column, split->groups->targetList)
		if (column->resno <= split->key_count || IsA(list_nth(columns, column->resno - 1), Var))
		{
			threshold->fixed = bms_add_member(threshold->fixed, column->resno - 1);
			add_entry(&entries, (Expr *) makeVarFromTargetEntry(1, column), 0, false);
		}
	if (!note_filter(threshold, columns, (Expr *) selection->jointree->quals))
		return NULL;
	foreach_node (TargetEntry, entry, selection->targetList)
		threshold->shows_aggregates |=
			!entry->resjunk && reads_aggregate(threshold, (Node *) entry->expr);
	if (selection->limitCount == NULL)
		selection->sortClause = NIL;
	else if (selection->sortClause == NIL || threshold->limit <= 0)
		return NULL;
	foreach_node (SortGroupClause, clause, selection->sortClause)
	{
		Expr *key = (Expr *) get_sortgroupclause_expr(clause, selection->targetList);

		if (!note_sort_key(threshold, columns, key, clause->sortop))
			return NULL;
		add_entry(&entries, key, clause->tleSortGroupRef, true);
	}
	selection->targetList = entries;
	for (int i = 0; i < list_length(columns); i++)
		has_effect |= threshold->effects[i] != EFFECT_NONE;
	if (!has_effect)
		return NULL;

	/* A group that ties with the last one shown could take its place. */
	if (selection->limitCount != NULL)
		selection->limitOption = LIMIT_OPTION_WITH_TIES;
	threshold->selection = selection;
	return threshold;
}

Query *
threshold_over(const Threshold *threshold, Query *groups)
{
	Query *selection = copyObject(threshold->selection);

	rt_fetch(1, selection->rtable)->subquery = groups;
	return selection;
}

Query *
threshold_members(const Split *split, const Threshold *threshold)
{
	Query *members = split_members(split);
	List *columns = group_columns(split);

	members->targetList = NIL;
	foreach_member (position, threshold->fixed)
		add_entry(&members->targetList, list_nth(columns, position), 0, false);
	foreach_ptr (Aggref, column, columns)
		if (threshold->effects[foreach_current_index(column)] != EFFECT_NONE)
			add_entry(&members->targetList, contribution(column), 0, false);
	return members;
}
