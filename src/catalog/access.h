/* The privileges that a check needs. */
#ifndef MDBP_CATALOG_ACCESS_H
#define MDBP_CATALOG_ACCESS_H

#include "nodes/parsenodes.h"

/* Raises 42501 unless the current user could run this analysed, unrewritten SELECT. */
extern void access_require_query(Query *query);

/* Raises 42501 unless the current user may read these attribute numbers of the relation. */
extern void access_require_columns(Oid relid, Bitmapset *columns);

/* Whether the current user may read every column of the relation directly. */
extern bool access_reads_everything(Oid relid);

/*
 * A relation whose row security filters what this analysed, unrewritten SELECT sees, as the
 * current user or as the owner of one of its views; InvalidOid if there is none. Never raises an
 * error for row_security = off.
 */
extern Oid access_filtered_relation(Query *query);

/* The same for a direct scan, by the current user, of one table or view. */
extern Oid access_filtered_scan(Oid relid);

#endif
