/*
 * LIMIT: a changed row that sorts after the last one shown today does not matter. It could get in
 * only if a row before it left, and that is a change of its own, which reaches all later rows.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"

#include "datalog/formula.h"
#include "datalog/term.h"
#include "delta/report.h"
#include "delta/scope.h"

/* The last row that the limit lets through today, with all its sort keys; none while there is room.
 */
static Atom *
last_row_shown(const Scope *scope, int64 limit)
{
	Query *query = copyObject(scope->query);
	Expr *skipped = term_of_count(limit - 1);

	if (query->limitOffset != NULL)
		skipped = term_from_sql("coalesce($1, 0) + $2", list_make2(query->limitOffset, skipped));
	query->limitOffset = (Node *) skipped;
	query->limitCount = (Node *) term_of_count(1);
	return summary_atom(scope, query);
}

/* That the row sorts after the last one, by the keys from this one on. */
static Formula *
sorts_after(const Query *query, List *row, List *last, int index)
{
	if (index == list_length(query->sortClause))
		return formula_constant(false);

	SortGroupClause *order = list_nth(query->sortClause, index);
	TargetEntry *key = get_sortgroupclause_tle(order, query->targetList);
	Oid collation = exprCollation((Node *) key->expr);
	Expr *own = list_nth(row, key->resno - 1);
	Expr *other = list_nth(last, key->resno - 1);

	if (term_has_unknown(own) || type_is_rowtype(exprType((Node *) own)))
		return formula_constant(false);
	return formula_any(
		list_make3(formula_test(term_operator(order->sortop, other, own, collation)),
	               formula_and(formula_not(formula_not_null(order->nulls_first ? other : own)),
	                           formula_not_null(order->nulls_first ? own : other)),
	               formula_and(formula_same_by(term_operator(order->eqop, other, own, collation)),
	                           sorts_after(query, row, last, index + 1))));
}

static bool
some_first_key_is_known(const Query *query, List *changes)
{
	TargetEntry *key = get_sortgroupclause_tle(linitial(query->sortClause), query->targetList);

	foreach_ptr (Branch, change, changes)
		if (!term_has_unknown(list_nth(change->outputs, key->resno - 1)))
			return true;
	return false;
}

/* Whether the levels above only show this one's rows. */
static bool
passes_rows_up(const Scope *scope)
{
	for (const Scope *above = scope->parent; above->query != NULL; above = above->parent)
		if (wrapped_query(above->query) == NULL || above->query->hasWindowFuncs ||
		    above->query->hasSubLinks)
			return false;
	return true;
}

List *
drop_rows_beyond_limit(const Scope *scope, List *branches)
{
	Query *query = scope->query;
	int64 limit = own_row_limit(query);
	List *result = branches_with(branches, false);
	List *changes = branches_with(branches, true);

	if (limit <= 0 || limit > PG_INT32_MAX || query->sortClause == NIL || query->hasDistinctOn ||
	    query->setOperations != NULL ||
	    (query->limitOffset != NULL && !term_is_constant((Expr *) query->limitOffset)) ||
	    !some_first_key_is_known(query, changes))
		return branches;
	/* Each row that is marked is compared with the changes anyway, which spares running the query.
	 */
	if (scope->report == NULL || (scope->report->marks_rows && passes_rows_up(scope)))
		return branches;

	Atom *shown = last_row_shown(scope, limit);

	if (shown == NULL)
		return branches;
	foreach_ptr (Branch, change, changes)
	{
		Atom *last = atom_make(shown->predicate, VERSION_NOW);

		result = lappend(
			result,
			branch_and(change, formula_not(formula_exists(
								   list_make1(last),
								   sorts_after(query, change->outputs, atom_variables(last), 0)))));
	}
	return result;
}
