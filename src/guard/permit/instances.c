/* How a table takes part in the instances of a process, which may be a view that is built on it. */
#include "postgres.h"

#include "access/relation.h"
#include "miscadmin.h"
#include "parser/parsetree.h"
#include "rewrite/rewriteHandler.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "catalog/parse.h"
#include "catalog/table.h"
#include "common/compat.h"
#include "guard/eval/watch.h"
#include "guard/permit/instances.h"
#include "model/load.h"

bool
shows_rows_of(Oid scanned, Oid table)
{
	return scanned == table || table_visibility(scanned, true, table) != NULL;
}

static Query *
watched_definition(Oid view)
{
	Query *definition = view_definition(view);

	watch_relation(view);
	return definition;
}

/* The name of the table's column that this column of a relation shows unchanged, or NULL. */
static char *
column_origin(Oid relid, AttrNumber column, Oid table, List *views)
{
	check_stack_depth();
	if (column <= 0 || list_member_oid(views, relid))
		return NULL;
	if (get_rel_relkind(relid) != RELKIND_VIEW || relid == table)
		return shows_rows_of(relid, table) ? get_attname(relid, column, false) : NULL;

	TargetEntry *output = get_tle_by_resno(watched_definition(relid)->targetList, column);

	return column_origin(output->resorigtbl, output->resorigcol, table,
	                     lappend_oid(list_copy(views), relid));
}

static bool
is_built_on(Oid relid, Oid table, List **views)
{
	check_stack_depth();
	if (get_rel_relkind(relid) != RELKIND_VIEW || relid == table)
		return shows_rows_of(relid, table);
	if (list_member_oid(*views, relid))
		return false;
	*views = lappend_oid(*views, relid);
	foreach_oid (base, relations_named((Node *) watched_definition(relid)))
		if (is_built_on(base, table, views))
			return true;
	return false;
}

static InstanceRole *
make_role(const ProcessRow *process, Oid instances, Oid table)
{
	InstanceRole *role = palloc0(sizeof(InstanceRole));
	Relation relation = relation_open(instances, AccessShareLock);
	TupleDesc desc = RelationGetDescr(relation);
	List *inputs = NIL;

	role->process = process;
	role->is_direct = role->holds_instances = shows_rows_of(instances, table);
	for (int i = 0; i < desc->natts; i++)
	{
		Form_pg_attribute column = TupleDescAttr(desc, i);
		char *origin = column->attisdropped ? NULL : column_origin(instances, i + 1, table, NIL);

		if (origin == NULL)
			continue;
		role->holds_instances |= strcmp(NameStr(column->attname), process->id_column) == 0;
		if (strcmp(NameStr(column->attname), process->place_column) == 0)
			role->place_column = origin;
		else
			inputs = lappend(inputs, origin);
	}
	relation_close(relation, NoLock);
	role->fixed_columns = inputs;
	return role;
}

InstanceRole *
instance_role(const ProcessRow *process, Oid table)
{
	Oid instances = process_row_instances(process);

	if (!OidIsValid(instances) || !is_built_on(instances, table, &(List *){NIL}))
		return NULL;
	watch_relation(instances);
	return make_role(process, instances, table);
}
