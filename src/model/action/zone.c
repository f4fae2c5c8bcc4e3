/*
 * Spelling out the session's time zone in the constructs that use it silently.
 *
 * An "instant" is a timestamptz; a "local" value is a timestamp or date. Each rewrite is exact, in
 * the hours that daylight saving skips or repeats too.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "optimizer/optimizer.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"

#include "common/compat.h"
#include "model/action/input.h"
#include "model/action/settings_dependence.h"
#include "model/action/zone.h"

/* Adding a variable interval repeats its operands, which must not compound when nested. */
#define MAX_REPEATED_TREE_BYTES 65536

static Node *
text_constant(const char *value)
{
	return (Node *) makeConst(TEXTOID, -1, DEFAULT_COLLATION_OID, -1, CStringGetTextDatum(value),
	                          false, false);
}

static Node *
interval_constant(Interval value)
{
	Interval *copy = palloc(sizeof(Interval));

	*copy = value;
	return (Node *) makeConst(INTERVALOID, -1, InvalidOid, sizeof(Interval),
	                          IntervalPGetDatum(copy), false, false);
}

/* AT TIME ZONE takes CET for a fixed offset, unlike SET TimeZone. A colon asks for the zone. */
Const *
zone_name(pg_tz *zone)
{
	const char *name = pg_get_timezone_name(zone);
	bool like_abbreviation = strlen(name) <= 4 &&
	                         strspn(name, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") == strlen(name) &&
	                         strcmp(name, "UTC") != 0 && strcmp(name, "GMT") != 0;

	return (Const *) text_constant(like_abbreviation ? psprintf(":%s", name) : name);
}

static Node *
session_zone(void)
{
	return (Node *) zone_name(session_timezone);
}

static bool
zone_is_fixed(void)
{
	long offset;

	return pg_get_timezone_offset(session_timezone, &offset);
}

/* On constants, this gives the result instead. */
static Node *
call(Oid function, List *arguments, CoercionForm form)
{
	Oid type = get_func_rettype(function);
	FuncExpr *result = makeFuncExpr(function, type, arguments, get_typcollation(type),
	                                DEFAULT_COLLATION_OID, form);

	foreach_ptr (Node, argument, arguments)
		if (!IsA(argument, Const))
			return (Node *) result;
	return (Node *) evaluate_expr((Expr *) result, type, -1, result->funccollid);
}

static Node *
cast(Oid function, Node *value)
{
	return call(function, list_make1(value), COERCE_EXPLICIT_CAST);
}

static Node *
operate(Node *left, const char *name, Node *right)
{
	Oid opno = OpernameGetOprid(list_make2(makeString("pg_catalog"), makeString(pstrdup(name))),
	                            exprType(left), exprType(right));

	if (!OidIsValid(opno))
		elog(ERROR, "no operator %s for types %u and %u", name, exprType(left), exprType(right));
	return (Node *) make_opclause(opno, get_op_rettype(opno), false, (Expr *) left, (Expr *) right,
	                              InvalidOid, InvalidOid);
}

static Node *
to_instant(Node *local)
{
	if (exprType(local) == DATEOID)
		local = cast(F_TIMESTAMP_DATE, local);
	return call(F_TIMEZONE_TEXT_TIMESTAMP, list_make2(session_zone(), local), COERCE_SQL_SYNTAX);
}

static Node *
to_local(Node *instant)
{
	FuncExpr *conversion = (FuncExpr *) instant;

	if (zone_is_fixed() && IsA(instant, FuncExpr) &&
	    conversion->funcid == F_TIMEZONE_TEXT_TIMESTAMP &&
	    equal(linitial(conversion->args), session_zone()))
		return lsecond(conversion->args);
	return call(F_TIMEZONE_TEXT_TIMESTAMPTZ, list_make2(session_zone(), instant),
	            COERCE_SQL_SYNTAX);
}

/* It stands for a subquery's output or a CASE's operand, and has no text of its own to wrap. */
static bool
is_placeholder(Node *node)
{
	node = strip_implicit_coercions(node);
	return IsA(node, CaseTestExpr) || (IsA(node, Param) && !is_input(node));
}

/* Whether the clocks change so near the instant that local times are out of order around it. */
static bool
is_near_clock_change(TimestampTz instant)
{
	pg_time_t time = timestamptz_to_time_t(instant);
	pg_time_t change = time - 2 * SECS_PER_DAY;

	while (change <= time + 2 * SECS_PER_DAY)
	{
		pg_time_t from = change;
		long before, after;
		int before_dst, after_dst;

		if (pg_next_dst_boundary(&from, &before, &before_dst, &change, &after, &after_dst,
		                         session_timezone) <= 0)
			break;
		if (Max(change - time, time - change) <= labs(after - before) + 1)
			return true;
	}
	return false;
}

/* Whether comparing in local time gives the same answer, and leaves the better side bare. */
static bool
compares_locally(Node *local, Node *instant)
{
	Const *value = (Const *) instant;

	if (IsA(instant, Const))
		return value->constisnull || TIMESTAMP_NOT_FINITE(DatumGetTimestampTz(value->constvalue)) ||
		       !is_near_clock_change(DatumGetTimestampTz(value->constvalue));
	return zone_is_fixed() && !is_placeholder(instant) && !IsA(local, Const) &&
	       (is_placeholder(local) || (is_input(strip_implicit_coercions(local)) &&
	                                  !is_input(strip_implicit_coercions(instant))));
}

/* A constant midnight becomes a date, to be compared with one. */
static Node *
to_local_like(Node *instant, Node *other)
{
	Node *local = to_local(instant);

	if (exprType(other) != DATEOID || !IsA(local, Const))
		return local;

	Node *day = cast(F_DATE_TIMESTAMP, local);

	return equal(cast(F_TIMESTAMP_DATE, day), local) ? day : local;
}

static Node *
pin_comparison(OpExpr *comparison)
{
	bool instant_first = exprType(linitial(comparison->args)) == TIMESTAMPTZOID;
	Node *instant = list_nth(comparison->args, instant_first ? 0 : 1);
	Node *local = list_nth(comparison->args, instant_first ? 1 : 0);

	if (exprType(instant) != TIMESTAMPTZOID ||
	    (exprType(local) != DATEOID && exprType(local) != TIMESTAMPOID))
		return NULL;
	if (compares_locally(local, instant))
		instant = to_local_like(instant, local);
	else if (is_placeholder(local))
		return NULL;
	else
		local = to_instant(local);

	Node *pinned = operate(instant_first ? instant : local, get_opname(comparison->opno),
	                       instant_first ? local : instant);

	NodeSetTag(pinned, nodeTag(comparison));
	return pinned;
}

static Node *
shift_locally(Node *instant, const char *sign, Node *span)
{
	return to_instant(operate(to_local(instant), sign, span));
}

/* PostgreSQL adds the months, then the days, each in local time unless zero, and then the rest. */
static Node *
shift_by_constant(Node *instant, const char *sign, const Interval *span)
{
	if (span->month != 0)
		instant = shift_locally(instant, sign, interval_constant((Interval){.month = span->month}));
	if (span->day != 0)
		instant = shift_locally(instant, sign, interval_constant((Interval){.day = span->day}));
	if (span->time != 0)
		instant = operate(instant, sign, interval_constant((Interval){.time = span->time}));
	return instant;
}

static Node *
shift_unless_zero(Node *instant, const char *sign, Node *span)
{
	CaseWhen *zero = makeNode(CaseWhen);
	CaseExpr *choice = makeNode(CaseExpr);

	zero->expr = (Expr *) operate(span, "=", interval_constant((Interval){0}));
	zero->result = (Expr *) instant;
	choice->casetype = TIMESTAMPTZOID;
	choice->args = list_make1(zero);
	choice->defresult = (Expr *) shift_locally(instant, sign, span);
	zero->location = choice->location = -1;
	return (Node *) choice;
}

static Node *
truncate_span(const char *unit, Node *span)
{
	return call(F_DATE_TRUNC_TEXT_INTERVAL, list_make2(text_constant(unit), span),
	            COERCE_EXPLICIT_CALL);
}

static Node *
shift_by_variable(Node *instant, const char *sign, Node *span)
{
	if (strlen(nodeToString(list_make2(instant, span))) > MAX_REPEATED_TREE_BYTES)
		return NULL;

	Node *months = truncate_span("month", span);
	Node *whole_days = truncate_span("day", span);

	instant = shift_unless_zero(instant, sign, months);
	instant = shift_unless_zero(instant, sign, operate(whole_days, "-", months));

	/* The rest is added in UTC, where it is plain that no setting matters. */
	Node *utc = text_constant("UTC");
	Node *sum =
		operate(call(F_TIMEZONE_TEXT_TIMESTAMPTZ, list_make2(utc, instant), COERCE_SQL_SYNTAX),
	            sign, operate(span, "-", whole_days));

	return call(F_TIMEZONE_TEXT_TIMESTAMP, list_make2(utc, sum), COERCE_SQL_SYNTAX);
}

static Node *
pin_shift(Node *instant, const char *sign, Node *span)
{
	if (IsA(span, Const) && !((Const *) span)->constisnull)
		return shift_by_constant(instant, sign, DatumGetIntervalP(((Const *) span)->constvalue));
	if (zone_is_fixed())
		return shift_locally(instant, sign, span);
	return shift_by_variable(instant, sign, span);
}

/* A field or format that shows the offset has no counterpart for a local time. */
static bool
is_local_field(const Node *field)
{
	const char *name = constant_text(field);

	return name != NULL && pg_strncasecmp(name, "timezone", strlen("timezone")) != 0;
}

static bool
is_local_format(const Node *format)
{
	bool quoted = false;
	const char *c = constant_text(format);

	if (c == NULL)
		return false;
	for (; *c != '\0'; c++)
	{
		if (*c == '\\' && (quoted ? c[1] != '\0' : c[1] == '"'))
			c++;
		else if (*c == '"')
			quoted = !quoted;
		else if (!quoted && (pg_strncasecmp(c, "TZ", 2) == 0 || pg_strncasecmp(c, "OF", 2) == 0))
			return false;
	}
	return true;
}

static Node *
pin_call(Oid function, List *arguments, CoercionForm form)
{
	Node *first = linitial(arguments);
	Node *last = llast(arguments);

	switch (function)
	{
		case F_TIMESTAMPTZ_DATE:
		case F_TIMESTAMPTZ_TIMESTAMP:
			return to_instant(first);
		case F_TIMESTAMP_TIMESTAMPTZ:
			return to_local(first);
		case F_DATE_TIMESTAMPTZ:
			return cast(F_DATE_TIMESTAMP, to_local(first));
		case F_TIME_TIMESTAMPTZ:
			return cast(F_TIME_TIMESTAMP, to_local(first));
		case F_TIMESTAMPTZ_DATE_TIME:
			return to_instant(operate(first, "+", last));
		case F_MAKE_TIMESTAMPTZ_INT4_INT4_INT4_INT4_INT4_FLOAT8:
			return to_instant(call(F_MAKE_TIMESTAMP, arguments, form));
		case F_DATE_TRUNC_TEXT_TIMESTAMPTZ:
			return call(F_DATE_TRUNC_TEXT_TIMESTAMPTZ_TEXT, list_make3(first, last, session_zone()),
			            form);
		case F_EXTRACT_TEXT_TIMESTAMPTZ:
		case F_DATE_PART_TEXT_TIMESTAMPTZ:
			if (!is_local_field(first))
				return NULL;
			return call(function == F_EXTRACT_TEXT_TIMESTAMPTZ ? F_EXTRACT_TEXT_TIMESTAMP
			                                                   : F_DATE_PART_TEXT_TIMESTAMP,
			            list_make2(first, to_local(last)), form);
		case F_TO_CHAR_TIMESTAMPTZ_TEXT:
			if (!is_local_format(last))
				return NULL;
			return call(F_TO_CHAR_TIMESTAMP_TEXT, list_make2(to_local(first), last), form);
		case F_AGE_TIMESTAMPTZ_TIMESTAMPTZ:
			return call(F_AGE_TIMESTAMP_TIMESTAMP, list_make2(to_local(first), to_local(last)),
			            form);
		case F_TIMESTAMPTZ_PL_INTERVAL:
			return pin_shift(first, "+", last);
		case F_TIMESTAMPTZ_MI_INTERVAL:
			return pin_shift(first, "-", last);
		case F_INTERVAL_PL_TIMESTAMPTZ:
			return pin_shift(last, "+", first);
		default:
			return NULL;
	}
}

Node *
zone_pin(Node *node)
{
	List *arguments = NIL;
	Oid function = node_call(node, &arguments);

	if (arguments == NIL)
		return NULL;
	if ((IsA(node, OpExpr) || IsA(node, DistinctExpr)) && exprType(node) == BOOLOID &&
	    list_length(arguments) == 2)
		return pin_comparison((OpExpr *) node);
	if (is_placeholder(linitial(arguments)))
		return NULL;
	return pin_call(function, arguments,
	                IsA(node, FuncExpr) ? ((FuncExpr *) node)->funcformat : COERCE_EXPLICIT_CALL);
}
