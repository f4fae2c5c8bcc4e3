/* Which rows a partition takes. Expressions are over the columns of the ancestor, as varno 1. */
#ifndef MDBP_CATALOG_PARTITIONS_H
#define MDBP_CATALOG_PARTITIONS_H

#include "nodes/primnodes.h"
#include "utils/relcache.h"

/* The OIDs of a partitioned table's own partitions; NIL for any other relation. */
extern List *partitions_of(Relation rel);

/* Rewrites an expression, or a list of them, over a partition's columns for an ancestor's. */
extern void *partition_translate(void *node, Relation partition, Relation ancestor);

/* The partition's constraint, its ancestors' included, or NULL if it takes every row. */
extern Expr *partition_bound(Relation partition, Relation ancestor);

#endif
