/* The foreign keys that refer to a table, and those by which a DELETE changes other rows. */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/relation.h"
#include "catalog/pg_constraint.h"
#include "commands/trigger.h"
#include "utils/fmgroids.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "catalog/table.h"
#include "common/compat.h"

static List *
list_of_columns(const AttrNumber *columns, int count)
{
	List *list = NIL;

	for (int i = 0; i < count; i++)
		list = lappend_int(list, columns[i]);
	return list;
}

static Cascade *
cascade_of(Oid constraint)
{
	HeapTuple row = SearchSysCacheCopy1(CONSTROID, ObjectIdGetDatum(constraint));
	Cascade *cascade = palloc0(sizeof(Cascade));
	AttrNumber columns[INDEX_MAX_KEYS];
	AttrNumber referenced[INDEX_MAX_KEYS];
	AttrNumber nulled[INDEX_MAX_KEYS];
	int count;
	int nulled_count;

	if (!HeapTupleIsValid(row))
		elog(ERROR, "cache lookup failed for constraint %u", constraint);

	Form_pg_constraint form = (Form_pg_constraint) GETSTRUCT(row);

	DeconstructFkConstraintRow(row, &count, columns, referenced, NULL, NULL, NULL, &nulled_count,
	                           nulled);
	cascade->table = form->conrelid;
	cascade->key = (ForeignKey){list_of_columns(columns, count), form->confrelid,
	                            list_of_columns(referenced, count), form->convalidated};
	if (form->confdeltype == FKCONSTR_ACTION_SETNULL)
		cascade->nulled =
			nulled_count > 0 ? list_of_columns(nulled, nulled_count) : cascade->key.columns;
	return cascade;
}

/* pg_constraint has no index on the referenced table, but that table has a trigger for each key. */
List *
table_cascades(Oid relid)
{
	Relation rel = relation_open(relid, AccessShareLock);
	List *constraints = NIL;
	List *cascades = NIL;

	for (int i = 0; rel->trigdesc != NULL && i < rel->trigdesc->numtriggers; i++)
	{
		const Trigger *trigger = &rel->trigdesc->triggers[i];

		if ((trigger->tgfoid == F_RI_FKEY_CASCADE_DEL ||
		     trigger->tgfoid == F_RI_FKEY_SETNULL_DEL) &&
		    (trigger->tgenabled == TRIGGER_FIRES_ON_ORIGIN ||
		     trigger->tgenabled == TRIGGER_FIRES_ALWAYS))
			constraints = lappend_oid(constraints, trigger->tgconstraint);
	}
	relation_close(rel, NoLock);
	foreach_oid (constraint, constraints)
		cascades = lappend(cascades, cascade_of(constraint));
	return cascades;
}

/* pg_constraint has no index on the referenced table, but that table has triggers for each key. */
List *
table_referencing_tables(Oid relid)
{
	Relation relation = relation_open(relid, AccessShareLock);
	List *tables = NIL;

	for (int i = 0; relation->trigdesc && i < relation->trigdesc->numtriggers; i++)
		if (RI_FKey_trigger_type(relation->trigdesc->triggers[i].tgfoid) == RI_TRIGGER_PK)
			tables = list_append_unique_oid(tables, relation->trigdesc->triggers[i].tgconstrrelid);
	relation_close(relation, NoLock);
	return tables;
}
