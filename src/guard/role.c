/* What the model takes a table for. */
#include "postgres.h"

#include "access/relation.h"
#include "catalog/partition.h"
#include "catalog/pg_inherits.h"
#include "miscadmin.h"
#include "parser/parsetree.h"
#include "rewrite/rewriteHandler.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "common/compat.h"
#include "guard/role.h"
#include "model/action/stored.h"
#include "model/load.h"
#include "validate/capture.h"

static bool
is_partition_of(Oid child, Oid parent)
{
	return get_rel_relispartition(child) && list_member_oid(get_partition_ancestors(child), parent);
}

/* Whether a statement on one of the two tables can put rows into the other. */
static bool
share_rows(Oid a, Oid b)
{
	return a == b || is_partition_of(a, b) || is_partition_of(b, a);
}

static bool
shows_rows_of(Oid scanned, Oid table)
{
	return share_rows(scanned, table) ||
	       (has_superclass(table) && get_rel_relkind(scanned) == RELKIND_RELATION &&
	        list_member_oid(find_all_inheritors(scanned, NoLock, NULL), table));
}

static Query *
view_definition(Oid relid)
{
	Relation view = relation_open(relid, AccessShareLock);
	Query *definition = copyObjectImpl(get_view_query(view));

	relation_close(view, NoLock);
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

	TargetEntry *output = get_tle_by_resno(view_definition(relid)->targetList, column);

	return column_origin(output->resorigtbl, output->resorigcol, table,
	                     lappend_oid(list_copy(views), relid));
}

typedef struct ViewSearch
{
	Oid table;
	List *views;
} ViewSearch;

static bool reads_table(Node *node, void *context);

static bool
is_built_on(Oid relid, ViewSearch *search)
{
	if (get_rel_relkind(relid) != RELKIND_VIEW || relid == search->table)
		return shows_rows_of(relid, search->table);
	if (list_member_oid(search->views, relid))
		return false;
	search->views = lappend_oid(search->views, relid);
	return reads_table((Node *) view_definition(relid), search);
}

static bool
reads_table(Node *node, void *context)
{
	if (node == NULL)
		return false;
	check_stack_depth();
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, reads_table, context, QTW_EXAMINE_RTES_BEFORE);
	if (IsA(node, RangeTblEntry))
		return ((RangeTblEntry *) node)->rtekind == RTE_RELATION &&
		       is_built_on(((RangeTblEntry *) node)->relid, context);
	return expression_tree_walker(node, reads_table, context);
}

static InstanceRole *
make_role(const ProcessRow *process, Oid instances, Oid table)
{
	InstanceRole *role = palloc0(sizeof(InstanceRole));
	Relation relation = relation_open(instances, AccessShareLock);
	TupleDesc desc = RelationGetDescr(relation);
	List *inputs = NIL;

	role->process = process;
	role->holds_instances = shows_rows_of(instances, table);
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

/* One row can be at a place in each of several processes; no step of theirs changes an input. */
static void
release_places(List *roles)
{
	foreach_ptr (InstanceRole, role, roles)
	{
		List *fixed = NIL;

		foreach_ptr (char, column, role->fixed_columns)
		{
			bool is_place = false;

			foreach_ptr (InstanceRole, other, roles)
				is_place |= other->place_column && strcmp(other->place_column, column) == 0;
			if (!is_place)
				fixed = lappend(fixed, column);
		}
		role->fixed_columns = fixed;
	}
}

List *
instance_roles(Relation table)
{
	Oid relid = RelationGetRelid(table);
	List *roles = NIL;

	foreach_ptr (ProcessRow, process, stored_processes())
	{
		Oid instances = process_row_instances(process);

		CHECK_FOR_INTERRUPTS();
		if (OidIsValid(instances) && is_built_on(instances, &(ViewSearch){relid, NIL}))
			roles = lappend(roles, make_role(process, instances, relid));
	}
	release_places(roles);
	return roles;
}

typedef struct WriterSearch
{
	Oid table;
	List *transitions;
	int next;
	bool found;
} WriterSearch;

static void
search_writers(void *arg)
{
	WriterSearch *search = arg;

	while (!search->found && search->next < list_length(search->transitions))
	{
		TransitionRow *row = list_nth(search->transitions, search->next++);

		CHECK_FOR_INTERRUPTS();
		if (row->write != NULL)
			foreach_oid (target, stored_write_targets(row->write, row->name, true))
				search->found |= share_rows(target, search->table);
	}
}

bool
table_is_written(Relation table)
{
	WriterSearch search = {.table = RelationGetRelid(table), .transitions = stored_transitions()};

	/* After a write that does not parse, the search goes on with the next. */
	while (capture_error(search_writers, &search) != NULL)
		;
	return search.found;
}
