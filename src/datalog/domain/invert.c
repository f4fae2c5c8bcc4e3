/*
 * Inverting the functions that people put around a date or a number before comparing it. Each is
 * monotone, so f(x) crosses a bound only where x crosses one of a few points worked out here.
 * Extra points are harmless; a missing one could hide a result.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_type.h"
#include "utils/builtins.h"
#include "utils/datetime.h"
#include "utils/fmgroids.h"
#include "utils/formatting.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"

#include "datalog/comparison.h"
#include "datalog/domain/bounds.h"
#include "datalog/domain/monotone.h"
#include "datalog/term.h"

static const struct
{
	const char *unit;
	const char *into_next; /* from the start of one unit, this lands inside the next */
} time_units[] = {
	{"second", "1.5 seconds"}, {"minute", "90 seconds"}, {"hour", "90 minutes"},
	{"day", "36 hours"},       {"week", "10 days"},      {"month", "45 days"},
	{"quarter", "4 months"},   {"year", "18 months"},    {"decade", "15 years"},
};

/* Replaces each bound by the value of each template, in which $1 is the bound and $2 is extra. */
static void
map_bounds(BoundsOfUse *use, Expr *extra, List *templates)
{
	List *mapped = NIL;

	foreach_ptr (Expr, bound, use->bounds)
		foreach_ptr (char, template, templates)
			mapped = lappend(mapped, term_from_sql(template, list_make2(bound, extra)));
	use->bounds = mapped;
}

/* Where clocks change, one local time is two instants, or none. */
static void
allow_for_summer_time(BoundsOfUse *use)
{
	if (use->shifted)
		return;
	use->shifted = true;
	map_bounds(use, NULL,
	           list_concat(list_make3("$1", "$1 - interval '1 hour'", "$1 + interval '1 hour'"),
	                       list_make4("$1 - interval '30 minutes'", "$1 + interval '30 minutes'",
	                                  "$1 - interval '2 hours'", "$1 + interval '2 hours'")));
}

static char *
constant_text(Expr *term)
{
	Const *value = term_is_constant(term) ? term_evaluate(term) : NULL;

	return value && !value->constisnull ? TextDatumGetCString(value->constvalue) : "";
}

/* The same for "month", "MONTHS" and "mon". */
static int
unit_code(const char *name)
{
	int code = -1;

	return DecodeUnits(0, asc_tolower(name, strlen(name)), &code) == UNITS ? code : -1;
}

static bool
invert_truncation(const FuncExpr *call, BoundsOfUse *use)
{
	const char *type = format_type_be(call->funcresulttype);
	Expr *zone = list_length(call->args) > 2 ? lthird(call->args) : NULL;

	for (size_t i = 0; i < lengthof(time_units); i++)
	{
		const char *unit = time_units[i].unit;

		if (unit_code(constant_text(linitial(call->args))) != unit_code(unit))
			continue;

		char *start = psprintf("date_trunc('%s', $1::%s%s)", unit, type, zone ? ", $2" : "");
		char *next = psprintf("date_trunc('%s', %s + interval '%s'%s)", unit, start,
		                      time_units[i].into_next, zone ? ", $2" : "");

		map_bounds(use, zone, list_make2(start, next));
		return true;
	}
	return false;
}

/* A bin is a fixed number of seconds long, which adding days to a timestamptz is not. */
static bool
invert_binning(const FuncExpr *call, BoundsOfUse *use)
{
	char *start = psprintf("date_bin($2, $1::%s, $3)", format_type_be(call->funcresulttype));
	List *bounds = NIL;

	foreach_ptr (Expr, bound, use->bounds)
	{
		List *terms = list_make3(bound, linitial(call->args), lthird(call->args));

		bounds = lappend(bounds, term_from_sql(start, terms));
		bounds = lappend(
			bounds,
			term_from_sql(psprintf("%s + make_interval(secs => extract(epoch FROM $2))", start),
		                  terms));
	}
	use->bounds = bounds;
	return term_is_constant(linitial(call->args));
}

