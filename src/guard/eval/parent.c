/* Finding the row that a foreign key points to, by a direct scan of its index. */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/relation.h"
#include "access/relscan.h"
#include "access/stratnum.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_inherits.h"
#include "parser/parse_coerce.h"
#include "storage/lmgr.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "catalog/table.h"
#include "common/compat.h"
#include "guard/eval/parent.h"
#include "guard/eval/watch.h"

typedef struct ParentLookup
{
	Oid table;
	TupleDesc desc;
	Oid index;
	int key_count;
	ScanKeyData *keys;                  /* in the order of the index, without their values */
	AttrNumber sources[INDEX_MAX_KEYS]; /* the referring column for each */
} ParentLookup;

static Form_pg_constraint
constraint_form(Oid constraint)
{
	HeapTuple row = SearchSysCacheCopy1(CONSTROID, ObjectIdGetDatum(constraint));

	if (!HeapTupleIsValid(row))
		elog(ERROR, "cache lookup failed for constraint %u", constraint);
	return (Form_pg_constraint) GETSTRUCT(row);
}

/* Fills in the search for the referenced column of this name. Fails if the value needs a cast. */
static bool
add_scan_key(ParentLookup *lookup, const ForeignKeyCacheInfo *key, const char *column,
             Oid collation)
{
	for (int i = 0; i < key->nkeys; i++)
	{
		Oid left, right;

		if (strcmp(get_attname(key->confrelid, key->confkey[i], false), column) != 0)
			continue;
		op_input_types(key->conpfeqop[i], &left, &right);
		ScanKeyEntryInitialize(&lookup->keys[lookup->key_count], 0,
		                       get_attnum(lookup->table, column), BTEqualStrategyNumber, right,
		                       collation, get_opcode(key->conpfeqop[i]), (Datum) 0);
		lookup->sources[lookup->key_count++] = key->conkey[i];
		return IsBinaryCoercible(get_atttype(key->conrelid, key->conkey[i]), right);
	}
	return false;
}

static ParentLookup *
lookup_make(const ForeignKeyCacheInfo *key, Oid index_oid)
{
	Relation index = index_open(index_oid, AccessShareLock);
	ParentLookup *lookup = palloc(sizeof(ParentLookup));
	bool is_usable = true;

	watch_relation(index->rd_index->indrelid);
	*lookup = (ParentLookup){.table = index->rd_index->indrelid,
	                         .desc = relation_columns(index->rd_index->indrelid),
	                         .index = index_oid,
	                         .keys = palloc(key->nkeys * sizeof(ScanKeyData))};
	for (int i = 0; is_usable && i < key->nkeys; i++)
		is_usable = add_scan_key(
			lookup, key, get_attname(lookup->table, index->rd_index->indkey.values[i], false),
			index->rd_indcollation[i]);
	index_close(index, NoLock);
	return is_usable ? lookup : NULL;
}

/* The partitions of an index belong to the partitions of its table. */
static List *
lookups_of(const ForeignKeyCacheInfo *key, Oid index)
{
	List *lookups = NIL;

	foreach_oid (member, find_all_inheritors(index, NoLock, NULL))
	{
		if (get_rel_relkind(member) != RELKIND_INDEX)
			continue;
		lookups = lappend(lookups, lookup_make(key, member));
		if (llast(lookups) == NULL)
			return NIL;
	}
	return lookups;
}

static Reference *
reference_make(const ForeignKeyCacheInfo *key, Form_pg_constraint topmost)
{
	Reference *reference = palloc(sizeof(Reference));

	watch_relation(key->confrelid);
	*reference = (Reference){.constraint = topmost->oid,
	                         .parent = key->confrelid,
	                         .parent_desc = relation_columns(key->confrelid),
	                         .on_update = topmost->confupdtype,
	                         .on_delete = topmost->confdeltype,
	                         .lookups = lookups_of(key, topmost->conindid)};
	for (int i = 0; i < key->nkeys; i++)
	{
		reference->columns = bms_add_member(reference->columns, key->conkey[i]);
		reference->parent_columns = lappend_int(reference->parent_columns, key->confkey[i]);
	}
	return reference;
}

List *
table_references(Oid relid)
{
	Relation table = relation_open(relid, AccessShareLock);
	List *keys = copyObjectImpl(RelationGetFKeyList(table));
	List *references = NIL;

	relation_close(table, NoLock);
	foreach_node (ForeignKeyCacheInfo, key, keys)
	{
		Form_pg_constraint topmost = constraint_form(key->conoid);

		while (OidIsValid(topmost->conparentid))
			topmost = constraint_form(topmost->conparentid);

		/* A key that refers to a partitioned table has a copy for each of its partitions. */
		if (topmost->confrelid == key->confrelid)
			references = lappend(references, reference_make(key, topmost));
	}
	return references;
}

/* A scan under SnapshotAny takes no predicate lock, but leaves visibility to its caller. */
static GuardedRow *
scan_for_parent(const ParentLookup *lookup, Relation table, const GuardedRow *row)
{
	ScanKeyData keys[INDEX_MAX_KEYS];
	Snapshot snapshot = IsolationIsSerializable() ? SnapshotAny : GetActiveSnapshot();
	GuardedRow *parent = NULL;
	HeapTuple tuple;

	for (int i = 0; i < lookup->key_count; i++)
	{
		keys[i] = lookup->keys[i];
		keys[i].sk_argument = row->values[lookup->sources[i] - 1];
	}

	SysScanDesc scan =
		systable_beginscan(table, lookup->index, true, snapshot, lookup->key_count, keys);

	while (parent == NULL && HeapTupleIsValid(tuple = systable_getnext(scan)))
		if (snapshot != SnapshotAny ||
		    table_tuple_satisfies_snapshot(table, scan->slot, GetActiveSnapshot()))
			parent = row_of_tuple(lookup->table, lookup->desc, heap_copytuple(tuple));
	systable_endscan(scan);
	return parent;
}

static Presence
look_up(const ParentLookup *lookup, const GuardedRow *row, GuardedRow **parent)
{
	Presence presence = PARENT_UNKNOWN;

	if (!ConditionalLockRelationOid(lookup->table, AccessShareLock))
		return PARENT_UNKNOWN;
	if (ConditionalLockRelationOid(lookup->index, AccessShareLock))
	{
		/* A change of a key column's type gives the table a new index. */
		if (SearchSysCacheExists1(INDEXRELID, ObjectIdGetDatum(lookup->index)))
		{
			Relation table = relation_open(lookup->table, NoLock);

			if (columns_are_unchanged(lookup->desc, RelationGetDescr(table)))
			{
				*parent = scan_for_parent(lookup, table, row);
				presence = *parent ? PARENT_FOUND : PARENT_ABSENT;
			}
			relation_close(table, NoLock);
		}
		UnlockRelationOid(lookup->index, AccessShareLock);
	}
	UnlockRelationOid(lookup->table, AccessShareLock);
	return presence;
}

Presence
find_parent(const Reference *reference, const GuardedRow *row, GuardedRow **parent)
{
	Presence presence = reference->lookups != NIL ? PARENT_ABSENT : PARENT_UNKNOWN;

	foreach_member (column, reference->columns)
		if (row->nulls[column - 1])
			return PARENT_UNNAMED;
	foreach_ptr (ParentLookup, lookup, reference->lookups)
		if ((presence = look_up(lookup, row, parent)) != PARENT_ABSENT)
			break;
	if (presence == PARENT_FOUND)
		*parent = row_converted(*parent, reference->parent, reference->parent_desc);
	return presence;
}
