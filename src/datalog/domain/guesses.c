/* Values worth trying against a test that is not understood. Replay decides whether one passes. */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_collation.h"
#include "common/int.h"
#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/datetime.h"
#include "utils/json.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "common/compat.h"
#include "datalog/domain/neighbours.h"

#define MAX_ARRAY_HINTS 16
#define MAX_GUESSED_LENGTH 1000

static const ValueType numeric_type = {NUMERICOID, -1, InvalidOid};
static const ValueType text_type = {TEXTOID, -1, DEFAULT_COLLATION_OID};
static const ValueType timestamp_type = {TIMESTAMPOID, -1, InvalidOid};

static List *
add(List *guesses, Const *guess)
{
	return guess ? list_append_unique(guesses, guess) : guesses;
}

/* The value itself if the type can hold it, and otherwise the closest. */
static List *
add_closest(List *guesses, ValueType type, const Const *value)
{
	List *near = values_near(type, value, 1);

	return near ? add(guesses, linitial(near)) : guesses;
}

static List *
add_number(List *guesses, ValueType type, float8 number)
{
	return add_closest(guesses, type, parse_value(numeric_type, psprintf("%.15g", number)));
}

static List *
add_text(List *guesses, ValueType type, const char *string)
{
	if (values_kind(type.type) != VALUES_TEXT)
		return add(guesses, parse_value(type, string));
	return add(guesses, values_fit(type, parse_value(text_type, string)));
}

static bool
is_textual(Oid type)
{
	return values_kind(type) == VALUES_TEXT || accepts_any_text(type);
}

static char *
repeated(char letter, int count)
{
	return memset(palloc0(count + 1), letter, count);
}

static List *
extremes(ValueType type)
{
	static const float8 numbers[] = {1e6, -1e6, 1e9, -1e9, 1e15, -1e15, 0, 1, -1};
	static const char *const moments[] = {"2999-12-31", "1900-01-01", "9999-12-31", "0001-01-01"};
	static const char *const strings[] = {"zzzzzzzz", "zzz", "zz", "z", "", "0", "A", "~"};
	ValueKind kind = values_kind(type.type);
	List *guesses = values_all(type);

	for (size_t i = 0; kind == VALUES_NUMBER && i < lengthof(numbers); i++)
		guesses = add_number(guesses, type, numbers[i]);
	for (size_t i = 0; kind == VALUES_MOMENT && i < lengthof(moments); i++)
		guesses = add(guesses, parse_value(type, moments[i]));
	for (size_t i = 0; is_textual(type.type) && i < lengthof(strings); i++)
		guesses = add_text(guesses, type, strings[i]);
	if (kind == VALUES_CLOCK)
		guesses = list_make2(parse_value(type, "23:59:59"), parse_value(type, "00:00:00"));
	if (type.type == INTERVALOID)
		guesses = list_make2(parse_value(type, "-900 years"), parse_value(type, "0"));
	return add(guesses, values_fresh(type, 0, 0));
}

/* For sums, products, quotients and remainders. */
static List *
numbers_from_number(ValueType type, float8 hint)
{
	const float8 numbers[] = {hint,        hint + 1, hint - 1,  hint * 2,    hint * 10,
	                          hint * 1000, hint / 2, hint / 10, hint / 1000, -hint,
	                          -hint - 1,   0,        1};
	List *guesses = NIL;

	for (size_t i = 0; i < lengthof(numbers); i++)
		guesses = add_number(guesses, type, numbers[i]);
	return guesses;
}

/* For extract(): the number as a year, month, day, weekday, quarter or hour. */
static List *
moments_from_number(ValueType type, int hint)
{
	List *texts = NIL;
	List *guesses = NIL;

	if (hint >= 1000 && hint <= 9998)
		texts = list_make3(psprintf("%d-07-01", hint), psprintf("%d-07-01", hint + 1),
		                   psprintf("%d-07-01", hint - 1));
	if (hint >= 1 && hint <= 12)
		texts = lappend(texts, psprintf("2100-%02d-15", hint));
	if (hint >= 1 && hint <= 4)
		texts = lappend(texts, psprintf("2100-%02d-15", hint * 3));

	/* This month begins on a Monday, so its days number the weekdays too. */
	if (hint >= 0 && hint <= 31)
		texts = lappend(texts, psprintf("2100-03-%02d %02d:00", hint ? hint : 7, hint % 24));
	foreach_ptr (char, text, texts)
		guesses = add(guesses, parse_value(type, text));
	return guesses;
}