/* EXTRACT. There is no year 0, hence the third template. */
static bool
invert_field(const FuncExpr *call, BoundsOfUse *use)
{
	const char *field = constant_text(linitial(call->args));

	/* These repeat every year, so it does not matter what they are compared with. */
	if (pg_strcasecmp(field, "month") == 0 || pg_strcasecmp(field, "quarter") == 0)
	{
		use->bounds = NIL;
		use->seasonal = lsecond(call->args);
		use->ordered = true;
		return true;
	}
	if (pg_strcasecmp(field, "epoch") == 0 && call->funcresulttype == NUMERICOID)
	{
		map_bounds(use, NULL,
		           list_make1(term_base_type(lsecond(call->args)) == TIMESTAMPTZOID
		                          ? "to_timestamp($1)"
		                          : "to_timestamp($1) AT TIME ZONE 'UTC'"));
		return true;
	}
	if (!term_is_calendar_field((const Expr *) call))
		return false;
	map_bounds(use, NULL,
	           list_make3("date '2000-01-01' + make_interval(floor($1)::int - 2000)",
	                      "date '2000-01-01' + make_interval(floor($1)::int - 1999)",
	                      "date '2000-01-01' + make_interval(floor($1)::int - 1998)"));
	return true;
}

/* Assigning text, or padding it: what equals the bound afterwards may have had spaces after it. */
static Expr *
invert_padding(Expr *value, BoundsOfUse *use, Expr *typmod)
{
	if (typmod != NULL)
	{
		int length = DatumGetInt32(term_evaluate(typmod)->constvalue) - VARHDRSZ;

		if (length > 0 && (use->max_length == 0 || length < use->max_length))
			use->max_length = length;
	}
	use->padded = true;
	if (use->role & ROLE_HELPS)
		map_bounds(use, NULL, list_make2("$1::text", "$1::text || ' '"));
	return value;
}

/* Fitting a whole or rounded number into a smaller type only loses those far from zero. */
static bool
only_narrows(const FuncExpr *fit)
{
	Expr *value = linitial(fit->args);

	if (term_is_calendar_field(value) ||
	    (IsA(value, FuncExpr) && ((FuncExpr *) value)->funcid == F_ROUND_NUMERIC_INT4))
		return true;
	return type_is_integer(term_base_type(value)) &&
	       (type_is_integer(fit->funcresulttype) || fit->funcresulttype == NUMERICOID);
}

/* Which argument the call is a monotone function of, or -1. */
static int
invert_call(const FuncExpr *call, BoundsOfUse *use)
{
	switch (call->funcid)
	{
		case F_TIMESTAMPTZ_DATE:
			return 0;
		case F_TIMESTAMPTZ_TIMESTAMP:
		case F_TIMESTAMP_TIMESTAMPTZ:
			map_bounds(
				use, NULL,
				list_make1(psprintf("$1::%s", format_type_be(exprType(linitial(call->args))))));
			allow_for_summer_time(use);
			return 0;
		case F_DATE_TIMESTAMP:
		case F_DATE_TIMESTAMPTZ:
			map_bounds(use, NULL, list_make2("$1::date", "$1::date + 1"));
			return 0;
		case F_TIMEZONE_TEXT_TIMESTAMP:
		case F_TIMEZONE_TEXT_TIMESTAMPTZ:
			map_bounds(
				use, linitial(call->args),
				list_make1(psprintf("timezone($2, $1::%s)", format_type_be(call->funcresulttype))));
			allow_for_summer_time(use);
			return 1;
		case F_DATE_TRUNC_TEXT_TIMESTAMP:
		case F_DATE_TRUNC_TEXT_TIMESTAMPTZ:
		case F_DATE_TRUNC_TEXT_TIMESTAMPTZ_TEXT:
			return invert_truncation(call, use) ? 1 : -1;
		case F_DATE_BIN_INTERVAL_TIMESTAMP_TIMESTAMP:
		case F_DATE_BIN_INTERVAL_TIMESTAMPTZ_TIMESTAMPTZ:
			return invert_binning(call, use) ? 1 : -1;
		case F_EXTRACT_TEXT_DATE:
		case F_EXTRACT_TEXT_TIMESTAMP:
		case F_EXTRACT_TEXT_TIMESTAMPTZ:
		case F_DATE_PART_TEXT_DATE:
		case F_DATE_PART_TEXT_TIMESTAMP:
		case F_DATE_PART_TEXT_TIMESTAMPTZ:
			return invert_field(call, use) ? 1 : -1;
		case F_ROUND_NUMERIC_INT4:
			map_bounds(use, lsecond(call->args),
			           list_make2("round($1::numeric, $2) - 0.5 * 0.1 ^ $2",
			                      "round($1::numeric, $2) + 0.5 * 0.1 ^ $2"));
			return 0;
		default:
			return term_is_fit_call((const Expr *) call) && only_narrows(call) ? 0 : -1;
	}
}

