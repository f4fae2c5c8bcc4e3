/* Finding dependencies: the tables that a tree reads, behind views and policies too. */
#include "postgres.h"

#include "access/relation.h"
#include "catalog/pg_class.h"
#include "catalog/pg_policy.h"
#include "catalog/pg_statistic.h"
#include "catalog/pg_statistic_ext_data.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "parser/parsetree.h"
#include "rewrite/rowsecurity.h"
#include "utils/acl.h"
#include "utils/rel.h"
#include "utils/rls.h"

#include "catalog/parse.h"
#include "catalog/table.h"
#include "common/compat.h"
#include "effects/dependency_walk.h"

typedef struct Visit
{
	Oid catalog;
	Oid object;
	Oid user;
	Oid role;
	bool indirect;
	bool stored;
} Visit;

bool
walker_first_visit(DependencyWalker *walker, Oid catalog, Oid object)
{
	bool indirect = walker->through != NULL;

	foreach_ptr (Visit, visit, *walker->visits)
		if (visit->object == object && visit->catalog == catalog && visit->user == walker->user &&
		    visit->role == walker->role && visit->indirect == indirect &&
		    visit->stored == walker->stored)
			return false;

	Visit *visit = palloc(sizeof(Visit));

	*visit = (Visit){catalog, object, walker->user, walker->role, indirect, walker->stored};
	*walker->visits = lappend(*walker->visits, visit);
	return true;
}

/* The outermost description is kept, since that is the one that the user's query mentions. */
DependencyWalker
walker_through(const DependencyWalker *walker, const char *description)
{
	DependencyWalker inner = *walker;

	if (inner.through == NULL)
		inner.through = description;
	return inner;
}

void
walker_note_blind_spot(DependencyWalker *walker, const char *description)
{
	if (walker->dependencies->blind_spot == NULL)
		walker->dependencies->blind_spot = description;
}

void
walker_note_volatile(DependencyWalker *walker, const char *description)
{
	if (walker->dependencies->volatile_call == NULL && !walker->stored)
		walker->dependencies->volatile_call = description;
}

static TableRead *
read_of(DependencyWalker *walker, const RangeTblEntry *rte)
{
	foreach_ptr (TableRead, read, walker->dependencies->reads)
		if (read->relid == rte->relid && read->with_children == rte->inh &&
		    (read->through == NULL) == (walker->through == NULL))
			return read;

	TableRead *read = palloc(sizeof(TableRead));

	*read = (TableRead){rte->relid, rte->inh, true, walker->through};
	walker->dependencies->reads = lappend(walker->dependencies->reads, read);
	return read;
}

static void
walk_definition(DependencyWalker *walker, Oid relid)
{
	Relation view = relation_open(relid, AccessShareLock);
	Query *definition = view_definition(RelationGetRelid(view));
	DependencyWalker inner = *walker;

	if (view->rd_rel->relkind == RELKIND_MATVIEW)
	{
		inner = walker_through(walker, psprintf("materialized view %s", relation_label(relid)));
		inner.stored = true;
		inner.role = inner.user = view->rd_rel->relowner;
	}
	else
		inner.role = RelationHasSecurityInvoker(view) ? inner.user : view->rd_rel->relowner;
	relation_close(view, NoLock);
	if (walker_first_visit(&inner, RelationRelationId, relid))
		walk_tree(&inner, (Node *) definition);
}

static bool
policy_filters_reads(const RowSecurityPolicy *policy, Oid role)
{
	Datum *roles;
	int count;

	if (policy->polcmd != '*' && policy->polcmd != ACL_SELECT_CHR)
		return false;
	deconstruct_array(policy->roles, OIDOID, sizeof(Oid), true, TYPALIGN_INT, &roles, NULL, &count);
	for (int i = 0; i < count; i++)
		if (DatumGetObjectId(roles[i]) == ACL_ID_PUBLIC ||
		    has_privs_of_role(role, DatumGetObjectId(roles[i])))
			return true;
	return false;
}

static void
walk_policies(DependencyWalker *walker, Oid relid)
{
	if (check_enable_rls(relid, walker->role, true) != RLS_ENABLED ||
	    !walker_first_visit(walker, PolicyRelationId, relid))
		return;

	Relation rel = relation_open(relid, AccessShareLock);
	Oid role = OidIsValid(walker->role) ? walker->role : GetUserId();

	foreach_ptr (RowSecurityPolicy, policy, rel->rd_rsdesc ? rel->rd_rsdesc->policies : NIL)
	{
		if (!policy_filters_reads(policy, role))
			continue;

		DependencyWalker inner =
			walker_through(walker, psprintf("policy \"%s\" on table %s", policy->policy_name,
		                                    relation_label(relid)));

		walk_tree(&inner, (Node *) copyObject(policy->qual));
	}
	relation_close(rel, NoLock);
}