static List *
from_number(ValueType type, const Const *hint)
{
	float8 number = number_as_float(hint->consttype, hint->constvalue);
	int whole = fabs(number) < 1e9 ? (int) number : -1;
	List *guesses = NIL;

	if (!isfinite(number))
		return NIL;
	if (values_kind(type.type) == VALUES_NUMBER)
		return numbers_from_number(type, number);
	if (values_kind(type.type) == VALUES_MOMENT)
		return moments_from_number(type, whole);
	if (type.type == TIMEOID && whole >= 0 && whole < 24)
		return list_make1(parse_value(type, psprintf("%02d:%02d", whole, whole)));
	if (!is_textual(type.type))
		return NIL;

	/* For a cast to a number, and for length(). */
	guesses = add_text(guesses, type, psprintf("%.15g", number));
	guesses = add_text(guesses, type, psprintf("%.15g", number + 1));
	for (int length = whole - 1; length <= whole + 1; length++)
		if (length >= 0 && length <= MAX_GUESSED_LENGTH)
			guesses = add_text(guesses, type, repeated('x', length));
	return guesses;
}

/* A string that matches a LIKE pattern or a simple regular expression. */
static char *
matching(const char *pattern, const char *any_run)
{
	StringInfoData match;

	initStringInfo(&match);
	for (const char *c = pattern; *c && *c != '|'; c++)
	{
		if (*c == '\\' && c[1])
			appendStringInfoChar(&match, *++c == 'd' ? '1' : *c);
		else if (*c == '%')
			appendStringInfoString(&match, any_run);
		else if (*c == '_')
			appendStringInfoChar(&match, 'x');
		else if (!strchr("^$*+?()", *c))
			appendStringInfoChar(&match, *c);
	}
	return match.data;
}

static char *
in_case(PGFunction change, const char *string)
{
	return TextDatumGetCString(
		DirectFunctionCall1Coll(change, DEFAULT_COLLATION_OID, CStringGetTextDatum(string)));
}

static List *
texts_from_text(ValueType type, const char *hint)
{
	const char *strings[] = {hint,
	                         matching(hint, ""),
	                         matching(hint, "x"),
	                         in_case(lower, hint),
	                         in_case(upper, hint),
	                         psprintf("%sz", hint),
	                         psprintf("%s0", hint),
	                         psprintf("x%sx", hint),
	                         ""};
	List *guesses = NIL;

	for (size_t i = 0; i < lengthof(strings); i++)
		guesses = add_text(guesses, type, strings[i]);
	return guesses;
}

static char *
text_of(const Const *hint)
{
	return TextDatumGetCString(values_fit(text_type, hint)->constvalue);
}

static bool
is_json(Oid type)
{
	return type == JSONOID || type == JSONBOID;
}

static char *
json_string(const char *string)
{
	StringInfoData quoted;

	initStringInfo(&quoted);
	escape_json(&quoted, string);
	return quoted.data;
}

static List *
json_from_text(ValueType type, const char *hint)
{
	static const char *const members[] = {"true", "false", "1000000", "0", "\"new-1\""};
	char *key = json_string(hint);
	List *guesses = NIL;
	for (size_t i = 0; i < lengthof(members); i++)
		guesses = add(guesses, parse_value(type, psprintf("{%s: %s}", key, members[i])));
	return add(guesses, parse_value(type, psprintf("[%s]", key)));
}

/* For to_char(x, 'YYYY-MM') = '2026-03' and the like. */
static List *
moments_from_text(ValueType type, const char *hint)
{
	char *rest;
	long year = strtol(hint, &rest, 10);
	long month = *rest == '-' ? strtol(rest + 1, &rest, 10) : 1;
	long day = *rest == '-' ? strtol(rest + 1, &rest, 10) : 1;

	if (year < 1000 || year > 9999 || month < 1 || month > 12 || day < 1 ||
	    day > day_tab[isleap(year)][month - 1])
		return NIL;
	return list_make1(parse_value(type, psprintf("%ld-%02ld-%02ld", year, month, day)));
}

static List *
from_text(ValueType type, const Const *hint)
{
	char *string = text_of(hint);

	if (is_textual(type.type))
		return texts_from_text(type, string);
	if (is_json(type.type))
		return json_from_text(type, string);
	return values_kind(type.type) == VALUES_MOMENT ? moments_from_text(type, string) : NIL;
}

