/*
 * Which built-in constructs give a result that follows TimeZone, DateStyle or search_path.
 *
 * Every STABLE built-in that takes or returns a sensitive type is presumed to, unless it is listed
 * here as harmless. A user's function is taken as it is.
 */
#include "postgres.h"

#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "common/string.h"
#include "miscadmin.h"
#include "parser/parsetree.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"
#include "utils/typcache.h"

#include "common/compat.h"
#include "effects/builtins.h"
#include "model/action/settings_dependence.h"

/* The fields of an anonymous record are known only where it is built. */
int
values_sensitivity(List *values)
{
	int sensitivity = 0;

	check_stack_depth();
	foreach_ptr (Node, value, values)
	{
		if (IsA(value, TargetEntry))
			value = (Node *) ((TargetEntry *) value)->expr;
		if (IsA(value, RowExpr))
			sensitivity |= values_sensitivity(((RowExpr *) value)->args);
		else if (exprType(value) == RECORDOID || exprType(value) == RECORDARRAYOID)
			sensitivity |= TO_DATE_STYLE | TO_TIME_ZONE;
		else
			sensitivity |= type_sensitivity(exprType(value));
	}
	return sensitivity;
}

Oid
node_call(Node *node, List **arguments)
{
	switch (nodeTag(node))
	{
		case T_FuncExpr:
			*arguments = ((FuncExpr *) node)->args;
			return ((FuncExpr *) node)->funcid;
		case T_OpExpr:
		case T_DistinctExpr:
		case T_NullIfExpr:
			*arguments = ((OpExpr *) node)->args;
			return get_opcode(((OpExpr *) node)->opno);
		case T_ScalarArrayOpExpr:
			*arguments = ((ScalarArrayOpExpr *) node)->args;
			return get_opcode(((ScalarArrayOpExpr *) node)->opno);
		default:
			return InvalidOid;
	}
}

char *
constant_text(const Node *node)
{
	const Const *value = (const Const *) node;

	if (!IsA(node, Const) || value->consttype != TEXTOID || value->constisnull)
		return NULL;
	return TextDatumGetCString(value->constvalue);
}

/* Hours are the same everywhere, unlike days and months. */
static bool
is_fixed_duration(const Node *node)
{
	const Const *value = (const Const *) node;

	return IsA(node, Const) &&
	       (value->constisnull || (DatumGetIntervalP(value->constvalue)->month == 0 &&
	                               DatumGetIntervalP(value->constvalue)->day == 0));
}

static bool
is_harmless(Oid function, List *arguments)
{
	switch (function)
	{
		case F_TO_DATE:
		case F_TO_CHAR_TIMESTAMP_TEXT:
		case F_DATE_TRUNC_TEXT_TIMESTAMPTZ_TEXT:
		case F_MAKE_TIMESTAMPTZ_INT4_INT4_INT4_INT4_INT4_FLOAT8_TEXT:
		case F_PG_TYPEOF:
			return true;
		case F_TIMESTAMPTZ_PL_INTERVAL:
		case F_TIMESTAMPTZ_MI_INTERVAL:
			return is_fixed_duration(lsecond(arguments));
		case F_GENERATE_SERIES_TIMESTAMPTZ_TIMESTAMPTZ_INTERVAL:
			return is_fixed_duration(lthird(arguments));
		case F_EXTRACT_TEXT_TIMESTAMPTZ:
		case F_DATE_PART_TEXT_TIMESTAMPTZ:
		{
			char *field = constant_text(linitial(arguments));

			return field != NULL && pg_strcasecmp(field, "epoch") == 0;
		}
		default:
			return false;
	}
}

/* JSON has a date format of its own, but shows a timestamptz in the session's zone. */
static bool
json_follows_settings(List *values)
{
	return (values_sensitivity(values) & (TO_TIME_ZONE | TO_SEARCH_PATH)) != 0;
}

static bool
is_json(Oid type)
{
	return type == JSONOID || type == JSONBOID;
}

static bool
call_follows_settings(Oid function, List *arguments, Oid result)
{
	/* This one is labelled IMMUTABLE, but counts months and days in the session's zone. */
	if (function == F_AGE_TIMESTAMPTZ_TIMESTAMPTZ)
		return true;
	if (!is_builtin(function) || func_volatile(function) != PROVOLATILE_STABLE ||
	    is_harmless(function, arguments))
		return false;
	if (pg_str_endswith(get_func_name(function), "_tz"))
		return true;
	if (is_json(result))
		return json_follows_settings(arguments);
	return ((values_sensitivity(arguments) | type_sensitivity(result)) & TO_SETTINGS) != 0;
}