static void
walk_sample(DependencyWalker *walker, const RangeTblEntry *rte)
{
	char *description = psprintf("TABLESAMPLE on %s", relation_label(rte->relid));

	read_of(walker, rte)->plain_columns = false;
	if (rte->tablesample->repeatable == NULL)
		walker_note_volatile(walker, description);
}

static void
walk_relation(DependencyWalker *walker, const RangeTblEntry *rte)
{
	Oid relid = rte->relid;

	if (rte->relkind == RELKIND_VIEW && !list_member_oid(walker->keep, relid))
	{
		walk_definition(walker, relid);
		return;
	}
	read_of(walker, rte);
	if (rte->tablesample != NULL)
		walk_sample(walker, rte);
	if (rte->relkind == RELKIND_MATVIEW)
		walk_definition(walker, relid);
	else if (rte->relkind == RELKIND_SEQUENCE)
		walker_note_blind_spot(walker, psprintf("sequence %s", relation_label(relid)));
	else if (relid == StatisticRelationId || relid == StatisticExtDataRelationId)
		walker_note_blind_spot(walker, psprintf("catalog %s", relation_label(relid)));
	else
		walk_policies(walker, relid);
}

static bool
is_size_estimate(Oid relid, AttrNumber attnum)
{
	return relid == RelationRelationId &&
	       (attnum == InvalidAttrNumber || attnum == Anum_pg_class_reltuples ||
	        attnum == Anum_pg_class_relpages || attnum == Anum_pg_class_relallvisible);
}

/* In a bare expression, a Var may belong to no query in sight. */
static void
walk_column(DependencyWalker *walker, const Var *var)
{
	if (var->varlevelsup >= (Index) list_length(walker->levels))
		return;

	Query *query = list_nth(walker->levels, var->varlevelsup);

	if (var->varno < 1 || var->varno > list_length(query->rtable))
		return;

	RangeTblEntry *rte = rt_fetch(var->varno, query->rtable);

	if (rte->rtekind != RTE_RELATION)
		return;
	if (var->varattno < 0)
		read_of(walker, rte)->plain_columns = false;
	if (is_size_estimate(rte->relid, var->varattno))
		walker_note_blind_spot(walker, "the size estimate in pg_class");
}

static bool walk(Node *node, void *context);

static void
walk_query(DependencyWalker *walker, Query *query)
{
	walker->levels = lcons(query, walker->levels);
	foreach_node (RangeTblEntry, rte, query->rtable)
	{
		if (rte->rtekind == RTE_RELATION)
			walk_relation(walker, rte);

		/* Of a join's columns only those of USING can be expressions. */
		for (int i = 0; rte->rtekind == RTE_JOIN && i < rte->joinmergedcols &&
		                i < list_length(rte->joinaliasvars);
		     i++)
			walk(list_nth(rte->joinaliasvars, i), walker);
	}
	query_tree_walker(query, walk, walker, QTW_IGNORE_JOINALIASES | QTW_EXAMINE_SORTGROUP);
	walker->levels = list_delete_first(walker->levels);
}

/* PostgreSQL's walker raises an error for a node that it does not know. */
static bool
walk(Node *node, void *context)
{
	if (node == NULL)
		return false;
	CHECK_FOR_INTERRUPTS();
	check_stack_depth();
	if (IsA(node, Query))
		walk_query(context, (Query *) node);
	else if (IsA(node, Var))
		walk_column(context, (Var *) node);
	else
	{
		walk_calls(context, node);
		expression_tree_walker(node, walk, context);
	}
	return false;
}

void
walk_tree(DependencyWalker *walker, Node *tree)
{
	DependencyWalker own = *walker;

	own.levels = NIL;
	walk(tree, &own);
}

Dependencies *
dependencies_of(Node *tree, List *keep)
{
	List *visits = NIL;
	DependencyWalker walker = {
		.dependencies = palloc0(sizeof(Dependencies)), .keep = keep, .visits = &visits};

	walk_tree(&walker, tree);
	return walker.dependencies;
}

bool
function_is_self_contained(Oid function)
{
	Dependencies found = {0};
	List *visits = NIL;

	walk_function(&(DependencyWalker){.dependencies = &found, .visits = &visits}, function);
	return found.reads == NIL && found.blind_spot == NULL && found.volatile_call == NULL;
}

Dependencies *
view_dependencies(Oid view, List *keep)
{
	return dependencies_of((Node *) view_definition(view), keep);
}
