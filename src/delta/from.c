/*
 * Joins. A joined row changes only if one of its parts does, so each changed branch takes one
 * changed part and any rows of the others.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "parser/parsetree.h"
#include "rewrite/rewriteManip.h"

#include "datalog/formula.h"
#include "delta/scope.h"
#include "delta/states.h"

/* Each outer join doubles the branches. Past these counts its columns become unknown instead. */
#define MAX_BRANCHES_IF_UNFILTERED 8
#define MAX_BRANCHES 128

static List *
possible(List *branches)
{
	return list_concat(branches_with(branches, false), branches_with(branches, true));
}

static List *
filter_all(const Scope *scope, List *branches, Node *quals)
{
	List *filtered = NIL;

	if (quals == NULL)
		return branches;
	foreach_ptr (Branch, branch, branches)
		filtered = list_concat(filtered, apply_filter(scope, branch, quals));
	return possible(filtered);
}

/* The item's own branches for one row to its left, which LATERAL and ON may refer to. */
static List *
partners(const Scope *scope, const Branch *left, Node *item, Node *quals)
{
	Scope inner = *scope;

	inner.want_changes = scope->want_changes && left->change == CHANGE_NONE;
	return filter_all(&inner, from_branches(&inner, item, left), quals);
}

/* Only the first changed part counts as the change, so those before it are there today. */
static Branch *
join_parts(const Branch *left, const Branch *right)
{
	return branch_join(right->change == CHANGE_NONE ? left : branch_today(left), right);
}

static List *
cross_join(const Scope *scope, List *lefts, Node *item)
{
	List *joined = NIL;

	foreach_ptr (Branch, left, lefts)
		foreach_ptr (Branch, right, partners(scope, left, item, NULL))
			joined = lappend(joined, join_parts(left, right));
	check_rule_budget(list_length(joined));
	return joined;
}

static void
collect_items(Node *item, List **indexes)
{
	if (IsA(item, RangeTblRef))
		*indexes = lappend_int(*indexes, ((RangeTblRef *) item)->rtindex);
	else if (IsA(item, JoinExpr))
	{
		collect_items(((JoinExpr *) item)->larg, indexes);
		collect_items(((JoinExpr *) item)->rarg, indexes);
	}
	else
		foreach_ptr (Node, inner, castNode(FromExpr, item)->fromlist)
			collect_items(inner, indexes);
}

/* The branch with all columns of the item NULL, or else unknown. */
static Branch *
without_item(const Branch *branch, Node *item, bool null)
{
	Branch *result = unconstify(Branch *, branch);
	List *indexes = NIL;

	collect_items(item, &indexes);
	foreach_int (index, indexes)
		result = branch_bind(result, index, null ? null_columns() : NIL);
	return result;
}

static bool
is_filtered_elsewhere(const Scope *scope, Node *item)
{
	List *indexes = NIL;

	collect_items(item, &indexes);
	foreach_int (index, indexes)
		if (rangeTableEntry_used(scope->query->jointree->quals, index, 0))
			return true;
	return false;
}

/* The row that a left row has while nothing matches it, and the ways it can come or go. */
static List *
unmatched(const Scope *scope, const Branch *left, List *matches, Node *item)
{
	Formula *matched = branches_exist(matches);
	List *branches = list_make1(without_item(branch_and(left, formula_not(matched)), item, true));

	foreach_ptr (Branch, match, branches_with(matches, true))
	{
		Branch *change = branch_settle(scope, match, NIL);

		if (match->change == CHANGE_GAINED)
			change = branch_and(change,
			                    formula_not(formula_copy(formula_at(matched, VERSION_NOW), NIL)));
		change->change = CHANGE_EITHER;
		branches = lappend(branches, without_item(branch_join(left, change), item, true));
	}
	return branches;
}

static List *
left_join(const Scope *scope, List *lefts, Node *item, Node *quals)
{
	int limit = is_filtered_elsewhere(scope, item) ? MAX_BRANCHES : MAX_BRANCHES_IF_UNFILTERED;
	bool vague = list_length(branches_with(lefts, false)) >= limit;
	List *joined = NIL;

	foreach_ptr (Branch, left, lefts)
	{
		List *matches = partners(scope, left, item, quals);
		List *padded = unmatched(scope, left, matches, item);

		/* A left row is in the result one way or the other. */
		if (vague && left->updated == NULL)
		{
			scope->translator->skipped_a_join = true;
			matches = branches_with(matches, true);
			linitial(padded) = without_item(left, item, false);

			/* A first match replaces the padded row, so it need not add to the rows. */
			foreach_ptr (Branch, match, matches)
				match->change = CHANGE_EITHER;
		}
		foreach_ptr (Branch, match, matches)
			joined = lappend(joined, join_parts(left, match));
		joined = list_concat(joined, padded);
	}
	check_rule_budget(list_length(joined));
	return possible(joined);
}

static List *
join_branches(const Scope *scope, const JoinExpr *join, const Branch *bindings)
{
	bool swapped = join->jointype == JOIN_RIGHT;
	List *first = from_branches(scope, swapped ? join->rarg : join->larg, bindings);

	if (join->jointype == JOIN_INNER)
		return filter_all(scope, cross_join(scope, first, join->rarg), join->quals);

	List *joined = left_join(scope, first, swapped ? join->larg : join->rarg, join->quals);

	if (join->jointype == JOIN_FULL)
		foreach_ptr (Branch, right, from_branches(scope, join->rarg, bindings))
			joined = list_concat(joined, unmatched(scope, right,
			                                       partners(scope, right, join->larg, join->quals),
			                                       join->larg));
	return possible(joined);
}

/* The branches of this part of the join tree alone. They see, and keep, the given columns. */
List *
from_branches(const Scope *scope, Node *join_tree, const Branch *bindings)
{
	List *branches = NIL;

	check_stack_depth();
	if (IsA(join_tree, JoinExpr))
		return join_branches(scope, (JoinExpr *) join_tree, bindings);
	if (IsA(join_tree, FromExpr))
	{
		branches = list_make1(branch_start(bindings));
		foreach_ptr (Node, item, ((FromExpr *) join_tree)->fromlist)
			branches = cross_join(scope, branches, item);
		return filter_all(scope, branches, ((FromExpr *) join_tree)->quals);
	}

	int index = castNode(RangeTblRef, join_tree)->rtindex;
	Scope lateral = scope_on(scope, bindings);

	foreach_ptr (Branch, row, item_branches(&lateral, rt_fetch(index, scope->query->rtable)))
	{
		Branch seeing = *row;

		seeing.columns = bindings->columns;
		branches = lappend(branches, branch_bind(&seeing, index, row->outputs));
	}
	return branches;
}
