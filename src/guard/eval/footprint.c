/* Which changes could make a true condition false: read and write sets, by table and column. */
#include "postgres.h"

#include "catalog/partition.h"
#include "catalog/pg_class.h"
#include "catalog/pg_inherits.h"
#include "common/hashfn.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"

#include "catalog/lineage.h"
#include "catalog/table.h"
#include "common/compat.h"
#include "effects/dependencies.h"
#include "guard/eval/footprint.h"

Oid
family_root(Oid relid)
{
	while (has_superclass(relid))
		relid = get_partition_parent(relid, true);
	return relid;
}

/* Columns are grouped by name, on which the tables of a family agree. */
Aspects
aspects_of_columns(TupleDesc desc, const Bitmapset *columns)
{
	Aspects aspects = 0;

	foreach_member (column, columns)
	{
		if (column == 0 || TupleDescAttr(desc, column - 1)->attgenerated)
			return ALL_ASPECTS;

		const char *name = NameStr(TupleDescAttr(desc, column - 1)->attname);
		uint32 hash = hash_bytes((const unsigned char *) name, strlen(name));

		aspects |= (Aspects) 1 << (2 + hash % (ASPECT_COUNT - 2));
	}
	return aspects;
}

List *
footprint_add(List *footprint, Oid family, Aspects aspects)
{
	if (aspects == 0)
		return footprint;
	foreach_ptr (Access, known, footprint)
		if (known->family == family)
		{
			known->aspects |= aspects;
			return footprint;
		}

	Access *access = palloc(sizeof(Access));

	*access = (Access){family, aspects};
	return lappend(footprint, access);
}

List *
footprint_union(List *footprint, List *other)
{
	foreach_ptr (Access, access, other)
		footprint = footprint_add(footprint, access->family, access->aspects);
	return footprint;
}

Aspects
footprint_aspects(List *footprint, Oid family)
{
	foreach_ptr (Access, access, footprint)
		if (access->family == family)
			return access->aspects;
	return 0;
}

bool
footprints_overlap(List *a, List *b)
{
	foreach_ptr (Access, access, a)
		if (access->aspects & footprint_aspects(b, access->family))
			return true;
	return false;
}

static bool
only_filters_and_joins(const Query *query)
{
	foreach_node (RangeTblEntry, rte, query->rtable)
		if (rte->rtekind == RTE_JOIN && rte->jointype != JOIN_INNER)
			return false;
	return !query->hasAggs && !query->hasWindowFuncs && !query->hasDistinctOn &&
	       query->groupClause == NIL && query->havingQual == NULL && query->limitCount == NULL &&
	       query->limitOffset == NULL;
}

/* The range table entries in which the condition is monotone: a new row cannot make it false. */
static List *
positive_entries(Node *condition)
{
	List *entries = NIL;

	if (is_andclause(condition) || is_orclause(condition))
		foreach_ptr (Node, argument, ((BoolExpr *) condition)->args)
			entries = list_concat(entries, positive_entries(argument));
	if (condition == NULL || !IsA(condition, SubLink))
		return entries;

	SubLink *link = (SubLink *) condition;
	Query *query = castNode(Query, link->subselect);

	if ((link->subLinkType != EXISTS_SUBLINK && link->subLinkType != ANY_SUBLINK) ||
	    !only_filters_and_joins(query))
		return NIL;
	return list_concat_copy(query->rtable, positive_entries(query->jointree->quals));
}

static bool
reads_indirectly(List *reads, List *mentions)
{
	foreach_ptr (TableRead, read, reads)
		if (read->through != NULL || !read->plain_columns)
			return true;
	foreach_ptr (NamedColumns, mention, mentions)
		if (mention->rte->relkind == RELKIND_VIEW)
			return true;
	return false;
}

List *
query_footprint(Query *query, bool is_condition)
{
	List *reads = dependencies_of((Node *) query, NIL)->reads;
	List *mentions = named_columns(query);
	List *footprint = NIL;

	if (reads_indirectly(reads, mentions))
	{
		foreach_ptr (TableRead, read, reads)
			footprint = footprint_add(footprint, family_root(read->relid), ALL_ASPECTS);
		return footprint;
	}

	List *positive =
		is_condition
			? positive_entries((Node *) linitial_node(TargetEntry, query->targetList)->expr)
			: NIL;

	foreach_ptr (NamedColumns, mention, mentions)
	{
		Oid relid = mention->rte->relid;
		Aspects aspects = aspects_of_columns(relation_columns(relid), mention->columns);

		/* An UPDATE of any column may take a row to another partition, and so add it there. */
		if (get_rel_relispartition(relid))
			aspects = ALL_ASPECTS;
		else if (!list_member_ptr(positive, mention->rte))
			aspects |= ASPECT_ADDED;
		footprint = footprint_add(footprint, family_root(relid), aspects | ASPECT_REMOVED);
	}
	return footprint;
}