static bool
is_exact_number(Expr *term)
{
	return type_is_integer(term_base_type(term)) || term_base_type(term) == NUMERICOID;
}

/* A quotient is rounded, which only values on a grid can shrug off. */
static bool
is_discrete_variable(Expr *term)
{
	term = term_strip_lossless_casts(term);
	return IsA(term, Param) &&
	       (type_is_integer(term_base_type(term)) || exprTypmod((Node *) term) >= 0);
}

static bool
is_fixed_span(Expr *term)
{
	if (term_base_type(term) == INT4OID)
		return true;
	if (term_base_type(term) != INTERVALOID || !term_is_constant(term))
		return false;

	Const *span = term_evaluate(term);

	return !span->constisnull && DatumGetIntervalP(span->constvalue)->month == 0;
}

static bool
invert_arithmetic(char sign, Expr *value, Expr *operand, BoundsOfUse *use)
{
	bool numbers = is_exact_number(value) && is_exact_number(operand);
	bool moment = values_kind(term_base_type(value)) == VALUES_MOMENT && is_fixed_span(operand);

	if (numbers && sign == '*' && is_discrete_variable(value))
		map_bounds(use, operand, list_make1("$1::numeric / nullif($2, 0)"));
	else if (numbers && (sign == '+' || sign == '-'))
		map_bounds(use, operand, list_make1(sign == '+' ? "$1::numeric - $2" : "$1::numeric + $2"));
	else if (sign == '-' && term_base_type(value) == DATEOID && term_base_type(operand) == DATEOID)
		map_bounds(use, operand, list_make1("$2 + floor($1)::int"));
	else if (moment && (sign == '+' || sign == '-'))
		map_bounds(use, operand,
		           list_make1(psprintf("$1::%s %c $2",
		                               term_base_type(operand) == INT4OID        ? "date"
		                               : term_base_type(value) == TIMESTAMPTZOID ? "timestamptz"
		                                                                         : "timestamp",
		                               sign == '+' ? '-' : '+')));
	else
		return false;
	if (term_base_type(value) == TIMESTAMPTZOID)
		allow_for_summer_time(use);
	return true;
}

static Expr *
only_open_argument(List *arguments, bool (*is_open_term)(Expr *, void *), void *arg)
{
	Expr *found = NULL;

	foreach_ptr (Expr, argument, arguments)
		if (is_open_term(argument, arg))
		{
			if (found != NULL)
				return NULL;
			found = argument;
		}
	return found;
}

static Expr *
invert_operator(const OpExpr *op, Expr *value, BoundsOfUse *use)
{
	const char *name = get_opname(op->opno);
	bool on_left = value == linitial(op->args);

	if (op->opno >= FirstGenbkiObjectId || list_length(op->args) != 2 || name[1] != '\0' ||
	    (name[0] == '-' && !on_left))
		return NULL;
	return invert_arithmetic(name[0], value, on_left ? lsecond(op->args) : linitial(op->args), use)
	           ? value
	           : NULL;
}

