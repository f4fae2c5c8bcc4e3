/* Parts of a query as SQL that can be run by itself, on today's tables. */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/tlist.h"

#include "datalog/deparse.h"
#include "datalog/term.h"
#include "delta/scope.h"

/* WITH queries that each use the one before twice unfold exponentially. */
#define MAX_INLINED_CTES 200

typedef struct CteInlining
{
	const Scope *scope; /* the level above the query in hand */
	int depth;          /* query levels entered */
	int *allowance;
} CteInlining;

List *
shapes_of(List *types, List *typmods, List *collations)
{
	List *shapes = NIL;

	foreach_oid (type, types)
		shapes =
			lappend(shapes, makeNullConst(type, list_nth_int(typmods, foreach_current_index(type)),
		                                  list_nth_oid(collations, foreach_current_index(type))));
	return shapes;
}

/* SELECT * FROM the item, as a query one level below the scope. */
Query *
query_of_item(const RangeTblEntry *rte, List *shapes)
{
	Query *query = makeNode(Query);
	RangeTblRef *reference = makeNode(RangeTblRef);

	query->commandType = CMD_SELECT;
	query->rtable = list_make1(copyObjectImpl(rte));
	reference->rtindex = 1;
	query->jointree = makeFromExpr(list_make1(reference), NULL);
	foreach_ptr (Node, shape, shapes)
	{
		AttrNumber number = (AttrNumber) (foreach_current_index(shape) + 1);
		Var *column =
			makeVar(1, number, exprType(shape), exprTypmod(shape), exprCollation(shape), 0);

		query->targetList =
			lappend(query->targetList,
		            makeTargetEntry((Expr *) column, number, psprintf("c%d", number), false));
	}
	return query;
}

/* Sorting or aggregating reads all the rows first. */
static bool
may_stop_early(const Query *query)
{
	return query->limitCount != NULL && query->sortClause == NIL && !query->hasAggs;
}

static bool
has_early_stop(Node *node, void *context)
{
	if (node == NULL)
		return false;
	if (IsA(node, Query))
		return may_stop_early((Query *) node) ||
		       query_tree_walker((Query *) node, has_early_stop, context, 0);
	return expression_tree_walker(node, has_early_stop, context);
}

/* Only a LIMIT may be what ends a recursion, and the CTE by itself would lack it. */
static bool
ends_by_itself(const Scope *owner)
{
	for (const Scope *outer = owner->parent; outer != NULL; outer = outer->parent)
		if (outer->query != NULL && may_stop_early(outer->query))
			return false;
	return !has_early_stop((Node *) owner->query, NULL);
}

/* Makes the definition's references to other CTEs skip the level that is put around it. */
static bool
skip_new_level(Node *node, void *arg)
{
	CteInlining *inlining = arg;

	if (node == NULL)
		return false;
	if (IsA(node, RangeTblEntry))
	{
		RangeTblEntry *rte = (RangeTblEntry *) node;

		if (rte->rtekind == RTE_CTE && (int) rte->ctelevelsup >= inlining->depth &&
		    !(rte->self_reference && (int) rte->ctelevelsup == inlining->depth))
			rte->ctelevelsup++;
		return false;
	}
	if (!IsA(node, Query))
		return expression_tree_walker(node, skip_new_level, arg);
	inlining->depth++;
	query_tree_walker((Query *) node, skip_new_level, arg, QTW_EXAMINE_RTES_BEFORE);
	inlining->depth--;
	return false;
}

/* All rows of a recursive CTE, as a query one level below its owner; NULL if that is not safe. */
Query *
query_of_recursion(const Scope *owner, CommonTableExpr *cte, const RangeTblEntry *rte)
{
	if (!ends_by_itself(owner) || cte->search_clause != NULL || cte->cycle_clause != NULL ||
	    !query_stands_alone((Query *) cte->ctequery))
		return NULL;

	Query *query =
		query_of_item(rte, shapes_of(cte->ctecoltypes, cte->ctecoltypmods, cte->ctecolcollations));
	RangeTblEntry *reference = linitial(query->rtable);

	cte = copyObject(cte);
	skip_new_level(cte->ctequery, &(CteInlining){0});
	reference->ctelevelsup = 0;
	reference->self_reference = false;
	query->cteList = list_make1(cte);
	query->hasRecursive = true;
	return query;
}