static bool
rows_follow_settings(const RowCompareExpr *comparison)
{
	foreach_oid (operator, comparison->opnos)
	{
		int i = foreach_current_index(operator);

		if (call_follows_settings(
				get_opcode(operator),
				list_make2(list_nth(comparison->largs, i), list_nth(comparison->rargs, i)),
				BOOLOID))
			return true;
	}
	return false;
}

static Oid
branch_type(const Query *query, const Node *branch, int column)
{
	if (IsA(branch, SetOperationStmt))
		return list_nth_oid(((const SetOperationStmt *) branch)->colTypes, column);

	Query *leaf = rt_fetch(((const RangeTblRef *) branch)->rtindex, query->rtable)->subquery;

	return exprType((Node *) list_nth_node(TargetEntry, leaf->targetList, column)->expr);
}

/* The casts of a UNION are not in the tree: the planner adds them. */
static bool
set_operation_follows_settings(const Query *query, const Node *node)
{
	const SetOperationStmt *operation = (const SetOperationStmt *) node;

	check_stack_depth();
	if (node == NULL || !IsA(node, SetOperationStmt))
		return false;
	for (int i = 0; i < list_length(operation->colTypes); i++)
	{
		int left = type_sensitivity(branch_type(query, operation->larg, i));
		int right = type_sensitivity(branch_type(query, operation->rarg, i));

		if ((left ^ right) & TO_TIME_ZONE)
			return true;
	}
	return set_operation_follows_settings(query, operation->larg) ||
	       set_operation_follows_settings(query, operation->rarg);
}

static bool
frame_follows_settings(Oid in_range, const Node *offset)
{
	return in_range == F_IN_RANGE_TIMESTAMPTZ_TIMESTAMPTZ_INTERVAL_BOOL_BOOL &&
	       !is_fixed_duration(offset);
}

static bool
query_follows_settings(const Query *query)
{
	foreach_node (WindowClause, window, query->windowClause)
		if (frame_follows_settings(window->startInRangeFunc, window->startOffset) ||
		    frame_follows_settings(window->endInRangeFunc, window->endOffset))
			return true;
	return set_operation_follows_settings(query, query->setOperations);
}

bool
follows_settings(Node *node)
{
	List *arguments = NIL;
	Oid function = node_call(node, &arguments);

	if (OidIsValid(function))
		return call_follows_settings(function, arguments, exprType(node));
	switch (nodeTag(node))
	{
		case T_CoerceViaIO:
			return type_sensitivity(exprType(node)) != 0 ||
			       (values_sensitivity(list_make1(((CoerceViaIO *) node)->arg)) & TO_SETTINGS) != 0;
		case T_RowCompareExpr:
			return rows_follow_settings((RowCompareExpr *) node);
		case T_Aggref:
			return is_json(exprType(node)) && json_follows_settings(((Aggref *) node)->args);
		case T_WindowFunc:
			return is_json(exprType(node)) && json_follows_settings(((WindowFunc *) node)->args);
		case T_XmlExpr:
			return json_follows_settings(((XmlExpr *) node)->args) ||
			       json_follows_settings(((XmlExpr *) node)->named_args);
#if PG_VERSION_NUM >= 160000
		case T_JsonConstructorExpr:
			return json_follows_settings(((JsonConstructorExpr *) node)->args);
#endif
		case T_Query:
			return query_follows_settings((Query *) node);
		default:
			return false;
	}
}

void
refuse_dependence(const ActionSource *source, Node *node)
{
	refuse(source, exprLocation(node), ERRCODE_INVALID_OBJECT_DEFINITION,
	       "Convert between timestamptz and local time with AT TIME ZONE, so that this part works "
	       "on one type alone.",
	       "a %s cannot depend on the session's TimeZone, DateStyle or search_path",
	       source_noun(source));
}

static bool
check_independence(Node *node, void *source)
{
	if (node == NULL)
		return false;
	CHECK_FOR_INTERRUPTS();
	if (follows_settings(node))
		refuse_dependence(source, node);
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, check_independence, source, 0);
	return expression_tree_walker(node, check_independence, source);
}

void
require_independence(const ActionSource *source, Node *tree)
{
	check_independence(tree, unconstify(ActionSource *, source));
}
