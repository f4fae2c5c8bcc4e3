/* An instances view, described as if it were a table. */
#ifndef MDBP_SIMULATE_VIEW_TABLE_H
#define MDBP_SIMULATE_VIEW_TABLE_H

#include "catalog/table.h"

/*
 * It has no keys or checks, and a column that is computed from its other columns is generated. The
 * filter is set to those of the view's tests that can be made on a row of it, or NULL.
 */
extern Table *view_as_table(Oid relid, Expr **filter);

/* A view's definition, with the views that it uses expanded. */
extern Query *view_query(Oid view);

#endif
