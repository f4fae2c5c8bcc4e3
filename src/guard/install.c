/* Installing and removing the guard's triggers. They are ordinary ones, so pg_dump carries them. */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/relation.h"
#include "catalog/dependency.h"
#include "catalog/partition.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_trigger.h"
#include "commands/extension.h"
#include "commands/trigger.h"
#include "executor/spi.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "catalog/parse.h"
#include "catalog/table.h"
#include "common/compat.h"
#include "effects/dependencies.h"
#include "guard/install.h"
#include "model/store.h"
#include "model/summary.h"

#define ROW_TRIGGER "mdbp_guard"

static const struct
{
	const char *name;
	const char *events;
	const char *level;
} triggers[] = {
	{ROW_TRIGGER, "AFTER INSERT OR UPDATE OR DELETE", "ROW"},
	{"mdbp_guard_statement", "AFTER INSERT OR UPDATE OR DELETE", "STATEMENT"},
	{"mdbp_guard_truncate", "BEFORE TRUNCATE", "STATEMENT"},
};

static bool
is_table(Oid relid)
{
	return get_rel_relkind(relid) == RELKIND_RELATION ||
	       get_rel_relkind(relid) == RELKIND_PARTITIONED_TABLE;
}

static List *
add_tables_read(List *tables, Query *query)
{
	foreach_ptr (TableRead, read, query ? dependencies_of((Node *) query, NIL)->reads : NIL)
		tables = list_append_unique_oid(tables, read->relid);
	return tables;
}

static List *
add_instances(List *tables, Oid relid)
{
	if (get_rel_relkind(relid) != RELKIND_VIEW && get_rel_relkind(relid) != RELKIND_MATVIEW)
		return list_append_unique_oid(tables, relid);

	Relation view = relation_open(relid, AccessShareLock);

	tables = add_tables_read(tables, view_definition(RelationGetRelid(view)));
	relation_close(view, NoLock);
	return tables;
}

/* A partition has its parent's row trigger, and so must have its parent's mode. */
static List *
without_partitions_of_others(List *tables)
{
	List *kept = NIL;

	foreach_oid (table, tables)
	{
		bool is_covered = false;

		foreach_oid (ancestor, get_rel_relispartition(table) ? get_partition_ancestors(table) : NIL)
			is_covered |= list_member_oid(tables, ancestor);
		if (!is_covered && is_table(table) && table >= FirstNormalObjectId)
			kept = lappend_oid(kept, table);
	}
	return kept;
}

List *
model_tables(void)
{
	Model *model = model_load();
	List *transitions = list_copy(model->change_rules);
	List *tables = NIL;

	foreach_ptr (Net, net, model->nets)
	{
		tables = add_instances(tables, net->relid);
		transitions = list_concat(transitions, net->transitions);
	}
	foreach_ptr (Write, outline, model_outlines(model))
		tables = list_append_unique_oid(tables, outline->target);
	foreach_ptr (Transition, transition, transitions)
	{
		const Action *action = transition_action(transition);

		tables = add_tables_read(tables, action->condition);
		foreach_ptr (Write, write, action->writes)
			for (const Write *part = write; part != NULL; part = part->on_conflict)
				tables = add_tables_read(tables, part->source);
	}
	return without_partitions_of_others(tables);
}

static int
name_order(const ListCell *a, const ListCell *b)
{
	return strcmp(relation_sql_name(lfirst_oid(a)), relation_sql_name(lfirst_oid(b)));
}

List *
guarded_tables(void)
{
	Relation catalog = relation_open(TriggerRelationId, AccessShareLock);
	SysScanDesc scan = systable_beginscan(catalog, InvalidOid, false, NULL, 0, NULL);
	List *tables = NIL;
	HeapTuple row;

	while (HeapTupleIsValid(row = systable_getnext(scan)))
	{
		Form_pg_trigger trigger = (Form_pg_trigger) GETSTRUCT(row);

		if (strcmp(NameStr(trigger->tgname), ROW_TRIGGER) == 0 && trigger->tgnargs == 2 &&
		    !OidIsValid(trigger->tgparentid))
			tables = lappend_oid(tables, trigger->tgrelid);
	}
	systable_endscan(scan);
	relation_close(catalog, AccessShareLock);
	list_sort(tables, name_order);
	return tables;
}

