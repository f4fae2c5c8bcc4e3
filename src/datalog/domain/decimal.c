/*
 * Neighbours in numeric. With a typmod its values are the multiples of one unit. Without, they are
 * dense, so the unit is made much finer than the bound: of two bounds, the finer one's neighbours
 * then lie strictly between them.
 */
#include "postgres.h"

#include <float.h>
#include <math.h>

#include "common/shortest_dec.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/float.h"

#include "datalog/domain/neighbours.h"

/* The most digits that numeric stores after the point. */
#define FINEST_SCALE 16383

/* Digits of the unit below the leading digit of a float bound; float8 itself has at most 17. */
#define FLOAT_GRID_DIGITS 19

typedef struct Grid
{
	ValueType type;
	int scale;
	Numeric unit;
	Numeric limit; /* the smallest magnitude that overflows the typmod; NULL without one */
} Grid;

static Numeric
parse_decimal(const char *text)
{
	return DatumGetNumeric(DirectFunctionCall3(numeric_in, CStringGetDatum(text),
	                                           ObjectIdGetDatum(InvalidOid), Int32GetDatum(-1)));
}

static Numeric
power_of_ten(int exponent)
{
	return parse_decimal(psprintf("1e%d", exponent));
}

static Numeric
apply(PGFunction function, Numeric value)
{
	return DatumGetNumeric(DirectFunctionCall1(function, NumericGetDatum(value)));
}

static int
compare(Numeric a, Numeric b)
{
	return decimal_compare(NumericGetDatum(a), NumericGetDatum(b));
}

static bool
is_finite(Numeric value)
{
	return !numeric_is_nan(value) && !numeric_is_inf(value);
}

float8
number_as_float(Oid type, Datum value)
{
	switch (type)
	{
		case FLOAT4OID:
			return DatumGetFloat4(value);
		case FLOAT8OID:
			return DatumGetFloat8(value);
		case NUMERICOID:
			return DatumGetFloat8(DirectFunctionCall1(numeric_float8_no_overflow, value));
		default:
			return (float8) integer_value(type, value);
	}
}

/* Unlike the cast, which keeps 15 digits, this reads back as the same float. */
static Numeric
from_float(float8 value)
{
	return parse_decimal(double_to_shortest_decimal(value));
}

static Grid
make_grid(ValueType type, int free_scale)
{
	Grid grid = {.type = type, .scale = Min(free_scale, FINEST_SCALE)};

	if (type.typmod >= 0)
	{
		grid.scale = decimal_scale(type.typmod);
		grid.limit = power_of_ten(decimal_precision(type.typmod) - grid.scale);
	}
	grid.unit = power_of_ten(-grid.scale);
	return grid;
}

static bool
in_range(const Grid *grid, Numeric value)
{
	return value != NULL &&
	       (grid->limit == NULL || compare(apply(numeric_abs, value), grid->limit) < 0);
}

/* NULL if numeric itself overflows. */
static Numeric
step(const Grid *grid, Numeric value, int direction)
{
	bool overflow = false;

	return direction > 0 ? numeric_add_opt_error(value, grid->unit, &overflow)
	                     : numeric_sub_opt_error(value, grid->unit, &overflow);
}

/* A multiple of the unit less than a unit away or, out of range, the last one in range. */
static Numeric
snap(const Grid *grid, Numeric value)
{
	if (in_range(grid, value))
		return DatumGetNumeric(
			DirectFunctionCall2(numeric_trunc, NumericGetDatum(value), Int32GetDatum(grid->scale)));

	Numeric largest = step(grid, grid->limit, -1);

	return compare(value, largest) > 0 ? largest : apply(numeric_uminus, largest);
}

static List *
add_run(List *values, const Grid *grid, Numeric first, int direction, int count)
{
	Numeric value = first;

	for (int i = 0; i < count && in_range(grid, value); i++)
	{
		CHECK_FOR_INTERRUPTS();
		values = lappend(values, make_value(grid->type, NumericGetDatum(value)));
		if (i + 1 < count)
			value = step(grid, value, direction);
	}
	return values;
}

static int
digits_in(int count)
{
	int digits = 1;

	while ((count /= 10) > 0)
		digits++;
	return digits;
}

