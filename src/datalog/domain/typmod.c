/* Which type modifiers a column could really have. */
#include "postgres.h"

#include "access/htup_details.h"
#include "utils/datetime.h"
#include "utils/lsyscache.h"

#include "datalog/domain/neighbours.h"

static bool
is_decimal_typmod(int32 typmod)
{
	int precision = decimal_precision(typmod);
	int scale = decimal_scale(typmod);

	return precision >= 1 && precision <= NUMERIC_MAX_PRECISION && scale >= NUMERIC_MIN_SCALE &&
	       scale <= NUMERIC_MAX_SCALE && typmod == ((precision << 16) | (scale & 0x7ff)) + VARHDRSZ;
}

/* The fields are all of them, or a run within YEAR TO MONTH or within DAY TO SECOND. */
static bool
is_interval_typmod(int32 typmod)
{
	static const int fields[] = {YEAR, MONTH, DAY, HOUR, MINUTE, SECOND};
	int precision = INTERVAL_PRECISION(typmod);

	if (precision != INTERVAL_FULL_PRECISION && precision > MAX_INTERVAL_PRECISION)
		return false;
	for (size_t first = 0; first < lengthof(fields); first++)
	{
		int mask = 0;

		for (size_t last = first; last < lengthof(fields); last++)
		{
			if (last > first && fields[last] == DAY)
				break;
			mask |= INTERVAL_MASK(fields[last]);
			if (INTERVAL_RANGE(typmod) == mask)
				return true;
		}
	}
	return INTERVAL_RANGE(typmod) == INTERVAL_FULL_RANGE;
}

bool
values_typmod_is_valid(Oid type, int32 typmod)
{
	if (typmod < 0)
		return typmod == -1;
	if (type_is_array(type))
		type = get_element_type(type);
	switch (type)
	{
		case NUMERICOID:
			return is_decimal_typmod(typmod);
		case VARCHAROID:
		case BPCHAROID:
			return typmod > VARHDRSZ && typmod - VARHDRSZ <= MaxAttrSize;
		case BITOID:
		case VARBITOID:
			return typmod >= 1 && typmod <= MaxAttrSize * BITS_PER_BYTE;
		case TIMEOID:
		case TIMETZOID:
		case TIMESTAMPOID:
		case TIMESTAMPTZOID:
			return typmod <= MAX_TIMESTAMP_PRECISION;
		case INTERVALOID:
			return is_interval_typmod(typmod);
		default:
			return get_typtype(type) == TYPTYPE_BASE && OidIsValid(get_typmodin(type));
	}
}
