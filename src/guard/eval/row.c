/* One version of a table's row, taken apart. */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/relation.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "catalog/pg_type.h"
#include "funcapi.h"
#include "parser/parse_coerce.h"
#include "storage/bufmgr.h"
#include "storage/lmgr.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/typcache.h"

#include "common/compat.h"
#include "guard/eval/row.h"

static GuardedRow *
row_make(Oid relid, TupleDesc desc)
{
	GuardedRow *row = palloc(sizeof(GuardedRow));

	*row = (GuardedRow){.relid = relid,
	                    .desc = desc,
	                    .values = palloc(desc->natts * sizeof(Datum)),
	                    .nulls = palloc(desc->natts * sizeof(bool))};
	return row;
}

bool
columns_are_unchanged(TupleDesc earlier, TupleDesc present)
{
	for (int i = 0; i < earlier->natts; i++)
		if (TupleDescAttr(earlier, i)->atttypid != TupleDescAttr(present, i)->atttypid)
			return false;
	return true;
}

GuardedRow *
row_of_tuple(Oid relid, TupleDesc desc, HeapTuple tuple)
{
	GuardedRow *row = row_make(relid, desc);

	row->tid = tuple->t_self;
	row->is_own = TransactionIdIsCurrentTransactionId(HeapTupleHeaderGetXmin(tuple->t_data));
	row->is_update = (tuple->t_data->t_infomask & HEAP_UPDATED) != 0;
	heap_deform_tuple(tuple, desc, row->values, row->nulls);
	return row;
}

/* TRUNCATE may empty a table in place, but only under this lock. */
static bool
may_hold(Relation table, ItemPointer tid)
{
	return !CheckRelationLockedByMe(table, AccessExclusiveLock, false) ||
	       ItemPointerGetBlockNumber(tid) < RelationGetNumberOfBlocks(table);
}

GuardedRow *
row_fetch(Oid relid, TupleDesc desc, ItemPointer tid)
{
	Relation table = relation_open(relid, NoLock);
	TupleTableSlot *slot = table_slot_create(table, NULL);
	GuardedRow *row = NULL;

	if (may_hold(table, tid) && table_tuple_fetch_row_version(table, tid, SnapshotAny, slot))
	{
		row = row_of_tuple(relid, desc, ExecCopySlotHeapTuple(slot));
		row->tid = *tid;
	}
	ExecDropSingleTupleTableSlot(slot);
	relation_close(table, NoLock);
	return row;
}

/* The search starts at the same position, where the column nearly always is. */
static int
namesake(TupleDesc desc, Form_pg_attribute column)
{
	for (int step = 0; !column->attisdropped && step < desc->natts; step++)
	{
		int i = (column->attnum - 1 + step) % desc->natts;

		if (strcmp(NameStr(TupleDescAttr(desc, i)->attname), NameStr(column->attname)) == 0)
			return i;
	}
	return -1;
}

GuardedRow *
row_converted(GuardedRow *row, Oid relid, TupleDesc desc)
{
	if (row == NULL || row->relid == relid)
		return row;

	GuardedRow *converted = row_make(relid, desc);

	converted->is_own = row->is_own;
	for (int i = 0; i < desc->natts; i++)
	{
		int source = namesake(row->desc, TupleDescAttr(desc, i));

		converted->nulls[i] = source < 0 || row->nulls[source];
		converted->values[i] = source < 0 ? (Datum) 0 : row->values[source];
	}
	return converted;
}

GuardedRow *
row_merged(const GuardedRow *row, const GuardedRow *other, const Bitmapset *columns)
{
	GuardedRow *merged = row_make(row->relid, row->desc);

	merged->is_own = row->is_own;
	for (int i = 0; i < row->desc->natts; i++)
	{
		const GuardedRow *source = bms_is_member(i + 1, columns) ? other : row;

		merged->values[i] = source->values[i];
		merged->nulls[i] = source->nulls[i];
	}
	return merged;
}

/* The first comparison spares fetching a TOASTed value that has the same pointer. */
static bool
are_identical(Form_pg_attribute column, NullableDatum a, NullableDatum b)
{
	if (a.isnull || b.isnull)
		return a.isnull == b.isnull;
	return datumIsEqual(a.value, b.value, column->attbyval, column->attlen) ||
	       datum_image_eq(a.value, b.value, column->attbyval, column->attlen);
}

