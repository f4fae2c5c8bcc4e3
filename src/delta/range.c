/* Unknown values of which one bound is known: interval arithmetic, with one end open. */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_type.h"
#include "datatype/timestamp.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "datalog/comparison.h"
#include "datalog/domain/monotone.h"
#include "datalog/formula.h"
#include "datalog/term.h"
#include "delta/range.h"

/* Tells the unknown in a range from any that a query's own CASE may hold. */
#define RANGE_LABEL (PG_INT32_MAX / 2)

/* The rules of a time zone repeat from some year on, and this is well past it. */
#define LAST_YEAR_OF_RULES 2100

/* The test that the value lies in the range, or NULL. */
static Expr *
range_test(HalfLine range, Expr *value)
{
	TypeCacheEntry *type =
		lookup_type_cache(term_base_type(range.bound), TYPECACHE_LT_OPR | TYPECACHE_GT_OPR);
	Comparison comparison;

	if (!OidIsValid(type->lt_opr) || !OidIsValid(type->gt_opr))
		return NULL;

	Oid opno = range.strict ? (range.upward ? type->lt_opr : type->gt_opr)
	                        : get_negator(range.upward ? type->gt_opr : type->lt_opr);
	Expr *test = OidIsValid(opno)
	                 ? term_operator(opno, range.bound, value, exprCollation((Node *) range.bound))
	                 : NULL;

	return test != NULL && comparison_of(test, &comparison) ? test : NULL;
}

Expr *
term_of_range(HalfLine range)
{
	Expr *value = term_unknown(range.bound, RANGE_LABEL);
	Expr *test = term_has_unknown(range.bound) ? NULL : range_test(range, value);

	if (test == NULL)
		return term_unknown(range.bound, 0);

	CaseExpr *term = makeNode(CaseExpr);
	CaseWhen *when = makeNode(CaseWhen);

	when->expr = test;
	when->result = value;
	term->casetype = exprType((Node *) value);
	term->casecollid = exprCollation((Node *) value);
	term->args = list_make1(when);
	term->defresult = term_null_like(value);
	when->location = term->location = -1;
	return (Expr *) term;
}

static bool
is_strict(const Expr *comparison)
{
	return strlen(get_opname(((const OpExpr *) comparison)->opno)) == 1;
}

static bool
is_plain_range(const CaseExpr *term, HalfLine *range)
{
	const CaseWhen *when = linitial(term->args);
	Comparison comparison;

	if (term_unknown_label(when->result) != RANGE_LABEL || !comparison_of(when->expr, &comparison))
		return false;
	*range =
		(HalfLine){comparison.left, comparison.relationship == IS_BELOW, is_strict(when->expr)};
	return !term_has_unknown(range->bound);
}

static int64
local_day(pg_time_t time, long offset)
{
	int64 seconds = time + offset;

	return seconds / SECS_PER_DAY - (seconds % SECS_PER_DAY < 0);
}

/* False for the few zones whose clocks were ever set back from one day into the day before. */
static bool
keeps_days_in_order(const pg_tz *zone)
{
	pg_time_t time = PG_INT64_MIN / 2;
	long before;
	long after;
	int is_dst;

	while (time < (pg_time_t) (LAST_YEAR_OF_RULES - 1970) * SECS_PER_YEAR)
	{
		pg_time_t from = time;
		int found = pg_next_dst_boundary(&from, &before, &is_dst, &time, &after, &is_dst, zone);

		if (found <= 0)
			return found == 0;
		if (local_day(time, after) < local_day(time - 1, before))
			return false;
	}
	return true;
}

/* Whether the call looks only at the local date of a timestamptz, so that hours cannot matter. */
static bool
follows_local_date(const Expr *call)
{
	static const char *const units[] = {"day", "week", "month", "quarter", "year"};
	Oid function = IsA(call, FuncExpr) ? ((const FuncExpr *) call)->funcid : InvalidOid;

	if (function != F_DATE_TRUNC_TEXT_TIMESTAMPTZ)
		return function == F_DATE_TIMESTAMPTZ;

	const Const *unit = linitial(((const FuncExpr *) call)->args);

	for (size_t i = 0; IsA(unit, Const) && !unit->constisnull && i < lengthof(units); i++)
		if (pg_strcasecmp(TextDatumGetCString(unit->constvalue), units[i]) == 0)
			return true;
	return false;
}