void
cte_becomes_subquery(RangeTblEntry *rte, Query *definition)
{
	rte->rtekind = RTE_SUBQUERY;
	rte->subquery = definition;
	rte->ctename = NULL;
	rte->ctelevelsup = 0;
	rte->coltypes = rte->coltypmods = rte->colcollations = NIL;
}

static bool inline_outer_ctes(Node *node, void *arg);

/* A reference that is left makes the query unshippable. */
static void
inline_cte(RangeTblEntry *rte, const CteInlining *inlining)
{
	const Scope *owner = scope_up(inlining->scope, (int) rte->ctelevelsup - inlining->depth);
	CommonTableExpr *cte = scope_cte(owner, rte->ctename);
	Query *definition = cte->cterecursive ? query_of_recursion(owner, cte, rte)
	                                      : copyObject((Query *) cte->ctequery);

	if (definition == NULL || !query_stands_alone(definition) ||
	    inline_outer_ctes((Node *) definition, &(CteInlining){owner, 0, inlining->allowance}))
		return;
	cte_becomes_subquery(rte, definition);
}

/* Changes the tree in place. True if a reference to a CTE outside it is left. */
static bool
inline_outer_ctes(Node *node, void *arg)
{
	CteInlining *inlining = arg;

	if (node == NULL)
		return false;
	check_stack_depth();
	if (IsA(node, RangeTblEntry))
	{
		RangeTblEntry *rte = (RangeTblEntry *) node;

		if (rte->rtekind != RTE_CTE || (int) rte->ctelevelsup < inlining->depth)
			return false;
		if (!rte->self_reference && --*inlining->allowance >= 0)
			inline_cte(rte, inlining);
		return rte->rtekind == RTE_CTE;
	}
	if (!IsA(node, Query))
		return expression_tree_walker(node, inline_outer_ctes, arg);
	inlining->depth++;

	bool failed = query_tree_walker((Query *) node, inline_outer_ctes, arg, QTW_EXAMINE_RTES_AFTER);

	inlining->depth--;
	return failed;
}

/* The text of a query one level below the scope, if it can be run by itself, or else NULL. */
char *
standalone_sql(const Scope *scope, Query *query, bool even_if_changing)
{
	int allowance = MAX_INLINED_CTES;

	if (!query_stands_alone(query) || (!even_if_changing && tree_changes(scope, (Node *) query)))
		return NULL;
	query = copyObject(query);
	if (inline_outer_ctes((Node *) query, &(CteInlining){scope, 0, &allowance}) ||
	    !tree_is_shippable(scope, (Node *) query, even_if_changing))
		return NULL;

	SubLink link = {
		.xpr.type = T_SubLink, .subLinkType = EXISTS_SUBLINK, .subselect = (Node *) query};

	return query_deparse(
		(Query *) castNode(SubLink, value_today(scope, (Expr *) &link))->subselect);
}

/*
 * An atom over today's rows of a query that stands in for the scope's own, or NULL: see Report. The
 * query is changed to show what it only sorts or groups by.
 */
Atom *
summary_atom(const Scope *scope, Query *query)
{
	ReportContext *report = scope->report;
	Scope above = *scope->parent;

	foreach_node (TargetEntry, entry, query->targetList)
	{
		if (exprType((Node *) entry->expr) == RECORDOID)
			return NULL;
		entry->resjunk = false;
		entry->resname = psprintf("c%d", entry->resno);
	}

	/* Nothing stands above the report itself. */
	if (above.query == NULL)
		above.query = makeNode(Query);

	char *sql = report && !report->from_any_state ? standalone_sql(&above, query, true) : NULL;

	if (sql == NULL)
		return NULL;

	Predicate *summary =
		predicate_of_query("today", sql, terms_unknown(get_tlist_exprs(query->targetList, false)));

	/* A subquery is translated once for each branch beside it. */
	foreach_ptr (Predicate, known, report->summaries)
		if (strcmp(known->from_item, summary->from_item) == 0)
			return atom_make(known, VERSION_NOW);
	report->summaries = lappend(report->summaries, summary);
	return atom_make(summary, VERSION_NOW);
}
