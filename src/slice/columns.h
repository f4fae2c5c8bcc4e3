/* Which columns of which tables a query reads. */
#ifndef MDBP_SLICE_COLUMNS_H
#define MDBP_SLICE_COLUMNS_H

#include "nodes/parsenodes.h"

/* Stands for every column, in a set of attribute numbers. */
#define WHOLE_ROW InvalidAttrNumber

typedef struct ColumnsRead
{
	Oid relid;
	Bitmapset *columns;
} ColumnsRead;

/* One for each relation of which some column is used. The views in keep count as relations. */
extern List *columns_read_through_views(Query *query, List *keep);
extern Bitmapset *columns_read_of(List *reads, Oid relid);

#endif
