/* LIMIT: a row that sorts after the last one shown today cannot get in, as long as none leaves. */
#include "postgres.h"

#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"

#include "datalog/formula.h"
#include "datalog/term.h"
#include "delta/report.h"
#include "delta/scope.h"

/* Today's first sort key of the last row that the limit lets through; NULL while there is room. */
static Expr *
last_key_shown(const Scope *scope, const TargetEntry *key, int64 limit)
{
	Query *query = copyObject(scope->query);
	SubLink link = {.xpr.type = T_SubLink,
	                .subLinkType = EXPR_SUBLINK,
	                .subselect = (Node *) query,
	                .location = -1};
	TargetEntry *first = list_nth(query->targetList, key->resno - 1);

	query->targetList = lcons(first, list_delete_ptr(query->targetList, first));
	foreach_node (TargetEntry, entry, query->targetList)
	{
		entry->resno = (AttrNumber) (foreach_current_index(entry) + 1);
		entry->resjunk = entry != first;
	}
	first->resname = "key";
	query->limitOffset = (Node *) term_of_count(limit - 1);
	query->limitCount = (Node *) term_of_count(1);

	Scope outside = {
		.translator = scope->translator, .query = makeNode(Query), .branch = scope->branch};

	return query_stands_alone(query) ? value_today(&outside, (Expr *) &link)
	                                 : term_unknown(key->expr, 0);
}

static bool
uses_outer_ctes(const Scope *scope)
{
	for (const Scope *outer = scope->parent; outer != NULL; outer = outer->parent)
		if (outer->query != NULL && outer->query->cteList != NIL)
			return true;
	return false;
}

List *
drop_rows_beyond_limit(const Scope *scope, List *branches)
{
	Query *query = scope->query;
	int64 limit = own_row_limit(query);
	List *result = NIL;

	if (limit <= 0 || query->limitOffset != NULL || query->sortClause == NIL ||
	    query->distinctClause != NIL || query->setOperations != NULL ||
	    branches_with(branches, true) == NIL || uses_outer_ctes(scope) ||
	    !branches_are_monotone(scope, branches))
		return branches;

	const SortGroupClause *order = linitial(query->sortClause);
	TargetEntry *key = get_sortgroupref_tle(order->tleSortGroupRef, query->targetList);
	Expr *last = last_key_shown(scope, key, limit);

	if (type_is_rowtype(exprType((Node *) key->expr)))
		return branches;
	foreach_ptr (Branch, branch, branches)
	{
		Expr *value = list_nth(branch->outputs, key->resno - 1);
		Formula *beyond = formula_test(
			term_operator(order->sortop, last, value, exprCollation((Node *) key->expr)));

		if (!order->nulls_first)
			beyond = formula_or(
				beyond, formula_and(formula_test(term_is_null(value)), formula_not_null(last)));
		result = lappend(result, branch->change == CHANGE_NONE || formula_has_unknown(beyond)
		                             ? branch
		                             : branch_and(branch, formula_not(beyond)));
	}
	return result;
}
