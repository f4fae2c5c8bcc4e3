/* One version of a table's row, taken apart. */
#ifndef MDBP_GUARD_EVAL_ROW_H
#define MDBP_GUARD_EVAL_ROW_H

#include "access/htup.h"
#include "nodes/bitmapset.h"
#include "utils/relcache.h"

typedef struct GuardedRow
{
	Oid relid;
	TupleDesc desc;
	ItemPointerData tid; /* invalid for a row that is not stored */
	bool is_own;         /* this transaction wrote it */
	bool is_update;      /* an UPDATE did */
	Datum *values;
	bool *nulls;
	Oid record_type; /* with record, the last result of row_as_record */
	Datum record;
} GuardedRow;

/* Whether the table's rows can still be taken apart with a descriptor that it had earlier. */
extern bool columns_are_unchanged(TupleDesc earlier, TupleDesc present);

/* Points into the tuple. */
extern GuardedRow *row_of_tuple(Oid relid, TupleDesc desc, HeapTuple tuple);

/* Any version that this transaction wrote or replaced, or NULL if the table has lost it. */
extern GuardedRow *row_fetch(Oid relid, TupleDesc desc, ItemPointer tid);

/* The same values in the columns of a relative, which shares their names but not their numbers. */
extern GuardedRow *row_converted(GuardedRow *row, Oid relid, TupleDesc desc);

/* A copy that has the other row's values in these columns. */
extern GuardedRow *row_merged(const GuardedRow *row, const GuardedRow *other,
                              const Bitmapset *columns);

/* The columns whose values are not identical, generated ones aside. */
extern Bitmapset *changed_columns(const GuardedRow *a, const GuardedRow *b);

/* The row as a value of a relative's row type. */
extern Datum row_as_record(GuardedRow *row, Oid relid);

/* A column's value cast to text, or NULL. */
extern char *row_text(const GuardedRow *row, AttrNumber column);

/* By the type's own equality, or else bit by bit. NULL equals NULL. */
extern bool row_has_value(const GuardedRow *row, AttrNumber column, NullableDatum value);

/* By the type's own order; false if it has none, or for a NULL. */
extern bool row_is_between(const GuardedRow *row, AttrNumber column, NullableDatum low,
                           NullableDatum high);

/* The attribute number of the column of this name, or zero. */
extern AttrNumber row_column(const GuardedRow *row, const char *name);

/* A hash that agrees with row_has_value. */
extern uint32 value_hash(Form_pg_attribute column, NullableDatum value);

static inline NullableDatum
row_value(const GuardedRow *row, AttrNumber column)
{
	return (NullableDatum){row->values[column - 1], row->nulls[column - 1]};
}

#endif