/* For any other monotone call, a point near each crossing. Rounding may put it a little off. */
static Expr *
guess_inverse(Expr *call, Expr *value, BoundsOfUse *use)
{
	List *arguments = call_arguments(call);
	Expr *operand = value == linitial(arguments) ? llast(arguments) : linitial(arguments);
	Monotonicity shape = call_monotonicity(term_in_monotone_form(call));
	ValueKind from = values_kind(term_base_type(value));
	ValueKind to = values_kind(term_base_type(call));
	char sign = IsA(call, OpExpr) ? get_opname(((OpExpr *) call)->opno)[0] : '\0';
	const char *template = NULL;

	if (shape.slopes[value == linitial(arguments) ? 0 : 1] == SLOPE_UNKNOWN || shape.period != NULL)
		return NULL;
	if (from == VALUES_NUMBER && to == VALUES_NUMBER)
		template = sign == '*'                    ? "$1::numeric / $2::numeric"
		           : sign == '/'                  ? "$1::numeric * $2::numeric"
		           : sign == '+'                  ? "$1 - $2"
		           : sign != '-'                  ? "$1"
		           : value == linitial(arguments) ? "$1 + $2"
		                                          : "$2 - $1";
	else if (from == VALUES_NUMBER)
		template = sign ? NULL : "extract(epoch FROM $1::timestamptz)";
	else if (from == VALUES_MOMENT && to == VALUES_MOMENT)
		template = sign == '+' ? "$1 - $2" : sign == '-' ? "$1 + $2" : "$1";
	else if (from == VALUES_MOMENT && sign == '-')
		template = value == linitial(arguments) ? "$2 + $1" : "$2 - $1";
	else if (from == VALUES_MOMENT && to == VALUES_NUMBER &&
	         pg_strcasecmp(constant_text(operand), "epoch") == 0)
		template = "to_timestamp($1)";
	if (template == NULL || (from == VALUES_MOMENT && to == VALUES_NUMBER && sign))
		return NULL;
	map_bounds(use, operand, list_make1(unconstify(char *, template)));
	use->guessed = true;
	return value;
}

Expr *
invert_function(Expr *term, BoundsOfUse *use, bool (*is_open_term)(Expr *, void *), void *arg)
{
	if (IsA(term, RelabelType) && ((RelabelType *) term)->resulttype != NAMEOID &&
	    values_kind(term_base_type(term)) == VALUES_TEXT &&
	    values_kind(term_base_type(((RelabelType *) term)->arg)) == VALUES_TEXT)
		return invert_padding(((RelabelType *) term)->arg, use, NULL);
	if (!IsA(term, FuncExpr) && !IsA(term, OpExpr))
		return NULL;

	List *arguments = IsA(term, OpExpr) ? ((OpExpr *) term)->args : ((FuncExpr *) term)->args;
	Expr *value = only_open_argument(arguments, is_open_term, arg);
	Oid function = IsA(term, FuncExpr) ? ((FuncExpr *) term)->funcid : InvalidOid;

	if (value == NULL)
		return NULL;
	if (function == F_TEXT_BPCHAR)
		return invert_padding(value, use, NULL);
	if (function == F_BPCHAR_BPCHAR_INT4_BOOL || function == F_VARCHAR_VARCHAR_INT4_BOOL)
		return ((FuncExpr *) term)->funcformat == COERCE_IMPLICIT_CAST &&
		               value == linitial(arguments) && term_is_constant(lsecond(arguments))
		           ? invert_padding(value, use, lsecond(arguments))
		           : NULL;
	use->ordered |= use->bounds != NIL || term_is_fit_call(term);

	BoundsOfUse before = *use;

	if (IsA(term, OpExpr)
	        ? invert_operator((OpExpr *) term, value, use) != NULL
	        : invert_call((FuncExpr *) term, use) == (value == linitial(arguments)  ? 0
	                                                  : value == lsecond(arguments) ? 1
	                                                                                : 2))
		return value;
	*use = before;
	return guess_inverse(term, value, use);
}
