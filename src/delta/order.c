/*
 * Windows, DISTINCT ON and LIMIT, in which one row affects others. A changed row reaches only the
 * rows of its partition, and mostly only those that sort at or after it: it cannot alter the rank,
 * running total or place under a LIMIT of a row that comes before it.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/tlist.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "common/compat.h"
#include "datalog/formula.h"
#include "datalog/term.h"
#include "delta/range.h"
#include "delta/scope.h"

/* Each sort key adds a branch. Those after this many are left unknown. */
#define MAX_SORT_KEYS 3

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
	HalfLine range;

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
rows_from_key_on(const Scope *scope, const Branch *change, const AffectedRows *reach, List *outputs,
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
	HalfLine range;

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
	                                     term_of_range((HalfLine){key, upward, goes_on})));

	if (nulls_first)
		rows = lappend(rows, branch_and(linitial(any_rows), formula_not(formula_not_null(key))));
	if (!goes_on)
		return rows;
	outputs = list_copy(outputs);
	lfirst(list_nth_cell(outputs, position)) = grouping_term(key);
	return list_concat(rows, rows_from_key_on(scope, change, reach, outputs, index + 1));
}

/* Today's rows from which the changed row is no further than the reach's summary looks ahead. */
static Branch *
rows_just_before(const Scope *scope, const Branch *change, const AffectedRows *reach, List *outputs)
{
	SortGroupClause *clause = linitial(reach->order);
	int position = position_of(scope, clause);
	Atom *row = atom_make(reach->look_ahead, VERSION_NOW);
	Expr *key = list_nth(change->outputs, position);
	Expr *own = term_variable(row, position + 1);
	Expr *furthest = llast(atom_variables(row));
	Oid collation = exprCollation((Node *) own);
	List *tests = list_make2(
		formula_not(formula_test(term_operator(clause->sortop, furthest, key, collation))),
		formula_not(formula_test(term_operator(clause->sortop, key, own, collation))));

	foreach_node (SortGroupClause, part, reach->partition)
		tests = lappend(tests, formula_same(term_variable(row, position_of(scope, part) + 1),
		                                    list_nth(outputs, position_of(scope, part))));

	Branch *rows = branch_and(branch_with_outputs(change, list_copy(outputs)), formula_all(tests));

	rows->atoms = lappend(list_copy(change->atoms), row);
	lfirst(list_nth_cell(rows->outputs, position)) = grouping_term(own);
	return rows;
}

static List *
rows_within_reach(const Scope *scope, const Branch *change, const AffectedRows *reach)
{
	List *outputs = terms_unknown(change->outputs);
	AffectedRows rest = {.partition = reach->partition, .reversed = reach->reversed};

	foreach_node (SortGroupClause, clause, reach->partition)
		lfirst(list_nth_cell(outputs, position_of(scope, clause))) =
			grouping_term(list_nth(change->outputs, position_of(scope, clause)));
	if (reach->look_ahead != NULL && key_is_known(scope, change, linitial(reach->order)))
		return list_make2(branch_with_outputs(change, change->outputs),
		                  rows_just_before(scope, change, reach, outputs));
	foreach_node (SortGroupClause, clause, reach->order)
		if (!get_sortgroupref_clause_noerr(clause->tleSortGroupRef, reach->partition))
			rest.order = lappend(rest.order, clause);
	return rows_from_key_on(scope, change, &rest, outputs, 0);
}

List *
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
		foreach_ptr (AffectedRows, reach, branch->redundant ? NIL : reaches)
			result = list_concat(result, rows_within_reach(scope, change, reach));
	}
	check_rule_budget(list_length(result));
	return result;
}

List *
apply_distinct_on(const Scope *scope, List *branches)
{
	Query *query = scope->query;

	return spread_changes(scope, branches,
	                      list_make1(&((AffectedRows){.partition = query->distinctClause,
	                                                  .order = query->sortClause})),
	                      true);
}

List *
apply_limit(const Scope *scope, List *branches)
{
	return spread_changes(scope, drop_rows_beyond_limit(scope, branches),
	                      list_make1(&((AffectedRows){.order = scope->query->sortClause})), true);
}
