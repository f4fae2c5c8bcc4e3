/* Rows as jsonb objects. */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_type.h"
#include "funcapi.h"
#include "nodes/makefuncs.h"
#include "utils/fmgroids.h"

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