static Slope
slope_in(const Expr *call, int argument)
{
	if (follows_local_date(call))
		return keeps_days_in_order(session_timezone) ? SLOPE_RISING : SLOPE_UNKNOWN;

	Monotonicity monotonicity = call_monotonicity(call);

	return monotonicity.exception == EXCEPT_NOWHERE && argument < MAX_MONOTONE_ARGUMENTS
	           ? monotonicity.slopes[argument]
	           : SLOPE_UNKNOWN;
}

static List **
arguments_of(Expr *call)
{
	return IsA(call, FuncExpr) ? &((FuncExpr *) call)->args : &((OpExpr *) call)->args;
}

/* A monotone function of a range lies beyond that function of the bound. */
static bool
is_call_on_range(Expr *call, HalfLine *range)
{
	int position = -1;

	foreach_ptr (Expr, argument, *arguments_of(call))
		if (!term_is_constant(argument))
		{
			if (position >= 0 || !term_is_range(argument, range))
				return false;
			position = foreach_current_index(argument);
		}

	Slope slope = position < 0 ? SLOPE_UNKNOWN : slope_in(call, position);

	/* NaN sorts last, and stays last where other numbers are reversed. */
	if (slope != SLOPE_RISING)
		return false;

	Expr *of_bound = copyObject(call);

	lfirst(list_nth_cell(*arguments_of(of_bound), position)) = range->bound;
	*range = (HalfLine){of_bound, range->upward, false};
	return true;
}

bool
term_is_range(Expr *term, HalfLine *range)
{
	check_stack_depth();
	if (IsA(term, RelabelType))
	{
		Expr *inner = ((RelabelType *) term)->arg;

		return exprCollation((Node *) inner) == exprCollation((Node *) term) &&
		       (term_base_type(inner) == term_base_type(term) ||
		        (term_base_type(inner) == VARCHAROID && term_base_type(term) == TEXTOID)) &&
		       term_is_range(inner, range);
	}
	if (IsA(term, CaseExpr))
		return is_plain_range((CaseExpr *) term, range);
	return (IsA(term, FuncExpr) || IsA(term, OpExpr)) && is_call_on_range(term, range);
}

/* For "range op other". A value from the bound on is below another only if the bound is. */
static Formula *
bound_allows(const OpExpr *test, Relationship relationship, HalfLine range, Expr *other)
{
	if (test->inputcollid != exprCollation((Node *) range.bound) ||
	    (relationship != IS_EQUAL && relationship != (range.upward ? IS_BELOW : IS_ABOVE)))
		return formula_constant(true);

	bool strict = range.strict || (relationship != IS_EQUAL && is_strict((const Expr *) test));
	Oid left;
	Oid right;

	op_input_types(test->opno, &left, &right);
	/* A local time that the clocks skip is read as later than the one after it. */
	if (left == TIMESTAMPOID && right == TIMESTAMPTZOID)
		return formula_constant(true);

	Oid opno = OpernameGetOprid(
		list_make2(makeString("pg_catalog"),
	               makeString(psprintf("%s%s", range.upward ? "<" : ">", strict ? "" : "="))),
		left, right);

	return OidIsValid(opno)
	           ? formula_test(term_operator(opno, range.bound, other, test->inputcollid))
	           : formula_constant(true);
}

Formula *
range_allows_test(Expr *test)
{
	Comparison comparison;
	HalfLine range;

	if (!comparison_of(test, &comparison))
		return formula_constant(true);
	if (!term_has_unknown(comparison.left) && OidIsValid(get_commutator(((OpExpr *) test)->opno)))
	{
		OpExpr *commuted = (OpExpr *) copyObject(test);

		CommuteOpExpr(commuted);
		test = (Expr *) commuted;
	}
	return comparison_of(test, &comparison) && term_is_range(comparison.left, &range)
	           ? bound_allows((OpExpr *) test, comparison.relationship, range, comparison.right)
	           : formula_constant(true);
}

Formula *
range_allows_value(Expr *term, Expr *value)
{
	Expr *equality = term_has_unknown(term) ? term_equality(term, value) : NULL;

	return equality ? formula_or(range_allows_test(equality), formula_not(formula_not_null(value)))
	                : formula_constant(true);
}
