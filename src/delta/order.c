/*
 * Windows, DISTINCT ON and LIMIT, in which one row affects others. A changed row reaches only the
 * rows of its partition, and mostly only those that sort at or after it: it cannot alter the rank,
 * running total or place under a LIMIT of a row that comes before it.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "optimizer/tlist.h"
#include "rewrite/rewriteManip.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "common/compat.h"
#include "datalog/formula.h"
#include "datalog/term.h"
#include "delta/range.h"
#include "delta/scope.h"

/* Each sort key adds a branch. Those after this many are left unknown. */
#define MAX_SORT_KEYS 3

/* The rows that a changed row can affect. */
typedef struct Reach
{
	List *partition; /* SortGroupClause: they agree with it on these */
	List *order;     /* and sort at or after it by these */
	bool reversed;   /* or else at or before it */
} Reach;

typedef struct KeyReplacement
{
	Expr *key;
	Expr *range;
} KeyReplacement;

static int
position_of(const Scope *scope, SortGroupClause *clause)
{
	return get_sortgroupclause_tle(clause, scope->query->targetList)->resno - 1;
}

static Expr *
expression_at(const Scope *scope, int position)
{
	return (Expr *) compat_ungroup(
		scope->query,
		(Node *) list_nth_node(TargetEntry, scope->query->targetList, position)->expr);
}

/* Only calls are entered, since nothing else is seen to keep a range. */
static Node *
replace_key(Node *node, void *arg)
{
	const KeyReplacement *replacement = arg;

	if (node == NULL || IsA(node, Const))
		return node;
	if (equal(node, replacement->key))
		return (Node *) replacement->range;
	if (IsA(node, List) || IsA(node, FuncExpr) || IsA(node, OpExpr) || IsA(node, RelabelType))
		return expression_tree_mutator(node, replace_key, arg);
	return (Node *) term_unknown((Expr *) node, 0);
}

/* The rows that have the given outputs, and this term for one more, and for what follows from it.
 */
static Branch *
reached_rows(const Scope *scope, const Branch *change, List *outputs, int position, Expr *term)
{
	Branch *rows = branch_with_outputs(change, list_copy(outputs));
	KeyReplacement replacement = {expression_at(scope, position), term};
	ListCell *cell;
	Range range;

	/* With grouping sets, an output that looks like a function of one key may be another key. */
	foreach (cell, scope->query->groupingSets == NIL && scope->translator->trust != TRUST_LEAKPROOF
	                   ? rows->outputs
	                   : NIL)
	{
		Expr *derived = (Expr *) replace_key(
			(Node *) expression_at(scope, foreach_current_index(cell)), &replacement);

		if (term_has_unknown(lfirst(cell)) && term_is_range(derived, &range))
			lfirst(cell) = derived;
	}
	lfirst(list_nth_cell(rows->outputs, position)) = term;
	return rows;
}

/* Which way the clause sorts; false unless it does so by the type's own order. */
static bool
sort_direction(const SortGroupClause *clause, const Expr *key, bool *upward)
{
	TypeCacheEntry *type =
		lookup_type_cache(term_base_type(key), TYPECACHE_LT_OPR | TYPECACHE_GT_OPR);

	*upward = clause->sortop == type->lt_opr;
	return OidIsValid(clause->sortop) && (*upward || clause->sortop == type->gt_opr);
}

static bool
key_is_known(const Scope *scope, const Branch *change, SortGroupClause *clause)
{
	return !term_has_unknown(list_nth(change->outputs, position_of(scope, clause)));
}

/*
 * A row sorts at or after another if it ties on some keys and comes later by the next, or ties on
 * all. The outputs are those of the rows that tie on the keys before this one.
 */
static List *
rows_from_key_on(const Scope *scope, const Branch *change, const Reach *reach, List *outputs,
                 int index)
{
	List *any_rows = list_make1(branch_with_outputs(change, outputs));

	if (index == list_length(reach->order))
		return any_rows;

	SortGroupClause *clause = list_nth(reach->order, index);
	int position = position_of(scope, clause);
	Expr *key = list_nth(change->outputs, position);
	bool nulls_first = clause->nulls_first != reach->reversed;
	bool upward;
	Range range;

	if (!sort_direction(clause, key, &upward) ||
	    exprCollation((Node *) key) != exprCollation((Node *) expression_at(scope, position)))
		return any_rows;
	upward = upward != reach->reversed;
	if (term_has_unknown(key))
		return term_is_range(key, &range) && range.upward == upward && !nulls_first
		           ? list_make1(reached_rows(scope, change, outputs, position, key))
		           : any_rows;

	bool goes_on = index + 1 < Min(list_length(reach->order), MAX_SORT_KEYS) &&
	               key_is_known(scope, change, list_nth(reach->order, index + 1));
	List *rows = list_make1(reached_rows(scope, change, outputs, position,
	                                     term_of_range((Range){key, upward, goes_on})));

	if (nulls_first)
		rows = lappend(rows, branch_and(linitial(any_rows), formula_not(formula_not_null(key))));
	if (!goes_on)
		return rows;
	outputs = list_copy(outputs);
	lfirst(list_nth_cell(outputs, position)) = grouping_term(key);
	return list_concat(rows, rows_from_key_on(scope, change, reach, outputs, index + 1));
}

