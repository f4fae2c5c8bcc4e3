/*
 * Neighbours in the types whose finite values can be numbered in order by an int64, their rank:
 * integers, floats, moments and clock times.
 *
 * Arithmetic only guesses where the bound lies. A search with the comparison that SQL itself
 * would make settles it, so rounding, overflow and changes of time zone offset need no cases.
 */
#include "postgres.h"

#include <float.h>
#include <math.h>

#include "miscadmin.h"
#include "utils/date.h"
#include "utils/datetime.h"
#include "utils/float.h"

#include "datalog/domain/neighbours.h"

typedef struct Scale
{
	ValueType type;
	int64 lowest; /* ranks */
	int64 highest;
	int64 tick; /* of a timestamp or time: the microseconds in one rank; otherwise 1 */
	Oid bound_type;
	Datum bound;
	bool as_floats;     /* whether SQL compares the two as float8 ... */
	float8 bound_float; /* ... with this */
} Scale;

#define LAST_DATE (DATE_END_JULIAN - POSTGRES_EPOCH_JDATE - 1)
#define FIRST_DATE (DATETIME_MIN_JULIAN - POSTGRES_EPOCH_JDATE)

/* The bits of a positive IEEE float, read as an integer, count its values in order. */
static int64
float_rank(Oid type, float8 value)
{
	float8 wide = fabs(value);
	float4 narrow = (float4) Min(wide, FLT_MAX);
	int32 narrow_bits;
	int64 bits;

	memcpy(&narrow_bits, &narrow, sizeof(narrow));
	memcpy(&bits, &wide, sizeof(wide));
	if (type == FLOAT4OID)
		bits = narrow_bits;
	return value < 0 ? -bits : bits;
}

static Datum
float_at(Oid type, int64 rank)
{
	int64 bits = rank < 0 ? -rank : rank;
	int32 narrow_bits = (int32) bits;
	float4 narrow;
	float8 wide;

	memcpy(&narrow, &narrow_bits, sizeof(narrow));
	memcpy(&wide, &bits, sizeof(wide));
	return type == FLOAT4OID ? Float4GetDatum(rank < 0 ? -narrow : narrow)
	                         : Float8GetDatum(rank < 0 ? -wide : wide);
}

static Datum
value_at(const Scale *scale, int64 rank)
{
	switch (scale->type.type)
	{
		case INT2OID:
		case INT4OID:
		case DATEOID:
			return Int32GetDatum(rank); /* a smallint's Datum is extended in the same way */
		case FLOAT4OID:
		case FLOAT8OID:
			return float_at(scale->type.type, rank);
		default:
			return Int64GetDatum(rank * scale->tick);
	}
}

static int64
microseconds_per_rank(int32 precision)
{
	int64 tick = 1;

	for (int digit = precision; digit >= 0 && digit < MAX_TIMESTAMP_PRECISION; digit++)
		tick *= 10;
	return tick;
}

static Scale
make_scale(ValueType type, int64 lowest, int64 highest, int64 tick)
{
	return (Scale){.type = type, .lowest = lowest / tick, .highest = highest / tick, .tick = tick};
}

static Scale
scale_of(ValueType type)
{
	switch (type.type)
	{
		case INT2OID:
			return make_scale(type, PG_INT16_MIN, PG_INT16_MAX, 1);
		case INT4OID:
			return make_scale(type, PG_INT32_MIN, PG_INT32_MAX, 1);
		case INT8OID:
			return make_scale(type, PG_INT64_MIN, PG_INT64_MAX, 1);
		case FLOAT4OID:
		case FLOAT8OID:
			return make_scale(type, float_rank(type.type, -DBL_MAX), float_rank(type.type, DBL_MAX),
			                  1);
		case DATEOID:
			return make_scale(type, FIRST_DATE, LAST_DATE, 1);
		case TIMEOID:
			return make_scale(type, 0, USECS_PER_DAY, microseconds_per_rank(type.typmod));
		default:
			return make_scale(type, MIN_TIMESTAMP, END_TIMESTAMP - 1,
			                  microseconds_per_rank(type.typmod));
	}
}

