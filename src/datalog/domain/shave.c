/*
 * Narrowing a variable's range by a test. Where the variable sits inside functions, bisection finds
 * the longest piece at each end on which interval arithmetic shows the test to fail. This is known
 * as box consistency, or shaving. It inverts any term that has bounds, and rounding needs no cases.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/lsyscache.h"

#include "datalog/comparison.h"
#include "datalog/domain/neighbours.h"
#include "datalog/domain/ranges.h"
#include "datalog/term.h"

/* Whether a lies further towards that side than b. */
static bool
is_beyond(const Const *a, const Const *b, Side side)
{
	return side == SIDE_LOW ? value_compare(a, b) < 0 : value_compare(a, b) > 0;
}

/* Whether at most one value of the type equals a bound of the other. Many integers equal 1e18. */
static bool
compares_one_to_one(Oid type, Oid bound_type)
{
	if (type == bound_type)
		return true;
	if (values_kind(type) == VALUES_MOMENT)
		return type != TIMESTAMPTZOID ? bound_type != TIMESTAMPTZOID : bound_type == DATEOID;
	return is_float_type(type) || !is_float_type(bound_type);
}

/* The first value of the type, from that side, that the inequality allows. */
static Const *
first_allowed(const Range *range, Inequality *inequality, Side side)
{
	ValueType type = range->type;
	Const *bound = (Const *) inequality->sides[side];

	/* Without a next value, the range includes the bound even if the inequality is strict. */
	if (!values_are_discrete(type))
		return values_fit(type, bound);
	foreach_ptr (Const, value, values_near(type, bound, 1))
	{
		Range point = {range->variable, type, {(Expr *) value, (Expr *) value}};

		if (sufficient_condition(list_make1(inequality), &(Box){list_make1(&point), false})->kind ==
		    FORMULA_TRUE)
			return value;
	}
	return NULL;
}

bool
range_apply_bound(Range *range, Inequality *inequality)
{
	Side side = IsA(inequality->sides[SIDE_LOW], Const) ? SIDE_LOW : SIDE_HIGH;
	Const *bound = (Const *) inequality->sides[side];

	if (!IsA(bound, Const) ||
	    !equal(term_strip_lossless_casts(inequality->sides[other_side(side)]), range->variable) ||
	    !compares_one_to_one(range->type.type, getBaseType(bound->consttype)))
		return false;

	Const *end = value_is_ordinary(bound) ? first_allowed(range, inequality, side) : NULL;

	if (end != NULL &&
	    (range->ends[side] == NULL || is_beyond((Const *) range->ends[side], end, side)))
		range->ends[side] = (Expr *) end;
	return true;
}

/* Where the search of an unbounded range stops, well short of overflowing. */
static Const *
horizon(ValueType type, Side side)
{
	if (values_kind(type.type) == VALUES_MOMENT)
		return parse_value(type, side == SIDE_LOW ? "0001-02-01 00:00+00" : "9999-12-01 00:00+00");
	return linitial(
		values_near(type,
	                parse_value((ValueType){INT8OID, -1, InvalidOid},
	                            side == SIDE_LOW ? "-1000000000000000" : "1000000000000000"),
	                1));
}

/* Whether the inequalities fail for every value from outer, which is on that side, to inner. */
static bool
fails_between(Range *range, Expr *outer, Const *inner, Side side, List *inequalities, Box *box)
{
	range->ends[side] = outer;
	range->ends[other_side(side)] = (Expr *) inner;
	return necessary_condition(inequalities, box)->kind == FORMULA_FALSE;
}

static Expr *
shaved_end(Range *range, const Range *whole, Side side, List *inequalities, Box *box)
{
	Expr *end = whole->ends[side];
	Expr *opposite = whole->ends[other_side(side)];
	Const *failing = end ? (Const *) end : horizon(range->type, side);
	Const *possible = opposite ? (Const *) opposite : horizon(range->type, other_side(side));

	if (!is_beyond(failing, possible, side) ||
	    !fails_between(range, end, failing, side, inequalities, box))
		return end;
	for (;;)
	{
		Const *middle = side == SIDE_LOW ? values_between(range->type, failing, possible)
		                                 : values_between(range->type, possible, failing);

		if (middle == NULL)
			return (Expr *) possible;
		if (fails_between(range, (Expr *) failing, middle, side, inequalities, box))
			failing = middle;
		else
			possible = middle;
	}
}

/* Where the variable stands alone on one side, the other side's bound is its own. */
static bool
apply_directly(Range *range, List *inequalities, Box *box)
{
	foreach_ptr (Inequality, inequality, inequalities)
	{
		Side side = equal(inequality->sides[SIDE_HIGH], range->variable) ? SIDE_LOW : SIDE_HIGH;
		Inequality with_bound = *inequality;

		if (!equal(inequality->sides[other_side(side)], range->variable))
			return false;
		with_bound.sides[side] = term_bound(inequality->sides[side], side, box);
		if (with_bound.sides[side] != NULL && IsA(with_bound.sides[side], Const) &&
		    !range_apply_bound(range, &with_bound))
			return false;
	}
	return true;
}

void
range_shave(Range *range, List *inequalities, Box *box)
{
	if (apply_directly(range, inequalities, box) || !values_are_discrete(range->type))
		return;

	/* The probes get a range of their own, so that an error leaves the real one valid. */
	Range probe = *range;
	Box probed = {lcons(&probe, list_copy(box->ranges)), false};

	range->ends[SIDE_LOW] = shaved_end(&probe, range, SIDE_LOW, inequalities, &probed);
	range->ends[SIDE_HIGH] = shaved_end(&probe, range, SIDE_HIGH, inequalities, &probed);
}
