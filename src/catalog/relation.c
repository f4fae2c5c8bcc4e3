/* A relation's name and columns, and how inheritance shows its rows in other relations. */
#include "postgres.h"

#include "access/genam.h"
#include "access/relation.h"
#include "access/table.h"
#include "catalog/namespace.h"
#include "catalog/pg_inherits.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "catalog/partitions.h"
#include "catalog/table.h"
#include "common/compat.h"

static char *
existing_name(Oid relid)
{
	char *name = get_rel_name(relid);

	if (name == NULL)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_TABLE),
		        errmsg("relation with OID %u does not exist", relid));
	return name;
}

char *
relation_sql_name(Oid relid)
{
	char *name = existing_name(relid);

	return quote_qualified_identifier(get_namespace_name_or_temp(get_rel_namespace(relid)), name);
}

char *
relation_label(Oid relid)
{
	char *name = existing_name(relid);

	if (RelationIsVisible(relid))
		return quote_qualified_identifier(NULL, name);
	return relation_sql_name(relid);
}

TupleDesc
relation_columns(Oid relid)
{
	Relation rel = relation_open(relid, AccessShareLock);
	TupleDesc desc = CreateTupleDescCopyConstr(RelationGetDescr(rel));

	relation_close(rel, NoLock);
	return desc;
}

static List *
parents_of(Oid relid)
{
	Relation catalog = table_open(InheritsRelationId, AccessShareLock);
	List *parents = NIL;
	ScanKeyData key;
	HeapTuple tuple;

	ScanKeyInit(&key, Anum_pg_inherits_inhrelid, BTEqualStrategyNumber, F_OIDEQ,
	            ObjectIdGetDatum(relid));

	SysScanDesc scan = systable_beginscan(catalog, InheritsRelidSeqnoIndexId, true, NULL, 1, &key);

	while (HeapTupleIsValid(tuple = systable_getnext(scan)))
		parents = lappend_oid(parents, ((Form_pg_inherits) GETSTRUCT(tuple))->inhparent);
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return parents;
}

/* Searches upwards, since a table has few ancestors but may have thousands of descendants. */
static bool
descends_from(Oid relid, Oid ancestor)
{
	if (!has_subclass(ancestor))
		return false;

	List *family = list_make1_oid(relid);

	for (int i = 0; i < list_length(family); i++)
	{
		Oid member = list_nth_oid(family, i);

		CHECK_FOR_INTERRUPTS();
		if (member == ancestor)
			return true;
		family = list_concat_unique_oid(family, parents_of(member));
	}
	return false;
}

/* Relatives share column names, but not attribute numbers. */
static AttrNumber *
source_columns(Relation scanned, Oid target)
{
	TupleDesc desc = RelationGetDescr(scanned);
	AttrNumber *source = palloc0(desc->natts * sizeof(AttrNumber));

	for (int i = 0; i < desc->natts; i++)
	{
		Form_pg_attribute column = TupleDescAttr(desc, i);

		if (column->attisdropped)
			continue;
		if (RelationGetRelid(scanned) == target)
			source[i] = column->attnum;
		else
			source[i] = get_attnum(target, NameStr(column->attname));
	}
	return source;
}

Visibility *
table_visibility(Oid scanned, bool with_children, Oid target)
{
	if (!with_children && get_rel_relkind(scanned) == RELKIND_PARTITIONED_TABLE)
		return NULL;

	bool contained = scanned == target || (with_children && descends_from(target, scanned));
	bool routed = !contained && get_rel_relkind(target) == RELKIND_PARTITIONED_TABLE &&
	              descends_from(scanned, target);

	if (!contained && !routed)
		return NULL;

	Visibility *visibility = palloc0(sizeof(Visibility));
	Relation target_rel = relation_open(target, AccessShareLock);
	Relation scanned_rel = relation_open(scanned, AccessShareLock);

	visibility->source = source_columns(scanned_rel, target);
	if (routed)
		visibility->filter = partition_bound(scanned_rel, target_rel);
	relation_close(scanned_rel, NoLock);
	relation_close(target_rel, NoLock);
	return visibility;
}

bool
tables_share_rows(Oid a, Oid b)
{
	if (a == b || !(has_subclass(a) || has_subclass(b)))
		return a == b;

	List *family = find_all_inheritors(a, NoLock, NULL);

	foreach_oid (relative, find_all_inheritors(b, NoLock, NULL))
		if (list_member_oid(family, relative))
			return true;
	return false;
}
