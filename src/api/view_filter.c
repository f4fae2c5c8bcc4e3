/*
 * Predicate pushdown into a marked view. The planner cannot push a filter into a function, but it
 * leaves it on the function's scan, where the function can find it.
 */
#include "postgres.h"

#include "access/transam.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "rewrite/rewriteManip.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"

#include "api/view_filter.h"
#include "common/compat.h"
#include "datalog/comparison.h"
#include "datalog/term.h"
#include "delta/buckets.h"
#include "delta/report.h"

static const Plan *scan_of_call(const Plan *plan, const Node *call);

static const Plan *
scan_among(List *plans, const Node *call)
{
	foreach_ptr (Plan, plan, plans)
	{
		const Plan *scan = scan_of_call(plan, call);

		if (scan != NULL)
			return scan;
	}
	return NULL;
}

static const Plan *
scan_of_call(const Plan *plan, const Node *call)
{
	if (plan == NULL)
		return NULL;
	check_stack_depth();
	switch (nodeTag(plan))
	{
		case T_FunctionScan:
			return linitial_node(RangeTblFunction, ((FunctionScan *) plan)->functions)->funcexpr ==
			               call
			           ? plan
			           : NULL;
		case T_SubqueryScan:
			return scan_of_call(((SubqueryScan *) plan)->subplan, call);
		case T_Append:
			return scan_among(((Append *) plan)->appendplans, call);
		default:
			return scan_among(list_make2(plan->lefttree, plan->righttree), call);
	}
}

/* The scan keeps its rows when it is repeated for other values of an outer row. */
static bool
may_vary(Node *node, void *context)
{
	if (node == NULL)
		return false;
	return IsA(node, Var) || IsA(node, SubPlan) || IsA(node, AlternativeSubPlan) ||
	       (IsA(node, Param) && ((Param *) node)->paramkind != PARAM_EXTERN) ||
	       expression_tree_walker(node, may_vary, context);
}

/* The value that the expression has throughout the statement, or NULL. */
static Const *
value_in_statement(Expr *expression, ExprContext *context)
{
	Oid type = exprType((Node *) expression);
	int16 length;
	bool by_value;
	bool is_null;

	if (may_vary((Node *) expression, NULL) || contain_volatile_functions((Node *) expression))
		return NULL;

	Datum value = ExecEvalExprSwitchContext(
		ExecInitExprWithParams(expression, context->ecxt_param_list_info), context, &is_null);

	get_typlenbyval(type, &length, &by_value);
	if (is_null)
		return NULL;
	return makeConst(type, -1, exprCollation((Node *) expression), length,
	                 length == -1 ? PointerGetDatum(PG_DETOAST_DATUM_COPY(value))
	                              : datumCopy(value, by_value, length),
	                 false, by_value);
}

/* Whether leaving rows out before this level's other clauses just leaves them out of its result. */
static bool
commutes_with_filter(const Query *level, const TargetEntry *column)
{
	return level->limitCount == NULL && level->limitOffset == NULL && !level->hasWindowFuncs &&
	       !level->hasDistinctOn && !level->hasTargetSRFs && level->setOperations == NULL &&
	       level->groupingSets == NIL && !checkExprHasSubLink((Node *) column->expr) &&
	       (level->groupClause != NIL
	            ? get_sortgroupref_clause_noerr(column->ressortgroupref, level->groupClause) != NULL
	            : !level->hasAggs && level->havingQual == NULL);
}

/* The innermost level at which the column, from 1, can be tested, and its expression there. */
static Query *
level_to_filter(Query *level, AttrNumber number, Expr **expression)
{
	const TargetEntry *column = list_nth(level->targetList, number - 1);
	const Var *source = (Var *) column->expr;
	Query *wrapped = wrapped_query(level);

	if (!commutes_with_filter(level, column))
		return NULL;
	*expression = (Expr *) compat_ungroup(level, (Node *) column->expr);
	if (wrapped == NULL)
		return level;

	/* A subquery of this level may read the same WITH query, and need all of it. */
	if (!IsA(source, Var) || source->varattno <= 0 || level->hasSubLinks || level->hasRecursive)
		return NULL;
	foreach_node (CommonTableExpr, cte, level->cteList)
		if (cte->ctequery == (Node *) wrapped && cte->cterefcount > 1)
			return NULL;
	return level_to_filter(wrapped, source->varattno, expression);
}

/* For "column op value" or "column op ANY (values)", by one of PostgreSQL's own comparisons. */
static void
push_test(Query *report, Expr *test, ExprContext *context)
{
	bool is_list = IsA(test, ScalarArrayOpExpr);
	OpExpr *op = (OpExpr *) test;
	ScalarArrayOpExpr *list = (ScalarArrayOpExpr *) test;

	if (is_list ? !list->useOr : !IsA(test, OpExpr) || list_length(op->args) != 2)
		return;
	if (!is_list && !IsA(term_strip_relabel(linitial(op->args)), Var) &&
	    OidIsValid(get_commutator(op->opno)))
		CommuteOpExpr(op);

	List *arguments = is_list ? list->args : op->args;
	Oid opno = is_list ? list->opno : op->opno;
	const Var *column = (Var *) term_strip_relabel(linitial(arguments));
	Relationship relationship;
	Expr *expression;

	if (!IsA(column, Var) || column->varattno <= 0 ||
	    column->varattno > ExecCleanTargetListLength(report->targetList) ||
	    opno >= FirstGenbkiObjectId ||
	    (is_list ? list->inputcollid : op->inputcollid) != column->varcollid ||
	    values_kind(term_base_type((Expr *) column)) == VALUES_OTHER ||
	    !operator_relationship(opno, (Expr *) column, column->varcollid, &relationship))
		return;

	Query *level = level_to_filter(report, column->varattno, &expression);
	Const *value = level ? value_in_statement(lsecond(arguments), context) : NULL;

	if (value == NULL)
		return;
	linitial(arguments) = term_relabel(copyObject(expression), exprType(linitial(arguments)), -1);
	lsecond(arguments) = value;
	if (is_list)
		list->hashfuncid = InvalidOid;
	level->jointree->quals = make_and_qual(
		level->jointree->quals,
		make_and_qual((Node *) bucket_range(expression, relationship,
	                                        is_list ? term_array_elements((Expr *) value)
	                                                : list_make1(value)),
	                  (Node *) test));
}

void
push_scan_filter(FunctionCallInfo fcinfo, Query *report)
{
	ExprContext *context = ((ReturnSetInfo *) fcinfo->resultinfo)->econtext;
	const PlannedStmt *statement = context->ecxt_estate->es_plannedstmt;
	const Plan *scan = statement
	                       ? scan_among(lcons(statement->planTree, list_copy(statement->subplans)),
	                                    fcinfo->flinfo->fn_expr)
	                       : NULL;

	foreach_ptr (Expr, test, scan ? scan->qual : NIL)
		push_test(report, copyObject(test), context);
}
