/* What the outline of a query says about its result, whatever the data. */
#include "postgres.h"

#include "access/sysattr.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "optimizer/tlist.h"
#include "parser/parsetree.h"
#include "rewrite/rewriteManip.h"
#include "utils/lsyscache.h"

#include "catalog/parse.h"
#include "datalog/comparison.h"
#include "datalog/term.h"
#include "delta/report.h"

static bool
is_grouped(const Query *query)
{
	return query->hasAggs || query->groupClause != NIL || query->groupingSets != NIL ||
	       query->havingQual != NULL;
}

Query *
wrapped_query(const Query *query)
{
	if (query->setOperations != NULL || is_grouped(query) || query->hasTargetSRFs ||
	    list_length(query->jointree->fromlist) != 1 ||
	    !IsA(linitial(query->jointree->fromlist), RangeTblRef))
		return NULL;

	RangeTblEntry *rte =
		rt_fetch(linitial_node(RangeTblRef, query->jointree->fromlist)->rtindex, query->rtable);

	if (rte->rtekind == RTE_CTE && rte->ctelevelsup == 0)
		foreach_node (CommonTableExpr, cte, query->cteList)
			if (strcmp(cte->ctename, rte->ctename) == 0)
				return (Query *) cte->ctequery;
	return rte->rtekind == RTE_SUBQUERY ? rte->subquery : NULL;
}

static bool
key_of_clauses(Query *query, List *clauses, Bitmapset **positions)
{
	foreach_node (SortGroupClause, clause, clauses)
	{
		TargetEntry *entry = get_sortgroupclause_tle(clause, query->targetList);

		if (entry->resjunk)
			return false;
		*positions = bms_add_member(*positions, entry->resno - 1);
	}
	return true;
}

/* The positions in the wrapped query of the columns that the WHERE clause fixes to one value. */
static Bitmapset *
fixed_columns(const Query *query)
{
	Bitmapset *fixed = NULL;

	foreach_ptr (Expr, conjunct, make_ands_implicit((Expr *) query->jointree->quals))
	{
		Comparison equality;

		if (!comparison_of(conjunct, &equality) || equality.relationship != IS_EQUAL ||
		    !IsA(equality.right, Const))
			continue;

		const Var *column = (Var *) term_strip_lossless_casts(equality.left);

		if (IsA(column, Var) && column->varlevelsup == 0 && column->varattno > 0 &&
		    term_base_type(equality.right) != FLOAT8OID)
			fixed = bms_add_member(fixed, column->varattno - 1);
	}
	return fixed;
}

static bool
key_passed_through(const Query *query, const Bitmapset *inner, Bitmapset **positions)
{
	Bitmapset *shown = bms_int_members(fixed_columns(query), inner);

	foreach_node (TargetEntry, entry, query->targetList)
	{
		const Var *column = (Var *) entry->expr;

		if (!entry->resjunk && IsA(column, Var) && column->varlevelsup == 0 &&
		    column->varattno > 0 && bms_is_member(column->varattno - 1, inner))
		{
			shown = bms_add_member(shown, column->varattno - 1);
			*positions = bms_add_member(*positions, entry->resno - 1);
		}
	}
	return bms_equal(shown, inner);
}

bool
result_key(Query *query, Bitmapset **positions)
{
	Bitmapset *inner = NULL;

	check_stack_depth();
	*positions = NULL;
	if (query->hasTargetSRFs || query->groupingSets != NIL)
		return false;
	if (is_grouped(query) && key_of_clauses(query, query->groupClause, positions))
		return true;
	*positions = NULL;
	if (query->distinctClause != NIL)
		return key_of_clauses(query, query->distinctClause, positions);
	if (query->setOperations != NULL && query->targetList != NIL &&
	    !castNode(SetOperationStmt, query->setOperations)->all)
	{
		*positions = bms_add_range(NULL, 0, list_length(query->targetList) - 1);
		return true;
	}
	return wrapped_query(query) != NULL && result_key(wrapped_query(query), &inner) &&
	       key_passed_through(query, inner, positions);
}

/* Makes the entry the last of the visible ones, which must come first. */
static void
show_entry(Query *query, TargetEntry *entry)
{
	int visible = count_nonjunk_tlist_entries(query->targetList);

	query->targetList = list_insert_nth(list_delete_ptr(query->targetList, entry), visible, entry);
	entry->resjunk = false;
	entry->resname = "key";
	foreach_node (TargetEntry, each, query->targetList)
		each->resno = (AttrNumber) (foreach_current_index(each) + 1);
}

