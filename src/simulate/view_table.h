/* An instances view, described as if it were a table. */
#ifndef MDBP_SIMULATE_VIEW_TABLE_H
#define MDBP_SIMULATE_VIEW_TABLE_H

#include "catalog/table.h"

/*
 * A column that is computed from its other columns is generated. It has no keys, and those checks
 * and foreign keys of its tables that can be tested on its columns. The filter is set to those of
 * the view's tests that can be made on a row of it, or NULL.
 */
extern Table *view_as_table(Oid relid, Expr **filter);

/* The column of a table that a view's column simply shows. False if there is none. */
extern bool view_column_origin(Oid view, AttrNumber column, Oid *table, AttrNumber *origin);

/* A view's definition, with the views that it uses expanded. */
extern Query *view_query(Oid view);

#endif