/* For truncation and for adding an interval: some days either side. */
static List *
moments_from_moment(ValueType type, const Const *hint)
{
	static const int days[] = {0, 1, -1, 15, -15, 45, -45, 400, -400};
	Const *moment = values_fit(timestamp_type, hint);
	List *guesses = NIL;

	if (moment == NULL || !IS_VALID_TIMESTAMP(DatumGetTimestamp(moment->constvalue)))
		return NIL;
	for (size_t i = 0; i < lengthof(days); i++)
	{
		Timestamp shifted = DatumGetTimestamp(moment->constvalue);

		if (!pg_add_s64_overflow(shifted, days[i] * USECS_PER_DAY, &shifted) &&
		    IS_VALID_TIMESTAMP(shifted))
			guesses =
				add_closest(guesses, type, make_value(timestamp_type, TimestampGetDatum(shifted)));
	}
	return guesses;
}

static List *
from_elements(ValueType type, const Const *hint)
{
	ArrayType *array = DatumGetArrayTypeP(hint->constvalue);
	ValueType element = {ARR_ELEMTYPE(array), -1, hint->constcollid};
	ArrayIterator iterator = array_create_iterator(array, 0, NULL);
	List *guesses = NIL;
	Datum value;
	bool isnull;

	for (int i = 0; i < MAX_ARRAY_HINTS && array_iterate(iterator, &value, &isnull); i++)
		if (!isnull)
			guesses = list_concat_unique(guesses, values_guesses(type, make_value(element, value)));
	return guesses;
}

/* The empty array, and each guess for an element as an array of one. */
static List *
singletons(ValueType type, Oid element_type, const Const *hint)
{
	ValueType element = {element_type, type.typmod, type.collation};
	TypeCacheEntry *entry = lookup_type_cache(element_type, 0);
	List *guesses = NIL;

	if (entry->typtype != TYPTYPE_DOMAIN)
		foreach_node (Const, guess, values_guesses(element, hint))
			guesses = lappend(
				guesses, make_value(type, PointerGetDatum(construct_array(
											  &guess->constvalue, 1, element_type, entry->typlen,
											  entry->typbyval, entry->typalign))));
	return lappend(guesses, parse_value(type, "{}"));
}

static List *
from_hint(ValueType type, const Const *hint)
{
	if (type_is_array(hint->consttype))
		return from_elements(type, hint);
	switch (values_kind(hint->consttype))
	{
		case VALUES_NUMBER:
			return from_number(type, hint);
		case VALUES_TEXT:
			return from_text(type, hint);
		case VALUES_MOMENT:
			return values_kind(type.type) == VALUES_MOMENT ? moments_from_moment(type, hint) : NIL;
		default:
			return values_near(type, hint, 1);
	}
}

List *
values_guesses(ValueType type, const Const *hint)
{
	Oid element = get_element_type(type.type);
	bool is_array = OidIsValid(element) && get_array_type(element) == type.type;

	check_stack_depth();
	if (hint == NULL || hint->constisnull)
		return is_array ? singletons(type, element, NULL) : extremes(type);
	if (values_kind(type.type) == VALUES_FEW)
		return values_all(type);

	Const base = *hint;

	base.consttype = getBaseType(hint->consttype);
	return list_concat_unique(add(NIL, values_fit(type, &base)),
	                          is_array ? singletons(type, element, &base) : from_hint(type, &base));
}

/* For x ->> 'key' = 'value'; NULL unless both are text. */
static Const *
json_member(ValueType type, const Const *key, const Const *value)
{
	if (key == NULL || key->constisnull || value->constisnull || key->consttype != TEXTOID ||
	    value->consttype != TEXTOID)
		return NULL;
	return parse_value(
		type, psprintf("{%s: %s}", json_string(text_of(key)), json_string(text_of(value))));
}

List *
values_guesses_from_all(ValueType type, List *hints)
{
	const Const *previous = NULL;
	List *guesses = NIL;

	foreach_ptr (Const, hint, hints)
	{
		if (is_json(type.type))
			guesses = add(guesses, json_member(type, previous, hint));
		guesses = list_concat(guesses, values_guesses(type, hint));
		previous = hint;
	}
	return hints ? list_concat(guesses, values_guesses(type, NULL)) : NIL;
}
