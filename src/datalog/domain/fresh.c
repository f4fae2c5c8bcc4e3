/*
 * Readable values that stored data is unlikely to hold. Each is spelled as text that no setting
 * reads differently, so that arrays, ranges and rows can be spelled from their parts.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "utils/date.h"
#include "utils/datetime.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "common/compat.h"
#include "datalog/domain/neighbours.h"

/* Series repeat after this many, which keeps years to four digits. */
#define SERIES_COUNT 64

static char *spell(ValueType type, int series, int n);

static int64
ten_to(int exponent)
{
	int64 power = 1;

	while (exponent-- > 0)
		power *= 10;
	return power;
}

/*
 * Counts through -largest..largest, wrapping round. Starts at 9 million, 900 million and so on, in
 * units of 10^exponent; where those do not fit, at round numbers of either sign near the ends.
 */
static char *
spell_number(int64 largest, int exponent, int series, int n)
{
	int64 total = 2 * largest + 1;
	int zeros = 6 + 2 * series - exponent;
	int64 start;

	Assert(largest > 0);
	if (n >= total)
		return NULL;
	if (zeros >= 0 && zeros < 18 && 9 * ten_to(zeros) < largest)
		start = 9 * ten_to(zeros);
	else
	{
		int64 round = 1;

		while (round <= largest / 100)
			round *= 10;
		start = (largest / round - 1 - series / 2) * round % largest * (series % 2 ? -1 : 1);
	}

	int64 value = (start + largest + n) % total - largest;

	return exponent == 0 ? psprintf(INT64_FORMAT, value)
	                     : psprintf(INT64_FORMAT "e%d", value, exponent);
}

/* Whole numbers if there are plenty, and otherwise every value of the type. */
static char *
spell_decimal(int32 typmod, int series, int n)
{
	int scale = typmod < 0 ? 0 : decimal_scale(typmod);
	int precision = typmod < 0 ? 18 : decimal_precision(typmod);
	int whole_digits = precision - scale;
	int exponent = Max(-scale, Min(0, whole_digits - 10));

	return spell_number(ten_to(Min(whole_digits - exponent, 18)) - 1, exponent, series, n);
}

static char *
spell_date(int series, int days)
{
	int64 julian = (int64) date2j(2100 + 100 * series, 1, 1) + days;
	int year, month, day;

	if (julian >= DATE_END_JULIAN)
		return NULL;
	j2date(julian, &year, &month, &day);
	return psprintf("%04d-%02d-%02d", year, month, day);
}

static char *
spell_seconds(int64 seconds)
{
	int of_day = seconds % SECS_PER_DAY;

	return psprintf("%02d:%02d:%02d", of_day / SECS_PER_HOUR, of_day / SECS_PER_MINUTE % 60,
	                of_day % SECS_PER_MINUTE);
}

/* Whole seconds first, then the fractions that the precision allows. */
static char *
spell_time(int32 typmod, int series, int n)
{
	int precision = typmod < 0 ? MAX_TIME_PRECISION : typmod;
	int fraction = n / SECS_PER_DAY;

	if (fraction >= ten_to(precision))
		return NULL;
	return psprintf("%s.%0*d+00", spell_seconds((int64) (3 + series) * SECS_PER_HOUR + 421 + n),
	                precision, fraction);
}

/* Where new-1 is too long, counts down from zzz. One case only, for collations that ignore it. */
static char *
spell_text(int length, int series, int n)
{
	static const char digits[] = "zyxwvutsrqponmlkjihgfedcba9876543210";
	const int base = sizeof(digits) - 1;
	char *readable = series == 0 ? psprintf("new-%u", (uint32) n + 1)
	                             : psprintf("new%d-%u", series, (uint32) n + 1);

	if (length < 0 || (int) strlen(readable) <= length)
		return readable;

	char *code = palloc0(length + 1);
	int rest = n;

	for (int i = length - 1; i >= 0; i--, rest /= base)
		code[i] = digits[(rest % base + (i == 0 ? series : 0)) % base];
	return rest == 0 ? code : NULL;
}

static char *
spell_bits(int32 typmod, int series, int n)
{
	int length = typmod < 0 ? 32 : typmod;
	char *bits = palloc0(length + 1);
	uint64 value = (uint64) n + ((uint64) series << Min(Max(length - 4, 0), 32));

	if (length < 31 && n >> length != 0)
		return NULL;
	for (int i = length - 1; i >= 0; i--, value >>= 1)
		bits[i] = value & 1 ? '0' : '1';
	return bits;
}

static char *
spell_enum(ValueType type, int n)
{
	List *all = values_all(type);

	if (n >= list_length(all))
		return NULL;
	return DatumGetCString(DirectFunctionCall1(enum_out, list_nth_node(Const, all, n)->constvalue));
}

/* A part of an array, range or row, quoted. A domain's constraints might refuse any value. */
static char *
spell_part(ValueType part, int series, int n)
{
	if (get_typtype(part.type) == TYPTYPE_DOMAIN && DomainHasConstraints(part.type))
		return NULL;
	part.type = getBaseTypeAndTypmod(part.type, &part.typmod);

	char *plain = spell(part, series, n);
	StringInfoData quoted;

	if (plain == NULL)
		return NULL;
	initStringInfo(&quoted);
	appendStringInfoChar(&quoted, '"');
	for (char *c = plain; *c; c++)
	{
		if (*c == '"' || *c == '\\')
			appendStringInfoChar(&quoted, '\\');
		appendStringInfoChar(&quoted, *c);
	}
	appendStringInfoChar(&quoted, '"');
	return quoted.data;
}

