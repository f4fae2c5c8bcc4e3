/* WHERE and ON clauses, and the changes that reach a level through its subqueries. */
#include "postgres.h"

#include "datalog/formula.h"
#include "delta/scope.h"
#include "delta/states.h"

static List *
conjuncts_of(Node *quals)
{
	List *conjuncts = NIL;

	if (!is_andclause(quals))
		return quals ? list_make1(quals) : NIL;
	foreach_ptr (Node, argument, ((BoolExpr *) quals)->args)
		conjuncts = list_concat(conjuncts, conjuncts_of(argument));
	return conjuncts;
}

/* The walker does not enter subqueries, so these are all of this level. */
static bool
collect_sublinks(Node *node, void *found)
{
	if (node == NULL || IsA(node, Query))
		return false;
	if (IsA(node, SubLink))
		*(List **) found = lappend(*(List **) found, node);
	return expression_tree_walker(node, collect_sublinks, found);
}

static List *
changing_sublinks(const Scope *scope, Node *expressions)
{
	List *all = NIL;
	List *changing = NIL;

	collect_sublinks(expressions, &all);
	foreach_node (SubLink, link, all)
		if (tree_changes(scope, link->subselect))
			changing = lappend(changing, link);
	return changing;
}

/* Rows that come or go and matter to the subquery's value, as settled branches. */
static List *
changes_of_link(const Scope *scope, SubLink *link, List *branches, bool must_match)
{
	bool exists = link->subLinkType == EXISTS_SUBLINK;
	bool quantified = link->subLinkType == ANY_SUBLINK || link->subLinkType == ALL_SUBLINK;
	bool neutral = link->subLinkType == ALL_SUBLINK;
	List *changes = NIL;

	foreach_ptr (Branch, row, branches_with(branches, true))
	{
		Branch *change = branch_settle(scope, row, exists ? NIL : row->outputs);

		/* The comparison's own subqueries may differ between the two times. */
		if (quantified)
			change = branch_and(
				change, formula_at_any_time(
							scope->translator,
							must_match ? sublink_match(scope, link, row, true)
									   : formula_not(sublink_match(scope, link, row, neutral))));

		/* One more row changes nothing where one row already decides. */
		if ((exists || quantified) && row->change == CHANGE_GAINED)
			change = branch_and(
				change,
				formula_not(formula_at(truth_of(scope, (Expr *) link, !neutral), VERSION_NOW)));
		change->proofs = NIL;
		changes = lappend(changes, change);
	}
	return changes;
}

/* The changes that may alter the value of these expressions, for the scope's present row. */
List *
sublink_changes(const Scope *scope, Node *expressions)
{
	List *changes = NIL;

	foreach_node (SubLink, link, changing_sublinks(scope, expressions))
		changes = list_concat(
			changes, changes_of_link(scope, link, sublink_branches(scope, link, true), false));
	return changes;
}

static Branch *
with_change(const Branch *row, const Branch *change, Formula *condition, Change kind)
{
	Branch *joined = branch_and(branch_join(change, branch_today(row)), condition);

	joined->change = kind;
	return joined;
}

static Formula *
flips(Formula *formula)
{
	Formula *today = formula_at(formula, VERSION_NOW);
	Formula *finally = formula_at(formula, VERSION_FINAL);

	return formula_or(formula_and(today, formula_not(finally)),
	                  formula_and(formula_not(today), finally));
}

/*
 * Rows whose parts stay as they are today, but which one conjunct lets in or shuts out. Where it is
 * [NOT] EXISTS or IN over rows that only grow, which of the two is known.
 */
static List *
conjunct_changes(const Scope *scope, Node *conjunct, Formula *own, Formula *others)
{
	List *links = changing_sublinks(scope, conjunct);
	List *changes = NIL;

	foreach_node (SubLink, link, links)
	{
		List *branches = sublink_branches(scope, link, true);
		bool simple = list_length(links) == 1 && branches_are_monotone(scope, branches);
		bool admits = simple && conjunct == (Node *) link &&
		              (link->subLinkType == EXISTS_SUBLINK || link->subLinkType == ANY_SUBLINK);
		bool excludes = simple && is_notclause(conjunct) &&
		                get_notclausearg(conjunct) == (Expr *) link &&
		                link->subLinkType == EXISTS_SUBLINK;
		Formula *condition = admits     ? others
		                     : excludes ? formula_at(others, VERSION_NOW)
		                                : formula_and(others, flips(own));

		foreach_ptr (Branch, change, changes_of_link(scope, link, branches, admits))
			changes = lappend(changes, with_change(scope->branch, change, condition,
			                                       admits ? CHANGE_GAINED : CHANGE_EITHER));
	}
	return changes;
}

List *
apply_filter(const Scope *outer, const Branch *branch, Node *quals)
{
	Scope scope = scope_on(outer, branch);
	List *conjuncts = conjuncts_of(quals);
	List *formulas = NIL;

	foreach_ptr (Expr, conjunct, conjuncts)
		formulas = lappend(formulas, truth_of(&scope, conjunct, true));

	List *branches = list_make1(branch_and(branch, formula_all(formulas)));

	if (!scope.want_changes || branch->change != CHANGE_NONE)
		return branches;
	foreach_ptr (Node, conjunct, conjuncts)
	{
		int position = foreach_current_index(conjunct);

		if (changing_sublinks(&scope, conjunct) != NIL)
			branches = list_concat(
				branches,
				conjunct_changes(&scope, conjunct, list_nth(formulas, position),
			                     formula_all(list_delete_nth_cell(list_copy(formulas), position))));
	}
	return branches;
}
