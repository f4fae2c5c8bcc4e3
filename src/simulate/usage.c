/*
 * What a query does with each column of the relations that it scans. A few harmless positions of a
 * bare column are recognised; in any other it counts as USE_ANY.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_class.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "optimizer/optimizer.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "common/compat.h"
#include "simulate/usage.h"

typedef struct QueryLevel
{
	struct QueryLevel *outer;
	Usage *usage;
	Query *query;
	Use **columns; /* by range table index - 1 */
} QueryLevel;

static void walk_query(Query *query, QueryLevel *outer, Usage *usage, const Use *outputs,
                       Use otherwise);
static bool walk(Node *node, void *context);

static int
width_of(const RangeTblEntry *rte)
{
	return list_length(rte->eref->colnames);
}

/* Notes the use of an expression's value. */
static void
put_to(Node *node, Use use, QueryLevel *level)
{
	while (node && IsA(node, RelabelType))
		node = (Node *) ((RelabelType *) node)->arg;
	if (node && IsA(node, Param) && ((Param *) node)->paramkind == PARAM_EXTERN)
	{
		Usage *usage = level->usage;

		usage->parameters = bms_add_member(usage->parameters, ((Param *) node)->paramid);
		if (use == USE_ANY)
			usage->computed_on = bms_add_member(usage->computed_on, ((Param *) node)->paramid);
		return;
	}
	if (node == NULL || !IsA(node, Var))
	{
		(void) walk(node, level);
		return;
	}

	Var *var = (Var *) node;

	for (Index up = 0; up < var->varlevelsup; up++)
		level = level->outer;

	Use *columns = level->columns[var->varno - 1];
	int width = width_of(list_nth(level->query->rtable, var->varno - 1));

	for (int i = 0; i < width; i++)
		if (var->varattno == InvalidAttrNumber || var->varattno == i + 1)
			columns[i] = Max(columns[i], use);
}

static bool
aggregate_ignores_order(Oid function, Oid result)
{
	static const char *const names[] = {"count", "min",   "max",     "sum",
	                                    "avg",   "every", "bool_or", "bool_and"};
	const char *name = get_func_name(function);

	if (function >= FirstNormalObjectId || result == FLOAT4OID || result == FLOAT8OID)
		return false;
	for (size_t i = 0; i < lengthof(names); i++)
		if (strcmp(name, names[i]) == 0)
			return true;
	return false;
}

static void
walk_aggregate(Aggref *call, QueryLevel *level)
{
	level->usage->order_matters |= !aggregate_ignores_order(call->aggfnoid, call->aggtype);
	if (call->aggfnoid != F_COUNT_ANY || list_length(call->args) != 1)
	{
		(void) expression_tree_walker((Node *) call, walk, level);
		return;
	}
	put_to((Node *) linitial_node(TargetEntry, call->args)->expr,
	       call->aggdistinct ? USE_MATCHED : USE_SHOWN, level);
	(void) walk((Node *) call->aggfilter, level);
}

static void
walk_sublink(SubLink *link, QueryLevel *level)
{
	level->usage->order_matters |= link->subLinkType == ARRAY_SUBLINK;
	(void) walk(link->testexpr, level);
	walk_query(castNode(Query, link->subselect), level, level->usage, NULL,
	           link->subLinkType == EXISTS_SUBLINK ? USE_NONE : USE_ANY);
}

static bool
is_equality(Node *node)
{
	return IsA(node, OpExpr) &&
	       op_hashjoinable(((OpExpr *) node)->opno, exprType(linitial(((OpExpr *) node)->args)));
}

static bool
is_sorted_by(const TargetEntry *entry, List *clauses)
{
	return entry->ressortgroupref != 0 &&
	       get_sortgroupref_clause_noerr(entry->ressortgroupref, clauses) != NULL;
}

/* Rows that tie get the same rank and the same frame, and if they look alike any number will do. */
static bool
window_ignores_order(const WindowFunc *call, const Query *query)
{
	const WindowClause *window = NULL;

	foreach_node (WindowClause, clause, query->windowClause)
		if (clause->winref == call->winref)
			window = clause;

	/* The caller has taken out the windows whose order has no ties. */
	if (window == NULL)
		return true;
	if (call->winagg)
		return aggregate_ignores_order(call->winfnoid, call->wintype) &&
		       !(window->frameOptions & FRAMEOPTION_ROWS);
	if (call->winfnoid != F_ROW_NUMBER)
		return call->winfnoid == F_RANK_ || call->winfnoid == F_DENSE_RANK_ ||
		       call->winfnoid == F_PERCENT_RANK_ || call->winfnoid == F_CUME_DIST_;
	foreach_node (TargetEntry, entry, query->targetList)
		if (entry->expr != (Expr *) call && !is_sorted_by(entry, window->partitionClause) &&
		    !is_sorted_by(entry, window->orderClause))
			return false;
	return true;
}

