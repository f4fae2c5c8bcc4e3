/* What sort of values a type has, and the few that need no bound. */
#include "postgres.h"

#include "access/nbtree.h"
#include "catalog/pg_enum.h"
#include "nodes/makefuncs.h"
#include "parser/parse_coerce.h"
#include "utils/catcache.h"
#include "utils/float.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

#include "common/compat.h"
#include "datalog/domain/neighbours.h"

Const *
make_value(ValueType type, Datum value)
{
	int16 length;
	bool by_value;

	get_typlenbyval(type.type, &length, &by_value);
	return makeConst(type.type, type.typmod, type.collation, length, value, false, by_value);
}

Const *
parse_value(ValueType type, const char *text)
{
	Oid function;
	Oid parameter;

	getTypeInputInfo(type.type, &function, &parameter);
	return make_value(type, OidInputFunctionCall(function, pstrdup(text), parameter, type.typmod));
}

bool
accepts_any_text(Oid type)
{
	Oid function;

	return type == TEXTOID || find_coercion_pathway(type, TEXTOID, COERCION_ASSIGNMENT,
	                                                &function) == COERCION_PATH_RELABELTYPE;
}

ValueKind
values_kind(Oid type)
{
	switch (type)
	{
		case BOOLOID:
			return VALUES_FEW;
		case INT2OID:
		case INT4OID:
		case INT8OID:
		case NUMERICOID:
		case FLOAT4OID:
		case FLOAT8OID:
			return VALUES_NUMBER;
		case DATEOID:
		case TIMESTAMPOID:
		case TIMESTAMPTZOID:
			return VALUES_MOMENT;
		case TIMEOID:
			return VALUES_CLOCK;
		case TEXTOID:
		case VARCHAROID:
		case BPCHAROID:
		case NAMEOID:
			return VALUES_TEXT;
		default:
			return type_is_enum(type) ? VALUES_FEW : VALUES_OTHER;
	}
}

static bool
opclass_promises_equal_images(ValueType type)
{
	TypeCacheEntry *entry = lookup_type_cache(type.type, TYPECACHE_BTREE_OPFAMILY);

	if (!OidIsValid(entry->btree_opf))
		return false;

	Oid function = get_opfamily_proc(entry->btree_opf, entry->btree_opintype, entry->btree_opintype,
	                                 BTEQUALIMAGE_PROC);

	return OidIsValid(function) &&
	       DatumGetBool(OidFunctionCall1Coll(function, type.collation,
	                                         ObjectIdGetDatum(entry->btree_opintype)));
}

bool
values_equal_means_identical(ValueType type)
{
	if (OidIsValid(type.collation) ? !get_collation_isdeterministic(type.collation)
	                               : type_is_collatable(type.type))
		return false;
	if (type.type == NUMERICOID || type.type == BPCHAROID)
		return type.typmod >= 0;

	/* Older releases wrongly promise it for interval, where one day equals 24 hours. */
	return type.type != INTERVALOID && opclass_promises_equal_images(type);
}

static int
compare_sort_order(const ListCell *a, const ListCell *b)
{
	return float4_cmp_internal(((Form_pg_enum) lfirst(a))->enumsortorder,
	                           ((Form_pg_enum) lfirst(b))->enumsortorder);
}

static List *
enum_values(ValueType type)
{
	CatCList *rows = SearchSysCacheList1(ENUMTYPOIDNAME, ObjectIdGetDatum(type.type));
	List *labels = NIL;
	List *values = NIL;

	for (int i = 0; i < rows->n_members; i++)
		labels = lappend(labels, GETSTRUCT(&rows->members[i]->tuple));
	list_sort(labels, compare_sort_order);
	foreach_ptr (FormData_pg_enum, label, labels)
		values = lappend(values, make_value(type, ObjectIdGetDatum(label->oid)));
	ReleaseSysCacheList(rows);
	return values;
}

List *
values_all(ValueType type)
{
	if (type.type == BOOLOID)
		return list_make2(make_value(type, BoolGetDatum(false)),
		                  make_value(type, BoolGetDatum(true)));
	return type_is_enum(type.type) ? enum_values(type) : NIL;
}

Const *
values_origin(ValueType type)
{
	switch (values_kind(type.type))
	{
		case VALUES_NUMBER:
			return parse_value(type, "0");
		case VALUES_MOMENT:
			return parse_value(type, "2000-01-01 00:00:00+00");
		case VALUES_CLOCK:
			return parse_value(type, "12:00:00");
		default:
			return NULL;
	}
}

List *
values_limitless(ValueType type)
{
	bool has_nan = is_float_type(type.type) || type.type == NUMERICOID;
	bool has_infinities = type.type == NUMERICOID
	                          ? type.typmod < 0
	                          : has_nan || values_kind(type.type) == VALUES_MOMENT;
	List *values = NIL;

	if (has_infinities)
		values = list_make2(parse_value(type, "infinity"), parse_value(type, "-infinity"));
	return has_nan ? lappend(values, parse_value(type, "NaN")) : values;
}
