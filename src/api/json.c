/* Rows as jsonb objects. */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_type.h"
#include "funcapi.h"
#include "mb/pg_wchar.h"
#include "nodes/makefuncs.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "api/json.h"

Datum
row_as_jsonb(TupleDesc desc, const Datum *values, const bool *nulls, const Bitmapset *skipped)
{
	Datum *kept = palloc(sizeof(Datum) * desc->natts);
	bool *kept_nulls = palloc(sizeof(bool) * desc->natts);
	AttrNumber count = 0;
	FmgrInfo to_jsonb;
	int width = 0;

	for (int i = 0; i < desc->natts; i++)
		width += !TupleDescAttr(desc, i)->attisdropped && !bms_is_member(i, skipped);

	TupleDesc shape = CreateTemplateTupleDesc(width);

	for (int i = 0; i < desc->natts; i++)
	{
		Form_pg_attribute column = TupleDescAttr(desc, i);

		if (column->attisdropped || bms_is_member(i, skipped))
			continue;
		kept[count] = values[i];
		kept_nulls[count++] = nulls[i];
		TupleDescInitEntry(shape, count, NameStr(column->attname), column->atttypid,
		                   column->atttypmod, 0);
	}
	BlessTupleDesc(shape);

	/* It learns the type of its argument from the expression that calls it. */
	fmgr_info(F_TO_JSONB, &to_jsonb);
	fmgr_info_set_expr((Node *) makeFuncExpr(F_TO_JSONB, JSONBOID,
	                                         list_make1(makeNullConst(RECORDOID, -1, InvalidOid)),
	                                         InvalidOid, InvalidOid, COERCE_EXPLICIT_CALL),
	                   &to_jsonb);
	return FunctionCall1(&to_jsonb, HeapTupleGetDatum(heap_form_tuple(shape, kept, kept_nulls)));
}

void
json_fields_add(JsonFields *fields, const char *name, Oid type, Datum value)
{
	fields->names = lappend(fields->names, pstrdup(name));
	fields->values = lappend(fields->values, makeConst(type, -1, InvalidOid, get_typlen(type),
	                                                   value, false, get_typbyval(type)));
}

Datum
json_fields_object(const JsonFields *fields)
{
	int width = list_length(fields->names);
	TupleDesc desc = CreateTemplateTupleDesc(width);
	Datum *values = palloc(sizeof(Datum) * width);

	for (int i = 0; i < width; i++)
	{
		const Const *value = list_nth(fields->values, i);

		TupleDescInitEntry(desc, i + 1, list_nth(fields->names, i), value->consttype, -1, 0);
		values[i] = value->constvalue;
	}
	return row_as_jsonb(desc, values, palloc0(sizeof(bool) * width), NULL);
}

static bool
is_taken(TupleDesc desc, int position)
{
	for (int i = 0; i < position; i++)
		if (strcmp(NameStr(TupleDescAttr(desc, i)->attname),
		           NameStr(TupleDescAttr(desc, position)->attname)) == 0)
			return true;
	return false;
}

TupleDesc
with_unique_names(TupleDesc desc)
{
	TupleDesc copy = CreateTupleDescCopy(desc);

	for (int i = 0; i < copy->natts; i++)
	{
		const char *name = NameStr(TupleDescAttr(desc, i)->attname);
		int length = pg_mbcliplen(name, (int) strlen(name), NAMEDATALEN - 8);

		for (int number = 2; is_taken(copy, i); number++)
			namestrcpy(&TupleDescAttr(copy, i)->attname, psprintf("%.*s_%d", length, name, number));
	}
	return copy;
}
