/* The value of a type that equals a given one, and those next to it. */
#include "postgres.h"

#include "access/transam.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "parser/parse_coerce.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "common/compat.h"
#include "datalog/domain/neighbours.h"

static bool
is_ordered(ValueKind kind)
{
	return kind == VALUES_NUMBER || kind == VALUES_MOMENT || kind == VALUES_CLOCK;
}

bool
values_comparable(Oid type, Oid bound_type)
{
	ValueKind kind = values_kind(type);

	if (type == bound_type)
		return true;
	if (is_ordered(kind) || kind == VALUES_TEXT)
		return kind == values_kind(bound_type);
	return type == INETOID && bound_type == CIDROID;
}

static Const
without_domain(const Const *bound)
{
	Const base = *bound;

	if (base.consttype >= FirstGenbkiObjectId)
		base.consttype = getBaseTypeAndTypmod(base.consttype, &base.consttypmod);
	return base;
}

List *
values_near(ValueType type, const Const *bound, int count)
{
	Const base = without_domain(bound);

	if (base.constisnull || !values_comparable(type.type, base.consttype))
		return NIL;
	if (type.type == NUMERICOID)
		return decimal_near(type, &base, count);
	if (is_ordered(values_kind(type.type)))
		return discrete_near(type, &base, count);

	Const *fit = values_fit(type, &base);

	return fit ? list_make1(fit) : NIL;
}

bool
values_are_discrete(ValueType type)
{
	return is_ordered(values_kind(type.type)) && (type.type != NUMERICOID || type.typmod >= 0);
}

Const *
values_between(ValueType type, const Const *a, const Const *b)
{
	return type.type == NUMERICOID ? decimal_between(type, a, b) : discrete_between(type, a, b);
}

/*
 * char(n) loses its trailing spaces in every comparison. The other side loses them too only if the
 * comparison is made in char(n), as it is with varchar.
 */
static Const *
fit_text(ValueType type, const Const *bound)
{
	char *string = bound->consttype == NAMEOID ? pstrdup(NameStr(*DatumGetName(bound->constvalue)))
	                                           : TextDatumGetCString(bound->constvalue);
	int bytes = strlen(string);

	if (bound->consttype == BPCHAROID || (type.type == BPCHAROID && bound->consttype == VARCHAROID))
		string[bytes = bpchartruelen(string, bytes)] = '\0';
	else if (type.type == BPCHAROID && bpchartruelen(string, bytes) < bytes)
		return NULL;

	if (type.type == NAMEOID)
		return bytes < NAMEDATALEN ? parse_value(type, string) : NULL;
	if (type.typmod >= 0 && pg_mbstrlen_with_len(string, bytes) > type.typmod - VARHDRSZ)
		return NULL;
	if (type.type == BPCHAROID)
		return parse_value(type, string);
	return make_value(type, PointerGetDatum(cstring_to_text_with_len(string, bytes)));
}

/* An array's typmod is that of its elements. */
static Const *
fit_array(ValueType type, Oid element_type, const Const *bound)
{
	ValueType element = {element_type, type.typmod, type.collation};
	ArrayType *array = DatumGetArrayTypeP(bound->constvalue);
	TypeCacheEntry *entry = lookup_type_cache(element_type, 0);
	Datum *values;
	bool *nulls;
	int count;

	deconstruct_array(array, element_type, entry->typlen, entry->typbyval, entry->typalign, &values,
	                  &nulls, &count);
	for (int i = 0; i < count; i++)
	{
		CHECK_FOR_INTERRUPTS();
		if (nulls[i])
			continue;

		Const *fit = values_fit(
			element, make_value((ValueType){element_type, -1, type.collation}, values[i]));

		if (fit == NULL)
			return NULL;
		values[i] = fit->constvalue;
	}
	return make_value(type, PointerGetDatum(construct_md_array(
								values, nulls, ARR_NDIM(array), ARR_DIMS(array), ARR_LBOUND(array),
								element_type, entry->typlen, entry->typbyval, entry->typalign)));
}

/* Such as interval(0) or bit(3): an explicit cast rounds or cuts, and equality shows if it did. */
static Const *
fit_by_cast(ValueType type, const Const *bound)
{
	TypeCacheEntry *entry = lookup_type_cache(type.type, TYPECACHE_EQ_OPR_FINFO);
	Datum value = bound->constvalue;
	Oid cast;

	if (find_typmod_coercion_function(type.type, &cast) == COERCION_PATH_FUNC)
		value = OidFunctionCall3(cast, value, Int32GetDatum(type.typmod), BoolGetDatum(true));
	if (OidIsValid(entry->eq_opr) &&
	    !DatumGetBool(
			FunctionCall2Coll(&entry->eq_opr_finfo, type.collation, value, bound->constvalue)))
		return NULL;
	return make_value(type, value);
}

Const *
values_fit(ValueType type, const Const *bound)
{
	Const base = without_domain(bound);
	ValueKind kind = values_kind(type.type);

	if (base.constisnull || !values_comparable(type.type, base.consttype))
		return NULL;
	if (type.typmod < 0 && type.type == base.consttype)
		return make_value(type, base.constvalue);
	if (is_ordered(kind))
	{
		List *fit = values_near(type, &base, 0);

		return fit ? linitial(fit) : NULL;
	}
	if (kind == VALUES_TEXT)
		return fit_text(type, &base);
	if (type.typmod < 0)
		return make_value(type, base.constvalue);

	Oid element_type = get_element_type(type.type);

	return OidIsValid(element_type) ? fit_array(type, element_type, &base)
	                                : fit_by_cast(type, &base);
}
