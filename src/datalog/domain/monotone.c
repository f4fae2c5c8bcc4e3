/*
 * The table of monotone functions. Everything that reasons about the range of a term, such as
 * current_date - 10 or floor(extract(epoch FROM t) / 3600), composes what is listed here.
 */
#include "postgres.h"

#include <math.h>

#include "access/transam.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "utils/builtins.h"
#include "utils/datetime.h"
#include "utils/fmgroids.h"
#include "utils/formatting.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"

#include "datalog/comparison.h"
#include "datalog/domain/monotone.h"
#include "datalog/domain/neighbours.h"
#include "datalog/term.h"

static const Monotonicity not_monotone = {.slopes = {SLOPE_UNKNOWN}};

/* The fields of EXTRACT, each with the period after which it starts again, if it does. */
static const struct
{
	const char *field;
	const char *period;
} fields[] = {{"epoch", NULL},   {"julian", NULL}, {"century", NULL},   {"decade", NULL},
              {"isoyear", NULL}, {"year", NULL},   {"quarter", "year"}, {"month", "year"},
              {"doy", "year"},   {"day", "month"}, {"isodow", "week"},  {"hour", "day"},
              {"minute", "hour"}};

/* Formats of to_char whose fields have a fixed width and go from the largest unit down. */
static const char *const ordered_formats[][7] = {{"YYYY", "MM", "DD", "HH24", "MI", "SS"},
                                                 {"YYYY", "Q"},
                                                 {"YYYY", "WW"},
                                                 {"YYYY", "DDD"},
                                                 {"IYYY", "IW"}};

static bool
is_value(const Node *term)
{
	return IsA(term, Const) && !((const Const *) term)->constisnull;
}

static const char *
text_value(const Node *term)
{
	return is_value(term) ? TextDatumGetCString(((const Const *) term)->constvalue) : "";
}

static Monotonicity
rising_in(int argument, Exception exception)
{
	Monotonicity result = {.exception = exception};

	result.slopes[argument] = SLOPE_RISING;
	return result;
}

static Monotonicity
rising_in_zone(int argument, pg_tz *zone)
{
	long offset;

	if (zone == NULL)
		return not_monotone;

	Monotonicity result = rising_in(
		argument, pg_get_timezone_offset(zone, &offset) ? EXCEPT_NOWHERE : EXCEPT_AT_CLOCK_CHANGES);

	result.zone = zone;
	return result;
}

static pg_tz *
zone_named(const Node *name)
{
	return is_value(name) ? pg_tzset(text_value(name)) : NULL;
}

static Monotonicity
field_of_moment(const char *field)
{
	for (size_t i = 0; i < lengthof(fields); i++)
		if (pg_strcasecmp(field, fields[i].field) == 0)
		{
			Monotonicity result =
				rising_in(1, fields[i].period ? EXCEPT_ACROSS_PERIODS : EXCEPT_NOWHERE);

			result.period = fields[i].period;
			return result;
		}
	return not_monotone;
}

/* The difference of two timestamps has no months, and less than a day in its hours. */
static Monotonicity
field_of_interval(const char *field, const Node *span)
{
	Oid function = IsA(span, OpExpr) ? get_opcode(((const OpExpr *) span)->opno) : InvalidOid;

	return (function == F_TIMESTAMP_MI || function == F_TIMESTAMPTZ_MI) &&
	               (pg_strcasecmp(field, "epoch") == 0 || pg_strcasecmp(field, "day") == 0 ||
	                pg_strcasecmp(field, "days") == 0)
	           ? rising_in(1, EXCEPT_NOWHERE)
	           : not_monotone;
}

/* Past the punctuation and the quoted text that a format prints as they are. */
static const char *
skip_literals(const char *format)
{
	for (;; format++)
	{
		if (*format == '"' && format[1 + strcspn(format + 1, "\"\\")] == '"')
			format = strchr(format + 1, '"');
		else if (*format == '\0' || strchr(" -/.:_", *format) == NULL)
			return format;
	}
}

static bool
is_ordered_format(const char *format)
{
	for (size_t i = 0; i < lengthof(ordered_formats); i++)
	{
		const char *rest = skip_literals(format);

		for (const char *const *field = ordered_formats[i];
		     *field != NULL && pg_strncasecmp(rest, *field, strlen(*field)) == 0; field++)
		{
			rest = skip_literals(rest + strlen(*field));
			if (*rest == '\0')
				return true;
		}
	}
	return false;
}