static int
compare_integers(int64 a, int64 b)
{
	return (a > b) - (a < b);
}

static int
compare_moments(Oid a_type, Datum a, Oid b_type, Datum b)
{
	if (a_type == b_type)
		return a_type == DATEOID ? compare_integers(DatumGetDateADT(a), DatumGetDateADT(b))
		                         : compare_integers(DatumGetInt64(a), DatumGetInt64(b));
	if (b_type == DATEOID || a_type == TIMESTAMPTZOID)
		return -compare_moments(b_type, b, a_type, a);
	if (a_type == TIMESTAMPOID)
		return timestamp_cmp_timestamptz_internal(DatumGetTimestamp(a), DatumGetTimestampTz(b));
	if (b_type == TIMESTAMPOID)
		return date_cmp_timestamp_internal(DatumGetDateADT(a), DatumGetTimestamp(b));
	return date_cmp_timestamptz_internal(DatumGetDateADT(a), DatumGetTimestampTz(b));
}

static int
compare_with_bound(const Scale *scale, int64 rank)
{
	Datum value = value_at(scale, rank);

	if (scale->as_floats)
		return float8_cmp_internal(number_as_float(scale->type.type, value), scale->bound_float);
	switch (scale->bound_type)
	{
		case INT2OID:
		case INT4OID:
		case INT8OID:
			return compare_integers(rank, integer_value(scale->bound_type, scale->bound));
		case NUMERICOID:
			return decimal_compare(NumericGetDatum(int64_to_numeric(rank)), scale->bound);
		default:
			return compare_moments(scale->type.type, value, scale->bound_type, scale->bound);
	}
}

/* Seconds west of Greenwich, in the session's time zone. */
static int
zone_offset(TimestampTz moment)
{
	struct pg_tm fields;
	fsec_t fraction;
	int offset;

	if (!IS_VALID_TIMESTAMP(moment) ||
	    timestamp2tm(moment, &offset, &fields, &fraction, NULL, NULL) != 0)
		return 0;
	return offset;
}

static int64
guess_moment(const Scale *scale)
{
	int64 moment;

	if (scale->bound_type != DATEOID)
		moment = Max(MIN_TIMESTAMP, Min(DatumGetInt64(scale->bound), END_TIMESTAMP));
	else if (scale->type.type == DATEOID)
		return DatumGetDateADT(scale->bound);
	else
		moment = USECS_PER_DAY *
		         Max(FIRST_DATE, Min(DatumGetDateADT(scale->bound), END_TIMESTAMP / USECS_PER_DAY));

	int shift = (scale->type.type == TIMESTAMPTZOID) - (scale->bound_type == TIMESTAMPTZOID);

	if (shift != 0)
		moment += shift * zone_offset(moment) * USECS_PER_SEC;
	return moment / (scale->type.type == DATEOID ? USECS_PER_DAY : scale->tick);
}

static int64
guess_rank(const Scale *scale)
{
	if (values_kind(scale->type.type) != VALUES_NUMBER)
		return guess_moment(scale);
	if (!scale->as_floats && scale->bound_type != NUMERICOID)
		return integer_value(scale->bound_type, scale->bound);

	float8 guess = number_as_float(scale->bound_type, scale->bound);

	if (isnan(guess))
		return scale->highest;
	if (is_float_type(scale->type.type))
		return float_rank(scale->type.type, guess);
	if (!FLOAT8_FITS_IN_INT64(guess))
		return guess < 0 ? scale->lowest : scale->highest;
	return (int64) guess;
}

/* Distances are unsigned, since bigint's do not fit an int64. */
static uint64
room(const Scale *scale, int64 rank, int direction)
{
	return direction > 0 ? (uint64) scale->highest - (uint64) rank
	                     : (uint64) rank - (uint64) scale->lowest;
}

static int64
moved(int64 rank, int direction, uint64 distance)
{
	return (int64) (direction > 0 ? (uint64) rank + distance : (uint64) rank - distance);
}

/* Whether the value is past the bound in that direction or, unless strictly, at it. */
static bool
has_passed(const Scale *scale, int64 rank, int direction, bool strictly)
{
	int order = direction * compare_with_bound(scale, rank);

	return strictly ? order > 0 : order >= 0;
}