Bitmapset *
changed_columns(const GuardedRow *a, const GuardedRow *b)
{
	Bitmapset *columns = NULL;

	for (int i = 0; i < a->desc->natts; i++)
	{
		Form_pg_attribute column = TupleDescAttr(a->desc, i);

		if (!column->attisdropped && !column->attgenerated &&
		    !are_identical(column, row_value(a, i + 1), row_value(b, i + 1)))
			columns = bms_add_member(columns, i + 1);
	}
	return columns;
}

Datum
row_as_record(GuardedRow *row, Oid relid)
{
	if (row->record_type == relid)
		return row->record;

	MemoryContext outer = MemoryContextSwitchTo(GetMemoryChunkContext(row));
	TupleDesc desc = lookup_rowtype_tupdesc(get_rel_type_id(relid), -1);
	GuardedRow *converted = row_converted(
		&(GuardedRow){.desc = row->desc, .values = row->values, .nulls = row->nulls}, relid, desc);

	row->record = HeapTupleGetDatum(heap_form_tuple(desc, converted->values, converted->nulls));
	row->record_type = relid;
	ReleaseTupleDesc(desc);
	MemoryContextSwitchTo(outer);
	return row->record;
}

char *
row_text(const GuardedRow *row, AttrNumber column)
{
	Oid type = TupleDescAttr(row->desc, column - 1)->atttypid;
	Datum value = row->values[column - 1];
	Oid function;
	bool is_varlena;

	if (row->nulls[column - 1])
		return NULL;
	if (type == TEXTOID || type == VARCHAROID)
		return TextDatumGetCString(value);

	/* For boolean and char(n) the cast differs from the output function. */
	if (find_coercion_pathway(TEXTOID, type, COERCION_EXPLICIT, &function) == COERCION_PATH_FUNC &&
	    function < FirstNormalObjectId)
		return TextDatumGetCString(OidFunctionCall1(function, value));
	getTypeOutputInfo(type, &function, &is_varlena);
	return OidOutputFunctionCall(function, value);
}

bool
row_has_value(const GuardedRow *row, AttrNumber column, NullableDatum value)
{
	Form_pg_attribute attribute = TupleDescAttr(row->desc, column - 1);

	if (are_identical(attribute, row_value(row, column), value))
		return true;

	TypeCacheEntry *type = lookup_type_cache(attribute->atttypid, TYPECACHE_EQ_OPR_FINFO);

	return !value.isnull && !row->nulls[column - 1] && OidIsValid(type->eq_opr) &&
	       DatumGetBool(FunctionCall2Coll(&type->eq_opr_finfo, attribute->attcollation,
	                                      row->values[column - 1], value.value));
}

bool
row_is_between(const GuardedRow *row, AttrNumber column, NullableDatum low, NullableDatum high)
{
	Form_pg_attribute attribute = TupleDescAttr(row->desc, column - 1);
	TypeCacheEntry *type = lookup_type_cache(attribute->atttypid, TYPECACHE_CMP_PROC_FINFO);
	NullableDatum value = row_value(row, column);

	return !value.isnull && !low.isnull && !high.isnull && OidIsValid(type->cmp_proc) &&
	       DatumGetInt32(FunctionCall2Coll(&type->cmp_proc_finfo, attribute->attcollation,
	                                       low.value, value.value)) <= 0 &&
	       DatumGetInt32(FunctionCall2Coll(&type->cmp_proc_finfo, attribute->attcollation,
	                                       value.value, high.value)) <= 0;
}

AttrNumber
row_column(const GuardedRow *row, const char *name)
{
	for (int i = 0; i < row->desc->natts; i++)
		if (strcmp(NameStr(TupleDescAttr(row->desc, i)->attname), name) == 0)
			return i + 1;
	return InvalidAttrNumber;
}

uint32
value_hash(Form_pg_attribute column, NullableDatum value)
{
	TypeCacheEntry *type =
		lookup_type_cache(column->atttypid, TYPECACHE_EQ_OPR | TYPECACHE_HASH_PROC_FINFO);

	if (value.isnull || !OidIsValid(type->hash_proc))
		return 0;
	return DatumGetUInt32(
		FunctionCall1Coll(&type->hash_proc_finfo, column->attcollation, value.value));
}