static char *
spell_range(Oid range, int series, int n)
{
	ValueType subtype = {get_range_subtype(range), -1, get_range_collation(range)};
	char *bound = spell_part(subtype, series, n);

	/* A discrete range stores the value after its upper bound, so there must be one. */
	if (bound == NULL || strcmp(bound, "\"2147483647\"") == 0 ||
	    (subtype.type == DATEOID && spell_date(series + 1, n) == NULL))
		return NULL;
	return psprintf("[%s,%s]", bound, bound);
}

/* Fields that have run out of values are NULL, while at least one has not. */
static char *
spell_row(Oid type, int series, int n)
{
	TupleDesc desc = lookup_rowtype_tupdesc_copy(type, -1);
	const char *separator = "";
	bool distinct = false;
	StringInfoData row;

	initStringInfo(&row);
	for (int i = 0; i < desc->natts; i++)
	{
		Form_pg_attribute field = TupleDescAttr(desc, i);

		if (field->attisdropped)
			continue;
		if (get_typtype(field->atttypid) == TYPTYPE_DOMAIN && DomainHasConstraints(field->atttypid))
			return NULL;

		char *value = spell_part(
			(ValueType){field->atttypid, field->atttypmod, field->attcollation}, series, n);

		appendStringInfo(&row, "%s%s", separator, value ? value : "");
		distinct |= value != NULL;
		separator = ",";
	}
	return distinct ? psprintf("(%s)", row.data) : NULL;
}

static char *
in_braces(const char *member)
{
	return member ? psprintf("{%s}", member) : NULL;
}

static char *
spell_by_structure(ValueType type, int series, int n)
{
	Oid element = get_element_type(type.type);

	if (OidIsValid(element) && get_array_type(element) == type.type)
		return in_braces(spell_part((ValueType){element, type.typmod, type.collation}, series, n));
	switch (get_typtype(type.type))
	{
		case TYPTYPE_ENUM:
			return spell_enum(type, n);
		case TYPTYPE_RANGE:
			return spell_range(type.type, series, n);
		case TYPTYPE_MULTIRANGE:
			return in_braces(spell_range(get_multirange_range(type.type), series, n));
		case TYPTYPE_COMPOSITE:
			return spell_row(type.type, series, n);
		default:
			return accepts_any_text(type.type) ? spell_text(-1, series, n) : NULL;
	}
}

static char *
spell(ValueType type, int series, int n)
{
	check_stack_depth();
	switch (type.type)
	{
		case BOOLOID:
			return n > 1 ? NULL : pstrdup(n == 0 ? "f" : "t");
		case INT2OID:
			return spell_number(PG_INT16_MAX, 0, series, n);
		case INT4OID:
		case MONEYOID:
			return spell_number(PG_INT32_MAX, 0, series, n);
		case INT8OID:
			return spell_number(ten_to(18), 0, series, n);
		case FLOAT4OID:
			return spell_number(INT64CONST(1) << 24, 0, series, n);
		case FLOAT8OID:
			return spell_number(INT64CONST(1) << 53, 0, series, n);
		case NUMERICOID:
			return spell_decimal(type.typmod, series, n);
		case OIDOID:
			return psprintf("%u", 2000000000U + 1000000U * series + n);
		case DATEOID:
			return spell_date(series, n);
		case TIMESTAMPOID:
		case TIMESTAMPTZOID:
			return psprintf("%s %s+00", spell_date(series, n / SECS_PER_DAY), spell_seconds(n));
		case TIMEOID:
		case TIMETZOID:
			return spell_time(type.typmod, series, n);
		case INTERVALOID:
			return n < 100000000 ? psprintf("%d years", 900 + 1000 * series + n) : NULL;
		case VARCHAROID:
		case BPCHAROID:
			return spell_text(type.typmod < 0 ? -1 : type.typmod - VARHDRSZ, series, n);
		case CHAROID:
			return spell_text(1, series, n);
		case TEXTOID:
		case NAMEOID:
		case BYTEAOID:
		case TSVECTOROID:
		case TSQUERYOID:
			return spell_text(-1, series, n);
		case JSONOID:
		case JSONBOID:
			return psprintf("{\"%s\": true}", spell_text(-1, series, n));
		case BITOID:
		case VARBITOID:
			return spell_bits(type.typmod, series, n);
		case UUIDOID:
			return psprintf("00000000-0000-4000-8%03x-%012x", series, (uint32) n + 1);
		case INETOID:
		case CIDROID:
			return psprintf("2001:db8:%x::%x:%x", series, n >> 16, n & 0xffff);
		case MACADDROID:
		case MACADDR8OID:
			return psprintf("02%02x%08x", series, n);
		case LSNOID:
			return psprintf("%X/%X", 0xF000 + series, n);
		case POINTOID:
			return psprintf("(%d,%d)", 9000 + series, n);
		default:
			return spell_by_structure(type, series, n);
	}
}

Const *
values_fresh(ValueType type, int series, int n)
{
	char *text = spell(type, series % SERIES_COUNT, n);

	return text ? parse_value(type, text) : NULL;
}