static bool
is_number(const Node *term)
{
	return values_kind(exprType(term)) == VALUES_NUMBER;
}

/* A cast from one kind of number to another rounds, as do these functions. */
static bool
is_rounding(const FuncExpr *call)
{
	static const char *const names[] = {"floor", "ceil", "ceiling", "round", "trunc"};

	if (call->funcid >= FirstGenbkiObjectId || !is_number((const Node *) call) ||
	    !is_number(linitial(call->args)))
		return false;
	for (size_t i = 0; call->funcformat == COERCE_EXPLICIT_CALL && i < lengthof(names); i++)
		if (strcmp(get_func_name(call->funcid), names[i]) == 0)
			return true;
	return call->funcformat == COERCE_EXPLICIT_CAST || call->funcformat == COERCE_IMPLICIT_CAST;
}

static Monotonicity
function_monotonicity(const FuncExpr *call)
{
	switch (call->funcid)
	{
		case F_DATE_TIMESTAMP:
		case F_TIMESTAMP_DATE:
		case F_TIMESTAMPTZ_DATE:
		case F_TIMESTAMP_TIMESTAMP_INT4:
		case F_TIMESTAMPTZ_TIMESTAMPTZ_INT4:
		case F_TO_TIMESTAMP_FLOAT8:
			return rising_in(0, EXCEPT_NOWHERE);
		case F_DATE_TRUNC_TEXT_TIMESTAMP:
		case F_DATE_BIN_INTERVAL_TIMESTAMP_TIMESTAMP:
		case F_DATE_BIN_INTERVAL_TIMESTAMPTZ_TIMESTAMPTZ:
			return rising_in(1, EXCEPT_NOWHERE);
		case F_TIMESTAMP_TIMESTAMPTZ:
		case F_TIMESTAMPTZ_TIMESTAMP:
			return rising_in_zone(0, session_timezone);
		case F_DATE_TRUNC_TEXT_TIMESTAMPTZ:
			return rising_in_zone(1, session_timezone);
		case F_DATE_TRUNC_TEXT_TIMESTAMPTZ_TEXT:
			return rising_in_zone(1, zone_named(lthird(call->args)));
		case F_TIMEZONE_TEXT_TIMESTAMP:
		case F_TIMEZONE_TEXT_TIMESTAMPTZ:
			return rising_in_zone(1, zone_named(linitial(call->args)));
		case F_EXTRACT_TEXT_TIMESTAMP:
		case F_DATE_PART_TEXT_TIMESTAMP:
			return field_of_moment(text_value(linitial(call->args)));
		case F_EXTRACT_TEXT_TIMESTAMPTZ:
		case F_DATE_PART_TEXT_TIMESTAMPTZ:
			return pg_strcasecmp(text_value(linitial(call->args)), "epoch") == 0
			           ? rising_in(1, EXCEPT_NOWHERE)
			           : not_monotone;
		case F_EXTRACT_TEXT_INTERVAL:
		case F_DATE_PART_TEXT_INTERVAL:
			return field_of_interval(text_value(linitial(call->args)), lsecond(call->args));
		case F_TO_CHAR_TIMESTAMP_TEXT:
			return is_ordered_format(text_value(lsecond(call->args)))
			           ? rising_in(0, EXCEPT_IN_FAR_YEARS)
			           : not_monotone;
		case F_AGE_TIMESTAMP_TIMESTAMP:
			return (Monotonicity){.slopes = {SLOPE_RISING, SLOPE_FALLING},
			                      .exception = EXCEPT_BY_MONTH_LENGTH};
		default:
			return is_rounding(call) ? rising_in(0, EXCEPT_NOWHERE) : not_monotone;
	}
}

/* What multiplying or dividing by the term does. */
static Slope
slope_of_factor(const Node *factor)
{
	float8 value = is_value(factor)
	                   ? number_as_float(exprType(factor), ((const Const *) factor)->constvalue)
	                   : 0;

	return !isfinite(value) || value == 0 ? SLOPE_UNKNOWN
	       : value > 0                    ? SLOPE_RISING
	                                      : SLOPE_FALLING;
}

