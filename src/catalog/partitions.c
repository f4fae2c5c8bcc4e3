/* Which rows a partition takes. */
#include "postgres.h"

#include "access/relation.h"
#include "catalog/partition.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "partitioning/partbounds.h"
#include "partitioning/partdesc.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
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

static Const *
key_value(PartitionKey key, int column, Datum value)
{
	return makeConst(key->parttypid[column], key->parttypmod[column], key->parttypcoll[column],
	                 key->parttyplen[column],
	                 datumCopy(value, key->parttypbyval[column], key->parttyplen[column]), false,
	                 key->parttypbyval[column]);
}

static List *
range_end(PartitionKey key, PartitionBoundInfo bounds, int position)
{
	List *end = NIL;

	for (int column = 0; column < key->partnatts; column++)
	{
		PartitionRangeDatum *datum = makeNode(PartitionRangeDatum);

		datum->kind = bounds->kind[position][column];
		datum->location = -1;
		if (datum->kind == PARTITION_RANGE_DATUM_VALUE)
			datum->value = (Node *) key_value(key, column, bounds->datums[position][column]);
		end = lappend(end, datum);
	}
	return end;
}

static PartitionBoundSpec *
make_span(PartitionKey key)
{
	PartitionBoundSpec *span = makeNode(PartitionBoundSpec);

	span->strategy = key->strategy;
	return span;
}

/* One span for each run of adjacent partitions. indexes[i] is the partition below datums[i]. */
static List *
range_spans(PartitionKey key, PartitionBoundInfo bounds)
{
	List *spans = NIL;
	int lower = 0;

	for (int upper = 1; upper < bounds->ndatums; upper++)
	{
		if (bounds->indexes[upper] < 0)
			lower = upper;
		else if (bounds->indexes[upper + 1] < 0)
		{
			PartitionBoundSpec *span = make_span(key);

			span->lowerdatums = range_end(key, bounds, lower);
			span->upperdatums = range_end(key, bounds, upper);
			spans = lappend(spans, span);
		}
	}
	return spans;
}

static List *
list_spans(PartitionKey key, PartitionBoundInfo bounds)
{
	PartitionBoundSpec *span = make_span(key);

	for (int i = 0; i < bounds->ndatums; i++)
		span->listdatums = lappend(span->listdatums, key_value(key, 0, bounds->datums[i][0]));
	if (partition_bound_accepts_nulls(bounds))
		span->listdatums =
			lappend(span->listdatums,
		            makeNullConst(key->parttypid[0], key->parttypmod[0], key->parttypcoll[0]));
	return list_make1(span);
}

static List *
hash_spans(PartitionKey key, PartitionBoundInfo bounds)
{
	List *spans = NIL;

	for (int i = 0; i < bounds->ndatums; i++)
	{
		PartitionBoundSpec *span = make_span(key);

		span->modulus = DatumGetInt32(bounds->datums[i][0]);
		span->remainder = DatumGetInt32(bounds->datums[i][1]);
		spans = lappend(spans, span);
	}
	return spans;
}

static bool
takes_every_row(PartitionBoundInfo bounds)
{
	if (bounds->strategy != PARTITION_STRATEGY_HASH)
		return partition_bound_has_default(bounds);
	for (int i = 0; i < bounds->nindexes; i++)
		if (bounds->indexes[i] < 0)
			return false;
	return true;
}

/* The test that one level of routing makes, as if its partitions were merged; NULL if none. */
static Expr *
level_routing(Relation rel)
{
	PartitionKey key = RelationGetPartitionKey(rel);
	PartitionDesc desc = RelationGetPartitionDesc(rel, true);
	List *choices = NIL;

	if (desc->nparts == 0)
		return (Expr *) makeBoolConst(false, false);
	if (takes_every_row(desc->boundinfo))
		return NULL;

	List *spans = key->strategy == PARTITION_STRATEGY_RANGE  ? range_spans(key, desc->boundinfo)
	              : key->strategy == PARTITION_STRATEGY_LIST ? list_spans(key, desc->boundinfo)
	                                                         : hash_spans(key, desc->boundinfo);

	foreach_node (PartitionBoundSpec, span, spans)
	{
		CHECK_FOR_INTERRUPTS();
		choices = lappend(choices, make_ands_explicit(get_qual_from_partbound(rel, span)));
	}
	return list_length(choices) == 1 ? linitial(choices) : make_orclause(choices);
}

/* Bounds are never NULL, so NOT is exact on them. */
static List *
add_routing_tests(List *tests, Relation rel, Relation root)
{
	Expr *test = partition_translate(level_routing(rel), rel, root);

	check_stack_depth();
	if (test != NULL)
	{
		Expr *bound = rel == root ? NULL : partition_bound(rel, root);

		tests =
			lappend(tests, bound ? make_orclause(list_make2(make_notclause(bound), test)) : test);
	}
	foreach_oid (child, partitions_of(rel))
	{
		CHECK_FOR_INTERRUPTS();
		if (get_rel_relkind(child) != RELKIND_PARTITIONED_TABLE)
			continue;

		Relation partition = relation_open(child, AccessShareLock);

		tests = add_routing_tests(tests, partition, root);
		relation_close(partition, NoLock);
	}
	return tests;
}

Expr *
partition_routing(Relation rel)
{
	if (rel->rd_rel->relkind != RELKIND_PARTITIONED_TABLE)
		return NULL;

	List *tests = add_routing_tests(NIL, rel, rel);

	return tests ? make_ands_explicit(tests) : NULL;
}