static bool
shows_column(const Query *query, const Var *column)
{
	foreach_node (TargetEntry, entry, query->targetList)
		if (!entry->resjunk && equal(entry->expr, column))
			return true;
	return false;
}

/* Those that the outputs or their order are computed from, as in row_to_json(month). */
static void
show_keys_of_subquery(Query *query, const Query *wrapped, const Bitmapset *key)
{
	int index = linitial_node(RangeTblRef, query->jointree->fromlist)->rtindex;
	Bitmapset *read = NULL;

	pull_varattnos((Node *) query->targetList, index, &read);
	foreach_member (position, key)
	{
		Var *column = makeVarFromTargetEntry(index, list_nth(wrapped->targetList, position));

		if (!shows_column(query, column) &&
		    (bms_is_member(column->varattno - FirstLowInvalidHeapAttributeNumber, read) ||
		     bms_is_member(-FirstLowInvalidHeapAttributeNumber, read)))
			show_entry(query, makeTargetEntry((Expr *) column, 0, NULL, true));
	}
}

/* Such as a window's partition by year, where the month is shown. It tells no two rows apart. */
static bool
follows_from_outputs(const Query *query, Node *expression)
{
	if (contain_aggs_of_level(expression, 0) || contain_window_function(expression) ||
	    checkExprHasSubLink(expression) || expression_returns_set(expression) ||
	    query->groupingSets != NIL || get_typtype(exprType(expression)) == TYPTYPE_PSEUDO)
		return false;
	foreach_node (Var, column, is_grouped(query) ? NIL : pull_var_clause(expression, 0))
		if (!shows_column(query, column))
			return false;
	return true;
}

Query *
with_group_keys_shown(Query *query, List *kept_views)
{
	Query *copy = copyObject(query);

	if (query->distinctClause != NIL)
		return copy;
	foreach_node (SortGroupClause, clause, copy->groupClause)
		if (get_sortgroupclause_tle(clause, copy->targetList)->resjunk)
			show_entry(copy, get_sortgroupclause_tle(clause, copy->targetList));

	Query *wrapped = wrapped_query(views_expand(query, kept_views));
	Bitmapset *key;

	if (wrapped != NULL && result_key(wrapped, &key))
		show_keys_of_subquery(copy, wrapped, key);
	foreach_node (TargetEntry, entry, list_copy(copy->targetList))
		if (entry->resjunk && follows_from_outputs(copy, (Node *) entry->expr))
			show_entry(copy, entry);
	return copy;
}

Query *
query_of_groups(const Query *query, List *expressions)
{
	Query *groups = copyObjectImpl(query);
	List *entries = NIL;

	foreach_node (SortGroupClause, clause, groups->groupClause)
		entries = lappend(entries,
		                  flatCopyTargetEntry(get_sortgroupclause_tle(clause, groups->targetList)));
	foreach_ptr (Expr, expression, expressions)
		entries = lappend(entries, makeTargetEntry(copyObject(expression), 0, NULL, false));
	foreach_node (TargetEntry, entry, entries)
	{
		entry->resno = (AttrNumber) (foreach_current_index(entry) + 1);
		entry->resname = psprintf("c%d", entry->resno);
		entry->resjunk = false;
	}
	groups->targetList = entries;
	groups->havingQual = groups->limitCount = groups->limitOffset = NULL;
	groups->windowClause = groups->distinctClause = groups->sortClause = NIL;
	groups->limitOption = LIMIT_OPTION_COUNT;
	groups->hasWindowFuncs = groups->hasDistinctOn = false;
	groups->hasTargetSRFs = expression_returns_set((Node *) entries);
	return groups;
}

int64
own_row_limit(const Query *query)
{
	if (query->limitCount == NULL || query->limitOption == LIMIT_OPTION_WITH_TIES ||
	    !term_is_constant((Expr *) query->limitCount) ||
	    contain_mutable_functions(query->limitCount))
		return -1;

	Const *count = term_evaluate((Expr *) query->limitCount);

	return count->constisnull ? -1 : DatumGetInt64(count->constvalue);
}

int64
result_row_limit(Query *query)
{
	int64 inner = wrapped_query(query) ? result_row_limit(wrapped_query(query)) : -1;
	int64 own = own_row_limit(query);

	if (is_grouped(query) && query->groupClause == NIL && query->groupingSets == NIL &&
	    !query->hasTargetSRFs)
		inner = 1;
	return inner < 0 || own < 0 ? Max(inner, own) : Min(inner, own);
}
