/* Numbering rows by their stored bytes, which works for every type, json included. */
#ifndef MDBP_SQLGEN_ROWKEYS_H
#define MDBP_SQLGEN_ROWKEYS_H

#include "executor/tuptable.h"
#include "nodes/bitmapset.h"

typedef struct RowKeys RowKeys;

extern RowKeys *rowkeys_create(void);
extern void rowkeys_destroy(RowKeys *keys);

/* The number kept for these columns (from 0) of the row; 0 the first time. The caller sets it. */
extern int *rowkeys_lookup(RowKeys *keys, TupleTableSlot *row, int first, int count);

/* The same for the first columns, whatever those at the given positions hold. */
extern int *rowkeys_lookup_except(RowKeys *keys, TupleTableSlot *row, int count,
                                  const Bitmapset *ignored);

#endif