static void
execute(const char *sql)
{
	if (SPI_execute(sql, false, 0) < 0)
		elog(ERROR, "could not execute: %s", sql);
}

typedef enum TriggerOrigin
{
	ORIGIN_NONE,
	ORIGIN_OWN,
	ORIGIN_PARENT
} TriggerOrigin;

static TriggerOrigin
trigger_origin(Oid relid, const char *name)
{
	Relation table = relation_open(relid, AccessShareLock);
	TriggerDesc *present = CopyTriggerDesc(table->trigdesc);

	relation_close(table, NoLock);
	for (int i = 0; present != NULL && i < present->numtriggers; i++)
	{
		const Trigger *trigger = &present->triggers[i];

		if (strcmp(trigger->tgname, name) != 0)
			continue;
		if (strcmp(get_func_name(trigger->tgfoid), "mdbp_guard_trigger") != 0)
			ereport(ERROR, errcode(ERRCODE_DUPLICATE_OBJECT),
			        errmsg("table %s has a trigger \"%s\" that is not a guard",
			               relation_label(relid), name),
			        errhint("Rename that trigger."));
		return trigger->tgisclone ? ORIGIN_PARENT : ORIGIN_OWN;
	}
	return ORIGIN_NONE;
}

/* Replacing a trigger, unlike dropping it, lets readers go on. ALWAYS defeats
 * session_replication_role. */
static void
set_trigger(Oid relid, int index, GuardMode mode)
{
	const char *name = triggers[index].name;
	const char *table = relation_sql_name(relid);
	TriggerOrigin origin = trigger_origin(relid, name);

	if (origin == ORIGIN_PARENT || (mode == GUARD_OFF && origin == ORIGIN_NONE))
		return;
	if (mode == GUARD_OFF)
	{
		execute(psprintf("DROP TRIGGER %s ON %s", name, table));
		return;
	}
	execute(psprintf(
		"CREATE OR REPLACE TRIGGER %s %s ON %s FOR EACH %s EXECUTE FUNCTION %s.mdbp_guard_trigger('%s', '%s')",
		name, triggers[index].events, table, triggers[index].level,
		quote_identifier(get_namespace_name(catalog_schema())), guard_mode_name(mode),
		GUARD_COMPLETE));
	execute(psprintf("ALTER TABLE %s ENABLE ALWAYS TRIGGER %s", table, name));
}

static void
require_guardable(Oid relid)
{
	const char *label = relation_label(relid);

	if (!is_table(relid))
		ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE), errmsg("%s is not a table", label),
		        errhint("Guard the tables of this database that hold its rows."));
	if (!compat_owns_relation(relid))
		aclcheck_error(ACLCHECK_NOT_OWNER, OBJECT_TABLE, get_rel_name(relid));
	if (getExtensionOfObject(RelationRelationId, relid) == get_extension_oid("mdbp", false))
		ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
		        errmsg("table %s belongs to mdbp itself", label),
		        errhint("Leave it out of the list of tables."));
}

/* The children come after their parents, whose row triggers they may have by then. */
static void
guard_install(Oid relid, GuardMode mode)
{
	if (trigger_origin(relid, ROW_TRIGGER) == ORIGIN_PARENT && table_guard_mode(relid) != mode)
		ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
		        errmsg("partition %s has the guard of its parent", relation_label(relid)),
		        errhint("Name the partitioned table instead."));

	List *family = find_all_inheritors(relid, ShareRowExclusiveLock, NULL);

	SPI_connect();

	/* A partition's own row trigger would stand in the way of its parent's. */
	foreach_oid (member, family)
		if (member != relid && get_rel_relispartition(member))
			set_trigger(member, 0, GUARD_OFF);
	foreach_oid (member, family)
		for (size_t i = 0; i < lengthof(triggers) && is_table(member); i++)
			set_trigger(member, i, mode);
	SPI_finish();
}

void
guards_install(List *tables, GuardMode mode)
{
	foreach_oid (table, tables)
		require_guardable(table);
	foreach_oid (table, without_partitions_of_others(tables))
		guard_install(table, mode);
}
