/* What a column holds when an INSERT does not list it. */
#ifndef MDBP_CATALOG_DEFAULTS_H
#define MDBP_CATALOG_DEFAULTS_H

#include "utils/relcache.h"

#include "catalog/table.h"

extern Default column_default(Relation rel, AttrNumber attnum);

/* Replaces tableoid, the one system column that checks and generated columns may read. */
extern Expr *with_known_tableoid(Expr *expression, Oid relid);

#endif