/* Moves to the first further rank that has passed the bound: doubles the stride, then halves. */
static bool
advance(const Scale *scale, int64 *rank, int direction, bool strictly)
{
	uint64 limit = room(scale, *rank, direction);
	uint64 short_of = 0;
	uint64 past = 1;

	if (limit == 0)
		return false;
	while (!has_passed(scale, moved(*rank, direction, past), direction, strictly))
	{
		if (past == limit)
			return false;
		short_of = past;
		past = past > limit / 2 ? limit : past * 2;
	}
	while (past - short_of > 1)
	{
		uint64 middle = short_of + (past - short_of) / 2;

		if (has_passed(scale, moved(*rank, direction, middle), direction, strictly))
			past = middle;
		else
			short_of = middle;
	}
	*rank = moved(*rank, direction, past);
	return true;
}

static List *
add_side(List *values, const Scale *scale, int64 rank, int order, int direction, int count)
{
	for (int i = 0; i < count; i++)
	{
		bool already_there = i == 0 && order * direction > 0;

		CHECK_FOR_INTERRUPTS();
		if (!already_there && !advance(scale, &rank, direction, true))
			break;
		values = lappend(values, make_value(scale->type, value_at(scale, rank)));
	}
	return values;
}

/* The type's own infinity or NaN that equals the bound. */
static List *
limitless_match(const Scale *scale)
{
	Oid type = scale->type.type;

	if (is_float_type(type) && !isfinite(scale->bound_float))
		return list_make1(make_value(scale->type, type == FLOAT4OID
		                                              ? Float4GetDatum(scale->bound_float)
		                                              : Float8GetDatum(scale->bound_float)));
	if (values_kind(type) != VALUES_MOMENT)
		return NIL;

	Datum ends[] = {type == DATEOID ? DateADTGetDatum(DATEVAL_NOBEGIN) : Int64GetDatum(DT_NOBEGIN),
	                type == DATEOID ? DateADTGetDatum(DATEVAL_NOEND) : Int64GetDatum(DT_NOEND)};

	for (size_t i = 0; i < lengthof(ends); i++)
		if (compare_moments(type, ends[i], scale->bound_type, scale->bound) == 0)
			return list_make1(make_value(scale->type, ends[i]));
	return NIL;
}

List *
discrete_near(ValueType type, const Const *bound, int count)
{
	Scale scale = scale_of(type);

	scale.bound_type = bound->consttype;
	scale.bound = bound->constvalue;
	scale.as_floats = is_float_type(type.type) || is_float_type(bound->consttype);
	if (scale.as_floats)
		scale.bound_float = number_as_float(scale.bound_type, scale.bound);

	int64 rank = guess_rank(&scale);

	rank = Max(scale.lowest, Min(rank, scale.highest));

	/* Settle on the bound or beside it, or at the end of the type if the bound lies beyond. */
	int order = compare_with_bound(&scale, rank);
	List *values = NIL;

	if (order != 0)
	{
		if (!advance(&scale, &rank, order < 0 ? 1 : -1, false))
		{
			rank = order < 0 ? scale.highest : scale.lowest;
			values = limitless_match(&scale);
		}
		order = compare_with_bound(&scale, rank);
	}
	if (order == 0)
		values = list_make1(make_value(type, value_at(&scale, rank)));
	values = add_side(values, &scale, rank, order, 1, count);
	return add_side(values, &scale, rank, order, -1, count);
}

static int64
rank_of(const Scale *scale, const Const *value)
{
	Oid type = scale->type.type;

	if (is_float_type(type))
		return float_rank(type, number_as_float(type, value->constvalue));
	return integer_value(type == DATEOID ? INT4OID : type, value->constvalue) / scale->tick;
}

Const *
discrete_between(ValueType type, const Const *a, const Const *b)
{
	Scale scale = scale_of(type);
	int64 low = rank_of(&scale, a);
	uint64 half = ((uint64) rank_of(&scale, b) - (uint64) low) / 2;

	return half > 0 ? make_value(type, value_at(&scale, moved(low, 1, half))) : NULL;
}
