/*
 * Interval arithmetic on terms. A monotone function is least and greatest at the ends of its
 * arguments' ranges. Where it is monotone only piecewise, the ends of the pieces are tried too.
 */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_collation.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/date.h"
#include "utils/datetime.h"
#include "utils/timestamp.h"
#include "utils/typcache.h"

#include "datalog/comparison.h"
#include "datalog/domain/monotone.h"
#include "datalog/domain/neighbours.h"
#include "datalog/domain/ranges.h"
#include "datalog/term.h"

/* No zone is further from UTC, plus the largest step that any has made. */
#define CLOCK_CHANGE_REACH (2 * SECS_PER_DAY)

/*
 * An age below 28 days is the plain difference, and its whole months never shrink. Otherwise the
 * lengths of the months involved can take up to six days off it.
 */
#define LEAST_AGE                                                                                  \
	"CASE WHEN $1 < interval '-28 days' THEN $1 - interval '6 days' WHEN $1 < interval '28 days' THEN $1 ELSE greatest($1 - interval '6 days', date_trunc('month', $1), interval '28 days') END"

Range *
box_range(const Box *box, const Expr *variable)
{
	foreach_ptr (Range, range, IsA(variable, Param) ? box->ranges : NIL)
		if (equal(range->variable, variable))
			return range;
	return NULL;
}

static bool
mentions_range(Node *node, void *box)
{
	if (node == NULL || IsA(node, Const))
		return false;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, mentions_range, box, 0);
	return box_range(box, (Expr *) node) != NULL ||
	       expression_tree_walker(node, mentions_range, box);
}

static bool
box_is_mentioned(const Box *box, Expr *term)
{
	return mentions_range((Node *) term, unconstify(Box *, box));
}

bool
value_is_ordinary(const Const *value)
{
	Oid type = value->consttype;

	if (value->constisnull || values_kind(type) != VALUES_MOMENT)
		return !value->constisnull && isfinite(number_as_float(type, value->constvalue));

	int64 day = type == DATEOID ? DatumGetDateADT(value->constvalue)
	                            : DatumGetTimestamp(value->constvalue) / USECS_PER_DAY;

	return day >= date2j(1, 1, 8) - POSTGRES_EPOCH_JDATE &&
	       day <= date2j(9999, 12, 24) - POSTGRES_EPOCH_JDATE;
}

int
value_compare(const Const *a, const Const *b)
{
	TypeCacheEntry *entry = lookup_type_cache(a->consttype, TYPECACHE_CMP_PROC_FINFO);

	return DatumGetInt32(FunctionCall2(&entry->cmp_proc_finfo, a->constvalue, b->constvalue));
}

static bool
is_ordinary(const Expr *term)
{
	return term != NULL && IsA(term, Const) && value_is_ordinary((const Const *) term);
}

static Expr *
folded(Expr *term)
{
	return term_is_constant(term) ? (Expr *) term_evaluate(term) : term;
}

/* The times near this one, in UTC or local like it, at which the zone's offset changes. */
static List *
clock_changes_near(const Const *moment, pg_tz *zone)
{
	pg_time_t time = timestamptz_to_time_t(DatumGetTimestamp(moment->constvalue));
	pg_time_t change = time - CLOCK_CHANGE_REACH;
	List *changes = NIL;

	for (;;)
	{
		pg_time_t from = change;
		long before, after;
		int before_dst, after_dst;

		if (pg_next_dst_boundary(&from, &before, &before_dst, &change, &after, &after_dst, zone) <=
		        0 ||
		    change > time + CLOCK_CHANGE_REACH)
			return changes;

		Const *point = copyObjectImpl(moment);

		/* A local time that was skipped is read with the old offset, up to the end of the gap. */
		point->constvalue = TimestampGetDatum(
			time_t_to_timestamptz(change + (moment->consttype == TIMESTAMPOID ? after : 0)));
		changes = lappend(changes, point);
	}
}

static List *
midnights_near(const Const *moment)
{
	Timestamp time = DatumGetTimestamp(moment->constvalue);
	Timestamp midnight = time - (time % USECS_PER_DAY + USECS_PER_DAY) % USECS_PER_DAY;
	ValueType type = {moment->consttype, -1, InvalidOid};

	return list_make2(make_value(type, TimestampGetDatum(midnight)),
	                  make_value(type, TimestampGetDatum(midnight + USECS_PER_DAY)));
}

/*
 * The bound of a call that drops at each of these points, and rises otherwise. From the given
 * argument on, it is least there or at a later point; up to it, greatest there or just before an
 * earlier one.
 */
