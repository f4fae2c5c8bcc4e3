/* Aggregates of a subquery that nothing reads, as in a view with many columns: they cannot matter.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"
#include "rewrite/rewriteManip.h"

#include "delta/scope.h"

typedef struct OutputSearch
{
	const Query *reader;
	const RangeTblEntry *rte;
	int depth; /* query levels below the reader */
	Bitmapset *used;
} OutputSearch;

static bool
collect_columns(Node *node, void *arg)
{
	OutputSearch *search = arg;

	if (node == NULL)
		return false;
	if (IsA(node, Var) && (int) ((Var *) node)->varlevelsup == search->depth)
	{
		const Var *var = (Var *) node;
		const RangeTblEntry *rte = rt_fetch(var->varno, search->reader->rtable);

		/* A join's column may stand for any of them. */
		if (rte == search->rte || rte->rtekind == RTE_JOIN)
			search->used = bms_add_member(search->used, rte == search->rte ? var->varattno : 0);
	}
	if (!IsA(node, Query))
		return expression_tree_walker(node, collect_columns, arg);
	search->depth++;
	query_tree_walker((Query *) node, collect_columns, arg, QTW_IGNORE_JOINALIASES);
	search->depth--;
	return false;
}

/* The attribute numbers of the item that the reader may use, with 0 for the whole row. */
Bitmapset *
columns_used(Query *reader, const RangeTblEntry *rte)
{
	OutputSearch search = {reader, rte, -1, NULL};

	collect_columns((Node *) reader, &search);
	return search.used;
}

/* The subquery that the reader has as this item, with NULL for the outputs that it does not need.
 */
Query *
without_unused_aggregates(Query *subquery, Query *reader, const RangeTblEntry *rte)
{
	/* Without GROUP BY, the aggregates are also what makes the query give one row. */
	if (!subquery->hasAggs || subquery->groupClause == NIL || subquery->hasTargetSRFs ||
	    reader->setOperations != NULL)
		return subquery;

	Bitmapset *used = columns_used(reader, rte);

	if (bms_is_member(0, used))
		return subquery;

	subquery = copyObject(subquery);
	foreach_node (TargetEntry, entry, subquery->targetList)
	{
		Node *output = (Node *) entry->expr;

		if (entry->ressortgroupref == 0 && !bms_is_member(entry->resno, used) &&
		    contain_aggs_of_level(output, 0) && !contain_window_function(output))
			entry->expr =
				(Expr *) makeNullConst(exprType(output), exprTypmod(output), exprCollation(output));
	}
	return subquery;
}