static List *
rows_within_reach(const Scope *scope, const Branch *change, const Reach *reach)
{
	List *outputs = terms_unknown(change->outputs);
	Reach rest = {reach->partition, NIL, reach->reversed};

	foreach_node (SortGroupClause, clause, reach->partition)
		lfirst(list_nth_cell(outputs, position_of(scope, clause))) =
			grouping_term(list_nth(change->outputs, position_of(scope, clause)));
	foreach_node (SortGroupClause, clause, reach->order)
		if (!get_sortgroupref_clause_noerr(clause->tleSortGroupRef, reach->partition))
			rest.order = lappend(rest.order, clause);
	return rows_from_key_on(scope, change, &rest, outputs, 0);
}

/* If the step also drops rows, which ones is not known. */
static List *
spread_changes(const Scope *scope, List *branches, List *reaches, bool drops_rows)
{
	List *result = NIL;

	foreach_ptr (Branch, branch, branches_with(branches, false))
		result = lappend(result, drops_rows ? branch_and(branch, formula_unknown()) : branch);
	foreach_ptr (Branch, branch, branches_with(branches, true))
	{
		Branch *change = branch_settle(scope, branch, branch->outputs);
		Branch *itself = branch_with_outputs(change, change->outputs);

		itself->change = change->change = CHANGE_EITHER;
		itself->redundant = true;
		itself->proofs = drops_rows ? NIL : change->proofs;
		change->proofs = NIL;
		result = lappend(result, itself);
		foreach_ptr (Reach, reach, branch->redundant ? NIL : reaches)
			result = list_concat(result, rows_within_reach(scope, change, reach));
	}
	check_rule_budget(list_length(result));
	return result;
}

/* The sign of the offset of lag or lead, or 0 if that is not known. */
static int
offset_sign(const WindowFunc *call)
{
	Expr *offset = list_length(call->args) > 1 ? lsecond(call->args) : NULL;

	if (offset == NULL)
		return 1;

	const Const *value = term_is_constant(offset) && !contain_mutable_functions((Node *) offset)
	                         ? term_evaluate(offset)
	                         : NULL;

	return value == NULL || value->constisnull ? 0 : DatumGetInt32(value->constvalue) < 0 ? -1 : 1;
}

/* -1 if the call reads no row after the current one and its peers, 1 if none before, or else 0. */
static int
side_read(const WindowFunc *call, const WindowClause *window)
{
	switch (call->winfnoid)
	{
		case F_ROW_NUMBER:
		case F_RANK_:
		case F_DENSE_RANK_:
			return -1;
		case F_LAG_ANYELEMENT:
		case F_LAG_ANYELEMENT_INT4:
		case F_LAG_ANYCOMPATIBLE_INT4_ANYCOMPATIBLE:
			return -offset_sign(call);
		case F_LEAD_ANYELEMENT:
		case F_LEAD_ANYELEMENT_INT4:
		case F_LEAD_ANYCOMPATIBLE_INT4_ANYCOMPATIBLE:
			return offset_sign(call);
		case F_FIRST_VALUE:
		case F_LAST_VALUE:
		case F_NTH_VALUE:
			break;
		default:
			/* Others, such as ntile, may ignore the frame. */
			if (!call->winagg)
				return 0;
	}
	if (window->frameOptions & (FRAMEOPTION_END_CURRENT_ROW | FRAMEOPTION_END_OFFSET_PRECEDING))
		return -1;
	return (window->frameOptions &
	        (FRAMEOPTION_START_CURRENT_ROW | FRAMEOPTION_START_OFFSET_FOLLOWING)) != 0;
}

static List *
add_reach(List *reaches, List *partition, List *order, bool reversed)
{
	foreach_ptr (Reach, known, reaches)
		if (equal(known->partition, partition) && equal(known->order, order) &&
		    known->reversed == reversed)
			return reaches;

	Reach *reach = palloc(sizeof(Reach));

	*reach = (Reach){partition, order, reversed};
	return lappend(reaches, reach);
}

List *
apply_windows(const Scope *scope, List *branches)
{
	Query *query = scope->query;
	WindowFuncLists *calls =
		find_window_functions((Node *) query->targetList, list_length(query->windowClause));
	List *reaches = NIL;

	foreach_node (WindowClause, window, query->windowClause)
		foreach_node (WindowFunc, call, calls->windowFuncs[window->winref])
		{
			int side = side_read(call, window);

			reaches = add_reach(reaches, window->partitionClause,
			                    side == 0 ? NIL : window->orderClause, side > 0);
		}
	return reaches ? spread_changes(scope, branches, reaches, false) : branches;
}

List *
apply_distinct_on(const Scope *scope, List *branches)
{
	Query *query = scope->query;

	return spread_changes(scope, branches,
	                      add_reach(NIL, query->distinctClause, query->sortClause, false), true);
}

List *
apply_limit(const Scope *scope, List *branches)
{
	return spread_changes(scope, drop_rows_beyond_limit(scope, branches),
	                      add_reach(NIL, NIL, scope->query->sortClause, false), true);
}
