/* Tests on a group's key, in a form that an index on its rows can serve. */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "datalog/term.h"
#include "delta/buckets.h"

/* More than any change of time zone moves a time, or a cast to date takes off it. */
#define DAYS_OF_SHIFT 2

/* A zone that is given as an offset may be this far from UTC. */
#define DAYS_OF_OFFSET 7

/* The most days that date_trunc takes off, or -1. */
static int
days_in_unit(const Const *unit)
{
	static const struct
	{
		const char *name;
		int days;
	} units[] = {{"minute", 0}, {"hour", 0},     {"day", 1},   {"week", 7},
	             {"month", 31}, {"quarter", 92}, {"year", 366}};

	for (size_t i = 0; IsA(unit, Const) && !unit->constisnull && i < lengthof(units); i++)
		if (pg_strcasecmp(TextDatumGetCString(unit->constvalue), units[i].name) == 0)
			return units[i].days;
	return -1;
}

/* The time of which the key is a bucket, which is at most so many days before or after the key. */
static Expr *
bucketed_time(Expr *key, int *before, int *after)
{
	const FuncExpr *call = (FuncExpr *) key;
	int argument = 1;

	switch (IsA(key, FuncExpr) ? call->funcid : InvalidOid)
	{
		case F_DATE_TRUNC_TEXT_TIMESTAMP:
		case F_DATE_TRUNC_TEXT_TIMESTAMPTZ:
		case F_DATE_TRUNC_TEXT_TIMESTAMPTZ_TEXT:
			if (days_in_unit(linitial(call->args)) < 0)
				return key;
			*after += days_in_unit(linitial(call->args));
			break;
		case F_TIMEZONE_TEXT_TIMESTAMP:
		case F_TIMEZONE_TEXT_TIMESTAMPTZ:
			*before += DAYS_OF_OFFSET;
			*after += DAYS_OF_OFFSET;
			break;
		case F_DATE_TIMESTAMP:
		case F_DATE_TIMESTAMPTZ:
		case F_TIMESTAMP_DATE:
		case F_TIMESTAMP_TIMESTAMPTZ:
		case F_TIMESTAMPTZ_DATE:
		case F_TIMESTAMPTZ_TIMESTAMP:
			argument = 0;
			break;
		default:
			return key;
	}
	*before += DAYS_OF_SHIFT;
	*after += DAYS_OF_SHIFT;
	return bucketed_time(list_nth(call->args, argument), before, after);
}

static Expr *
extreme_of(List *values, MinMaxOp op)
{
	MinMaxExpr *extreme = makeNode(MinMaxExpr);

	extreme->minmaxtype = exprType(linitial(values));
	extreme->op = op;
	extreme->args = values;
	extreme->location = -1;
	return (Expr *) term_evaluate((Expr *) extreme);
}

Expr *
bucket_range(Expr *key, Relationship relationship, List *values)
{
	int before = 0;
	int after = 0;
	Expr *time = bucketed_time(key, &before, &after);
	List *tests = NIL;

	foreach_node (Const, value, values)
		if (value->constisnull)
			return NULL;
	if (time == key || values == NIL || relationship == IS_UNEQUAL)
		return NULL;
	if (relationship != IS_BELOW)
		tests = lappend(tests, term_from_sql(psprintf("$1 >= $2 - interval '%d days'", before),
		                                     list_make2(time, extreme_of(values, IS_LEAST))));
	if (relationship != IS_ABOVE)
		tests = lappend(tests, term_from_sql(psprintf("$1 <= $2 + interval '%d days'", after),
		                                     list_make2(time, extreme_of(values, IS_GREATEST))));
	return make_ands_explicit(tests);
}

Expr *
key_is_among(Expr *key, Oid equality, List *values)
{
	Oid type = term_base_type(key);
	ArrayBuildState *array = initArrayResult(type, CurrentMemoryContext, false);
	ScalarArrayOpExpr *any = makeNode(ScalarArrayOpExpr);
	List *present = NIL;

	if (!OidIsValid(get_array_type(type)) || type_is_rowtype(type))
		return NULL;
	foreach_node (Const, value, values)
		if (!value->constisnull)
		{
			present = lappend(present, value);
			accumArrayResult(array, value->constvalue, false, type, CurrentMemoryContext);
		}
	if (present == NIL)
		return term_is_null(key);
	any->opno = equality;
	any->opfuncid = get_opcode(equality);
	any->useOr = true;
	any->inputcollid = exprCollation((Node *) key);
	any->args =
		list_make2(key, makeConst(get_array_type(type), -1, any->inputcollid, -1,
	                              makeArrayResult(array, CurrentMemoryContext), false, false));
	any->location = -1;

	Expr *test =
		(Expr *) make_and_qual((Node *) bucket_range(key, IS_EQUAL, present), (Node *) any);

	return list_length(present) == list_length(values)
	           ? test
	           : make_orclause(list_make2(test, term_is_null(key)));
}
