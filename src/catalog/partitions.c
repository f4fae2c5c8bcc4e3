/* Which rows a partition takes. */
#include "postgres.h"

#include "catalog/partition.h"
#include "nodes/makefuncs.h"
#include "partitioning/partdesc.h"
#include "utils/partcache.h"
#include "utils/rel.h"

#include "catalog/partitions.h"
#include "common/compat.h"

List *
partitions_of(Relation rel)
{
	List *partitions = NIL;

	if (rel->rd_rel->relkind != RELKIND_PARTITIONED_TABLE)
		return NIL;

	PartitionDesc desc = RelationGetPartitionDesc(rel, true);

	for (int i = 0; i < desc->nparts; i++)
		partitions = lappend_oid(partitions, desc->oids[i]);
	return partitions;
}

void *
partition_translate(void *node, Relation partition, Relation ancestor)
{
	if (node == NULL || RelationGetRelid(partition) == RelationGetRelid(ancestor))
		return node;
	return linitial(map_partition_varattnos(list_make1(node), 1, ancestor, partition));
}

Expr *
partition_bound(Relation partition, Relation ancestor)
{
	List *bound = RelationGetPartitionQual(partition);

	return bound ? partition_translate(make_ands_explicit(bound), partition, ancestor) : NULL;
}
