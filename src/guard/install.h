/* Installing and removing the guard's triggers. */
#ifndef MDBP_GUARD_INSTALL_H
#define MDBP_GUARD_INSTALL_H

#include "nodes/pg_list.h"

#include "catalog/guards.h"

/* The OIDs of the tables that the model reads or changes. */
extern List *model_tables(void);

/* Of the tables that have a guard, in order of name. A partition of such a table is not listed. */
extern List *guarded_tables(void);

/* Also for their partitions and inheritance children. The caller must own them all. */
extern void guards_install(List *tables, GuardMode mode);

#endif