/* A timestamptz takes its days and months in local time, which is simple only in a fixed zone. */
static Monotonicity
shift_by_interval(Oid type, const Node *span)
{
	const Interval *value =
		is_value(span) ? DatumGetIntervalP(((const Const *) span)->constvalue) : NULL;
	bool has_months = value == NULL || value->month != 0;
	long offset = 0;

	if (type == TIMESTAMPTZOID && (has_months || value->day != 0) &&
	    (!pg_get_timezone_offset(session_timezone, &offset) || (has_months && offset != 0)))
		return not_monotone;
	return rising_in(0, has_months && type != DATEOID ? EXCEPT_AT_MIDNIGHT : EXCEPT_NOWHERE);
}

static Monotonicity
operator_monotonicity(const OpExpr *op)
{
	if (op->opno >= FirstGenbkiObjectId || list_length(op->args) != 2)
		return not_monotone;

	const char *name = get_opname(op->opno);
	const Node *left = linitial(op->args);
	const Node *right = lsecond(op->args);
	bool numbers = is_number(left) && is_number(right);
	bool moment = values_kind(exprType(left)) == VALUES_MOMENT;

	if (numbers && strcmp(name, "*") == 0)
		return (Monotonicity){.slopes = {slope_of_factor(right), slope_of_factor(left)}};
	if (numbers && strcmp(name, "/") == 0)
		return (Monotonicity){.slopes = {slope_of_factor(right)}};
	if (strcmp(name, "+") != 0 && strcmp(name, "-") != 0)
		return not_monotone;
	if (moment && exprType(right) == INTERVALOID)
		return shift_by_interval(exprType(left), right);
	if (numbers || (moment && (is_number(right) || exprType(right) == exprType(left))))
		return (Monotonicity){
			.slopes = {SLOPE_RISING, name[0] == '+' ? SLOPE_RISING : SLOPE_FALLING}};
	return not_monotone;
}

Monotonicity
call_monotonicity(const Expr *call)
{
	if (call_arguments(call) == NIL || list_length(call_arguments(call)) > MAX_MONOTONE_ARGUMENTS)
		return not_monotone;
	return IsA(call, OpExpr) ? operator_monotonicity((const OpExpr *) call)
	                         : function_monotonicity((const FuncExpr *) call);
}

static Expr *
as_timestamp(Expr *moment)
{
	return (Expr *) makeFuncExpr(
		term_base_type(moment) == DATEOID ? F_TIMESTAMP_DATE : F_TIMESTAMP_TIMESTAMPTZ,
		TIMESTAMPOID, list_make1(moment), InvalidOid, InvalidOid, COERCE_EXPLICIT_CAST);
}

/* Changes the call to the same function of a timestamp, where that gives the same result. */
static void
apply_to_timestamp(FuncExpr *call)
{
	switch (call->funcid)
	{
		case F_DATE_TIMESTAMPTZ:
			call->funcid = F_DATE_TIMESTAMP;
			linitial(call->args) = as_timestamp(linitial(call->args));
			break;
		case F_TO_CHAR_TIMESTAMPTZ_TEXT:
			if (!is_ordered_format(text_value(lsecond(call->args))))
				break;
			call->funcid = F_TO_CHAR_TIMESTAMP_TEXT;
			linitial(call->args) = as_timestamp(linitial(call->args));
			break;
		case F_EXTRACT_TEXT_DATE:
		case F_EXTRACT_TEXT_TIMESTAMPTZ:
		case F_DATE_PART_TEXT_DATE:
		case F_DATE_PART_TEXT_TIMESTAMPTZ:
			if (field_of_moment(text_value(linitial(call->args))).slopes[1] == SLOPE_UNKNOWN ||
			    function_monotonicity(call).slopes[1] != SLOPE_UNKNOWN)
				break;
			call->funcid = call->funcresulttype == NUMERICOID ? F_EXTRACT_TEXT_TIMESTAMP
			                                                  : F_DATE_PART_TEXT_TIMESTAMP;
			lsecond(call->args) = as_timestamp(lsecond(call->args));
			break;
		default:
			break;
	}
}

Expr *
term_in_monotone_form(Expr *term)
{
	List *arguments = NIL;

	check_stack_depth();
	if (term_is_constant(term))
		return (Expr *) term_evaluate(term);
	foreach_ptr (Expr, argument, call_arguments(term))
		arguments = lappend(arguments, term_in_monotone_form(argument));
	if (arguments == NIL)
		return term;
	term = call_with_arguments(term, arguments);
	if (IsA(term, FuncExpr))
		apply_to_timestamp((FuncExpr *) term);
	return term;
}
