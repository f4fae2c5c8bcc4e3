/* Finding the rows of the present state that have a given value on some key. */
#ifndef MDBP_SIMULATE_INDEX_H
#define MDBP_SIMULATE_INDEX_H

#include "simulate/overlay.h"

typedef struct RowIndex RowIndex;

#define ALL_ROWS PG_INT32_MAX

/* The key need not be unique.  */
extern RowIndex *row_index_make(Overlay *overlay, Key *key);

/* On the equality of these attribute numbers. There is one such index for each list. */
extern RowIndex *row_index_on(Overlay *overlay, List *columns);

/* False if the key's predicate or a NULL keeps the row from matching any. */
extern bool row_index_covers(RowIndex *index, Row row);

/*
 * At most limit RowVersions that match the row, the latest changed ones first. Changes with an
 * unknown effect are ignored. Only within simulation_attempt.
 */
extern List *row_index_find(RowIndex *index, Row row, int limit);

/* The same where the key has no expressions, for all rows that pass its predicate. */
extern List *row_index_all(RowIndex *index, int limit);

/* Forgets the edits that the overlay no longer has. */
extern void row_index_rewind(RowIndex *index);

#endif
