/* Finding a type's values at and around a bound. Private to this folder. */
#ifndef MDBP_DATALOG_DOMAIN_NEIGHBOURS_H
#define MDBP_DATALOG_DOMAIN_NEIGHBOURS_H

#include "catalog/pg_type.h"
#include "utils/fmgrprotos.h"
#include "utils/numeric.h"

#include "datalog/domain/values.h"

extern Const *make_value(ValueType type, Datum value);
extern Const *parse_value(ValueType type, const char *text);

/* Whether the type is stored as text is and casts from it freely, like citext. */
extern bool accepts_any_text(Oid type);

/* Each is values_near, for a bound that is not NULL and not of a domain. */
extern List *discrete_near(ValueType type, const Const *bound, int count);
extern List *decimal_near(ValueType type, const Const *bound, int count);

/* Each is values_between. */
extern Const *discrete_between(ValueType type, const Const *a, const Const *b);
extern Const *decimal_between(ValueType type, const Const *a, const Const *b);

/* A number as float8, as comparisons cast it, but infinite or zero where the cast would fail. */
extern float8 number_as_float(Oid type, Datum value);

static inline bool
is_float_type(Oid type)
{
	return type == FLOAT4OID || type == FLOAT8OID;
}

static inline int64
integer_value(Oid type, Datum value)
{
	return type == INT2OID   ? DatumGetInt16(value)
	       : type == INT4OID ? DatumGetInt32(value)
	                         : DatumGetInt64(value);
}

static inline int
decimal_compare(Datum a, Datum b)
{
	return DatumGetInt32(DirectFunctionCall2(numeric_cmp, a, b));
}

/* A numeric's typmod packs its precision above a signed 11-bit scale. */
static inline int
decimal_precision(int32 typmod)
{
	return ((typmod - VARHDRSZ) >> 16) & 0xffff;
}

static inline int
decimal_scale(int32 typmod)
{
	return (((typmod - VARHDRSZ) & 0x7ff) ^ 1024) - 1024;
}

#endif