static bool
walk(Node *node, void *context)
{
	QueryLevel *level = context;

	if (node == NULL)
		return false;
	if (IsA(node, WindowFunc) && !window_ignores_order((WindowFunc *) node, level->query))
		level->usage->order_matters = true;
	if (IsA(node, Var) || (IsA(node, Param) && ((Param *) node)->paramkind == PARAM_EXTERN))
		put_to(node, USE_ANY, level);
	else if (IsA(node, Query))
		walk_query((Query *) node, level, level->usage, NULL, USE_ANY);
	else if (IsA(node, SubLink))
		walk_sublink((SubLink *) node, level);
	else if (IsA(node, Aggref))
		walk_aggregate((Aggref *) node, level);
	else if (IsA(node, NullTest))
		put_to((Node *) ((NullTest *) node)->arg, USE_MATCHED, level);
	else if (is_equality(node))
		foreach_ptr (Node, operand, ((OpExpr *) node)->args)
			put_to(operand, USE_MATCHED, level);
	else
		return expression_tree_walker(node, walk, context);
	return false;
}

static bool
picks_rows_by_order(const Query *query)
{
	return query->limitCount || query->limitOffset || query->hasDistinctOn || query->hasWindowFuncs;
}

/* Then rows that tie are equal, and it makes no difference which are picked. */
static bool
sorts_by_all_outputs(const Query *query)
{
	foreach_node (TargetEntry, entry, query->targetList)
		if (!entry->resjunk && !is_sorted_by(entry, query->sortClause))
			return false;
	return true;
}

/* The use of an output column, given what the level above does with it. */
static Use
output_use(const QueryLevel *level, const TargetEntry *entry, Use above)
{
	const Query *query = level->query;

	if (entry->ressortgroupref == 0)
		return above == USE_SHOWN && picks_rows_by_order(query) ? USE_MATCHED : above;
	if (picks_rows_by_order(query) || (query->sortClause && level->outer))
		return USE_ANY;
	return Max(above, query->groupClause || query->distinctClause ? USE_MATCHED : USE_SHOWN);
}

static void
walk_range_entry(RangeTblEntry *rte, Use *columns, QueryLevel *level)
{
	if (rte->rtekind == RTE_SUBQUERY)
		walk_query(rte->subquery, level, level->usage, level->query->setOperations ? NULL : columns,
		           USE_ANY);
	else if (rte->rtekind == RTE_JOIN)
	{
		foreach_ptr (Node, source, rte->joinaliasvars)
			if (columns[foreach_current_index(source)] != USE_NONE)
				put_to(source, columns[foreach_current_index(source)], level);
	}
	else
		(void) range_table_entry_walker(rte, walk, level, 0);

	/* PostgreSQL 15 keeps entries for an expanded view that nothing scans. */
	if (rte->rtekind == RTE_RELATION && (rte->inFromCl || rte->relkind != RELKIND_VIEW))
	{
		ScanUsage *scan = palloc(sizeof(ScanUsage));

		*scan = (ScanUsage){rte, columns};
		level->usage->scans = lappend(level->usage->scans, scan);
	}
}

/* Without outputs, every output column is put to the other use. */
static void
walk_query(Query *query, QueryLevel *outer, Usage *usage, const Use *outputs, Use otherwise)
{
	int count = list_length(query->rtable);
	QueryLevel level = {outer, usage, query, palloc(sizeof(Use *) * count)};
	Query clauses = *query;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	usage->order_matters |= (query->limitCount || query->limitOffset || query->hasDistinctOn) &&
	                        !sorts_by_all_outputs(query);
	for (int i = 0; i < count; i++)
		level.columns[i] = palloc0(sizeof(Use) * width_of(list_nth(query->rtable, i)));
	foreach_node (TargetEntry, entry, query->targetList)
	{
		Use above = entry->resjunk ? USE_NONE : outputs ? outputs[entry->resno - 1] : otherwise;

		put_to((Node *) entry->expr, output_use(&level, entry, above), &level);
	}
	clauses.targetList = NIL;
	(void) query_tree_walker(&clauses, walk, &level, QTW_IGNORE_RANGE_TABLE);

	/* Joins and lateral items refer only to entries before them. */
	for (int i = count - 1; i >= 0; i--)
		walk_range_entry(list_nth(query->rtable, i), level.columns[i], &level);
}

Usage
usage_of(Query *query, Use result)
{
	Usage usage = {0};

	walk_query(query, NULL, &usage, NULL, result);
	return usage;
}

Usage
usage_with_key(Query *query, int key_width)
{
	int width = ExecCleanTargetListLength(query->targetList);
	Use *outputs = palloc(sizeof(Use) * width);
	Usage usage = {0};

	for (int i = 0; i < width; i++)
		outputs[i] = i < width - key_width ? USE_ANY : USE_MATCHED;
	walk_query(query, NULL, &usage, outputs, USE_ANY);
	return usage;
}

Bitmapset *
scan_columns(const ScanUsage *scan)
{
	Bitmapset *columns = NULL;

	for (int column = 1; column <= width_of(scan->rte); column++)
		if (scan->columns[column - 1] != USE_NONE)
			columns = bms_add_member(columns, column);
	return columns;
}

Use
scan_use(const ScanUsage *scan, AttrNumber column)
{
	return column >= 1 && column <= width_of(scan->rte) ? scan->columns[column - 1] : USE_NONE;
}