static List *
near_exact(ValueType type, Numeric bound, int count)
{
	List *values = NIL;
	int free_scale = 0;

	if (type.typmod < 0 || numeric_is_nan(bound))
		values = list_make1(make_value(type, NumericGetDatum(bound)));
	if (type.typmod < 0)
	{
		if (count == 0 || !is_finite(bound))
			return values;
		bound = apply(numeric_trim_scale, bound);
		free_scale = DatumGetInt32(DirectFunctionCall1(numeric_scale, NumericGetDatum(bound))) +
		             Max(2, digits_in(count));
	}

	Grid grid = make_grid(type, free_scale);
	Numeric close = type.typmod < 0 ? bound : snap(&grid, bound);
	int order = compare(close, bound);

	if (order == 0 && values == NIL)
		values = list_make1(make_value(type, NumericGetDatum(close)));
	if (count == 0)
		return values;
	values = add_run(values, &grid, order > 0 ? close : step(&grid, close, 1), 1, count);
	return add_run(values, &grid, order < 0 ? close : step(&grid, close, -1), -1, count);
}

static int
compare_as_float(Numeric value, float8 bound)
{
	return float8_cmp_internal(number_as_float(NUMERICOID, NumericGetDatum(value)), bound);
}

/* Many decimals round to the bound. Bisects for the first one that does not; NULL if none. */
static Numeric
first_past_float(const Grid *grid, float8 bound, int direction)
{
	float8 next = nextafter(bound, direction * get_float8_infinity());

	if (!isfinite(next))
		return NULL;

	Numeric half = parse_decimal("0.5");
	Numeric short_of = step(grid, snap(grid, from_float(bound)), -direction);
	Numeric past = step(grid, snap(grid, from_float(next)), direction);

	if (direction * compare_as_float(past, bound) <= 0)
		return NULL;
	while (compare(step(grid, short_of, direction), past) != 0)
	{
		Numeric middle = snap(
			grid, numeric_mul_opt_error(numeric_add_opt_error(short_of, past, NULL), half, NULL));

		CHECK_FOR_INTERRUPTS();
		if (direction * compare_as_float(middle, bound) > 0)
			past = middle;
		else
			short_of = middle;
	}
	return past;
}

static List *
near_float(ValueType type, float8 bound, int count)
{
	int magnitude = (int) floor(log10(Max(fabs(bound), DBL_MIN)));
	Grid grid = make_grid(type, FLOAT_GRID_DIGITS + digits_in(count) - magnitude);
	Numeric above = first_past_float(&grid, bound, 1);
	Numeric below = first_past_float(&grid, bound, -1);
	Numeric shortest = from_float(bound);
	Numeric close = type.typmod < 0 ? shortest : snap(&grid, shortest);
	Numeric candidates[] = {close, step(&grid, close, 1), step(&grid, close, -1)};
	List *values = NIL;

	for (size_t i = 0; i < lengthof(candidates) && values == NIL; i++)
		if (compare_as_float(candidates[i], bound) == 0)
			values = add_run(values, &grid, candidates[i], 1, 1);
	values = add_run(values, &grid, above, 1, count);
	return add_run(values, &grid, below, -1, count);
}

List *
decimal_near(ValueType type, const Const *bound, int count)
{
	if (bound->consttype == NUMERICOID)
		return near_exact(type, DatumGetNumeric(bound->constvalue), count);
	if (!is_float_type(bound->consttype))
		return near_exact(
			type, int64_to_numeric(integer_value(bound->consttype, bound->constvalue)), count);

	float8 value = number_as_float(bound->consttype, bound->constvalue);

	return isfinite(value) ? near_float(type, value, count)
	                       : near_exact(type, from_float(value), count);
}

Const *
decimal_between(ValueType type, const Const *a, const Const *b)
{
	Grid grid = make_grid(type, 0);
	Numeric low = DatumGetNumeric(a->constvalue);
	Numeric high = DatumGetNumeric(b->constvalue);
	Numeric middle = snap(&grid, numeric_mul_opt_error(numeric_add_opt_error(low, high, NULL),
	                                                   parse_decimal("0.5"), NULL));

	return compare(low, middle) < 0 && compare(middle, high) < 0
	           ? make_value(type, NumericGetDatum(middle))
	           : NULL;
}
