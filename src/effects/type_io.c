/* What reading a value from text, or printing it, depends on: the clock and the settings. */
#include "postgres.h"

#include <ctype.h>

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "effects/type_io.h"

/* A range of dates follows DateStyle even in JSON, so it is treated as a timestamptz is. */
static int
range_sensitivity(Oid type)
{
	int sensitivity = type_sensitivity(get_range_subtype(type));

	return sensitivity & TO_DATE_STYLE ? sensitivity | TO_TIME_ZONE : sensitivity;
}

static int
row_sensitivity(Oid type)
{
	TupleDesc desc = lookup_rowtype_tupdesc_copy(type, -1);
	int sensitivity = 0;

	for (int i = 0; i < desc->natts; i++)
		if (!TupleDescAttr(desc, i)->attisdropped)
			sensitivity |= type_sensitivity(TupleDescAttr(desc, i)->atttypid);
	return sensitivity;
}

int
type_sensitivity(Oid type)
{
	check_stack_depth();
	switch (type)
	{
		case TIMEOID:
		case TIMETZOID:
			return TO_CLOCK;
		case DATEOID:
		case TIMESTAMPOID:
			return TO_CLOCK | TO_DATE_STYLE;
		case TIMESTAMPTZOID:
			return TO_CLOCK | TO_DATE_STYLE | TO_TIME_ZONE;
		case REGCLASSOID:
		case REGCOLLATIONOID:
		case REGCONFIGOID:
		case REGDICTIONARYOID:
		case REGOPEROID:
		case REGOPERATOROID:
		case REGPROCOID:
		case REGPROCEDUREOID:
		case REGTYPEOID:
			return TO_SEARCH_PATH;
		default:
			break;
	}
	switch (get_typtype(type))
	{
		case TYPTYPE_DOMAIN:
			return type_sensitivity(getBaseType(type));
		case TYPTYPE_RANGE:
			return range_sensitivity(type);
		case TYPTYPE_MULTIRANGE:
			return type_sensitivity(get_multirange_range(type));
		case TYPTYPE_COMPOSITE:
			return row_sensitivity(type);
		default:
			return type_is_array(type) ? type_sensitivity(get_element_type(type)) : 0;
	}
}

bool
type_holds_time(Oid type)
{
	return (type_sensitivity(type) & TO_CLOCK) != 0;
}

bool
text_names_the_clock(const char *text)
{
	static const char *const words[] = {"now", "today", "tomorrow", "yesterday"};

	while (*text != '\0')
	{
		size_t length = 0;

		while (isalpha((unsigned char) text[length]))
			length++;
		for (size_t i = 0; i < lengthof(words); i++)
			if (length == strlen(words[i]) && pg_strncasecmp(text, words[i], length) == 0)
				return true;
		text += Max(length, 1);
	}
	return false;
}

bool
value_names_the_clock(const Const *value)
{
	Oid output;
	bool is_varlena;

	if (value->constisnull)
		return false;
	getTypeOutputInfo(value->consttype, &output, &is_varlena);
	return text_names_the_clock(OidOutputFunctionCall(output, value->constvalue));
}

bool
is_clock_cast(const CoerceViaIO *cast)
{
	return IsA(cast->arg, Const) && type_holds_time(cast->resulttype) &&
	       value_names_the_clock((Const *) cast->arg);
}