static Expr *
bound_across_drops(Expr *call, int position, List *points, Side side, Box *box)
{
	const Const *end = list_nth(call_arguments(call), position);
	Expr *at_end = folded(call);
	Expr *bound = at_end;

	foreach_ptr (Const, point, points)
	{
		List *arguments = list_copy(call_arguments(call));

		if ((value_compare(point, end) > 0) != (side == SIDE_LOW))
			continue;
		if (side == SIDE_HIGH)
			point->constvalue = TimestampGetDatum(DatumGetTimestamp(point->constvalue) - 1);
		lfirst(list_nth_cell(arguments, position)) = point;

		Expr *other = folded(call_with_arguments(call, arguments));

		if (!IsA(other, Const))
			bound = term_from_sql(side == SIDE_LOW ? "least($1, $2)" : "greatest($1, $2)",
			                      list_make2(bound, other));
		else if ((value_compare((Const *) other, (Const *) bound) < 0) == (side == SIDE_LOW) &&
		         !equal(other, bound))
			bound = other;
	}
	box->loose |= bound != at_end;
	return bound;
}

static Datum
period_of(const char *unit, const Expr *moment)
{
	return DirectFunctionCall2(timestamp_trunc, CStringGetTextDatum(unit),
	                           ((const Const *) moment)->constvalue);
}

/* age(a, b) is minus age(b, a), so its upper bound mirrors the lower. */
static Expr *
bound_of_age(Expr *age, Side side)
{
	if (side == SIDE_HIGH)
		age = call_with_arguments(
			age, list_make2(lsecond(call_arguments(age)), linitial(call_arguments(age))));
	return folded(
		term_from_sql(side == SIDE_LOW ? LEAST_AGE : "-(" LEAST_AGE ")", list_make1(folded(age))));
}

/* The bound of a call, given the same call on the bounds of its arguments. */
static Expr *
allow_for_exception(Expr *call, Expr *at_ends, const Monotonicity *shape, Side side, Box *box)
{
	int position = shape->slopes[0] == SLOPE_UNKNOWN ? 1 : 0;
	Expr *end = list_nth(call_arguments(at_ends), position);

	if (shape->exception == EXCEPT_BY_MONTH_LENGTH)
	{
		box->loose = true;
		return bound_of_age(at_ends, side);
	}
	if (!is_ordinary(end))
		return NULL;
	if (shape->exception == EXCEPT_AT_CLOCK_CHANGES)
		return bound_across_drops(at_ends, position, clock_changes_near((Const *) end, shape->zone),
		                          side, box);
	if (shape->exception == EXCEPT_AT_MIDNIGHT)
		return bound_across_drops(at_ends, position, midnights_near((Const *) end), side, box);

	Expr *other_end = term_bound(list_nth(call_arguments(call), position), other_side(side), box);

	if (!is_ordinary(other_end) || (shape->exception == EXCEPT_ACROSS_PERIODS &&
	                                DatumGetTimestamp(period_of(shape->period, end)) !=
	                                    DatumGetTimestamp(period_of(shape->period, other_end))))
		return NULL;
	return folded(at_ends);
}

/* NaN is above all numbers and stays NaN, so a falling function must be kept from it. */
static bool
may_be_nan(Expr *term, Box *box)
{
	Oid type = term_base_type(term);

	return (type == NUMERICOID || is_float_type(type)) && term_bound(term, SIDE_HIGH, box) == NULL;
}

static Expr *
argument_bound(Expr *argument, Slope slope, Side side, Box *box)
{
	if (slope == SLOPE_UNKNOWN)
		return box_is_mentioned(box, argument) ? NULL : argument;
	if (slope == SLOPE_FALLING && side == SIDE_HIGH && may_be_nan(argument, box))
		return NULL;
	return term_bound(argument, slope == SLOPE_RISING ? side : other_side(side), box);
}

Expr *
term_bound(Expr *term, Side side, Box *box)
{
	const Range *range = box_range(box, term);
	List *arguments = NIL;

	check_stack_depth();
	if (range != NULL)
		return range->ends[side];
	if (!box_is_mentioned(box, term))
		return term;
	if (IsA(term, RelabelType) && term_strip_lossless_casts(term) != term)
		return term_bound(((RelabelType *) term)->arg, side, box);

	Monotonicity shape = call_monotonicity(term);

	if (list_length(call_arguments(term)) > MAX_MONOTONE_ARGUMENTS)
		return NULL;
	foreach_ptr (Expr, argument, call_arguments(term))
	{
		arguments = lappend(
			arguments,
			argument_bound(argument, shape.slopes[foreach_current_index(argument)], side, box));
		if (llast(arguments) == NULL || term_is_always_null(llast(arguments)))
			return NULL;
	}
	if (arguments == NIL)
		return NULL;
	if (shape.exception == EXCEPT_NOWHERE)
		return folded(call_with_arguments(term, arguments));
	return allow_for_exception(term, call_with_arguments(term, arguments), &shape, side, box);
}
