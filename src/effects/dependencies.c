/* The walk of a survey: the tables that a tree reads, behind views and policies too. */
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
surveyor_first_visit(Surveyor *surveyor, Oid catalog, Oid object)
{
	bool indirect = surveyor->through != NULL;

	foreach_ptr (Visit, visit, *surveyor->visits)
		if (visit->object == object && visit->catalog == catalog && visit->user == surveyor->user &&
		    visit->role == surveyor->role && visit->indirect == indirect &&
		    visit->stored == surveyor->stored)
			return false;

	Visit *visit = palloc(sizeof(Visit));

	*visit = (Visit){catalog, object, surveyor->user, surveyor->role, indirect, surveyor->stored};
	*surveyor->visits = lappend(*surveyor->visits, visit);
	return true;
}

/* The outermost description is kept, since that is the one that the user's query mentions. */
Surveyor
surveyor_through(const Surveyor *surveyor, const char *description)
{
	Surveyor inner = *surveyor;

	if (inner.through == NULL)
		inner.through = description;
	return inner;
}

void
surveyor_note_blind_spot(Surveyor *surveyor, const char *description)
{
	if (surveyor->survey->blind_spot == NULL)
		surveyor->survey->blind_spot = description;
}

void
surveyor_note_volatile(Surveyor *surveyor, const char *description)
{
	if (surveyor->survey->volatile_call == NULL && !surveyor->stored)
		surveyor->survey->volatile_call = description;
}

static TableRead *
read_of(Surveyor *surveyor, const RangeTblEntry *rte)
{
	foreach_ptr (TableRead, read, surveyor->survey->reads)
		if (read->relid == rte->relid && read->with_children == rte->inh &&
		    (read->through == NULL) == (surveyor->through == NULL))
			return read;

	TableRead *read = palloc(sizeof(TableRead));

	*read = (TableRead){rte->relid, rte->inh, true, surveyor->through};
	surveyor->survey->reads = lappend(surveyor->survey->reads, read);
	return read;
}

static void
survey_definition(Surveyor *surveyor, Oid relid)
{
	Relation view = relation_open(relid, AccessShareLock);
	Query *definition = view_definition(view);
	Surveyor inner = *surveyor;

	if (view->rd_rel->relkind == RELKIND_MATVIEW)
	{
		inner = surveyor_through(surveyor, psprintf("materialized view %s", relation_label(relid)));
		inner.stored = true;
		inner.role = inner.user = view->rd_rel->relowner;
	}
	else
		inner.role = RelationHasSecurityInvoker(view) ? inner.user : view->rd_rel->relowner;
	relation_close(view, NoLock);
	if (surveyor_first_visit(&inner, RelationRelationId, relid))
		survey_tree(&inner, (Node *) definition);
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
survey_policies(Surveyor *surveyor, Oid relid)
{
	if (check_enable_rls(relid, surveyor->role, true) != RLS_ENABLED ||
	    !surveyor_first_visit(surveyor, PolicyRelationId, relid))
		return;

	Relation rel = relation_open(relid, AccessShareLock);
	Oid role = OidIsValid(surveyor->role) ? surveyor->role : GetUserId();

	foreach_ptr (RowSecurityPolicy, policy, rel->rd_rsdesc ? rel->rd_rsdesc->policies : NIL)
	{
		if (!policy_filters_reads(policy, role))
			continue;

		Surveyor inner =
			surveyor_through(surveyor, psprintf("policy \"%s\" on table %s", policy->policy_name,
		                                        relation_label(relid)));

		survey_tree(&inner, (Node *) copyObject(policy->qual));
	}
	relation_close(rel, NoLock);
}

static void
survey_sample(Surveyor *surveyor, const RangeTblEntry *rte)
{
	char *description = psprintf("TABLESAMPLE on %s", relation_label(rte->relid));

	read_of(surveyor, rte)->plain_columns = false;
	if (rte->tablesample->repeatable == NULL)
		surveyor_note_volatile(surveyor, description);
}

static void
survey_relation(Surveyor *surveyor, const RangeTblEntry *rte)
{
	Oid relid = rte->relid;

	if (rte->relkind == RELKIND_VIEW && !list_member_oid(surveyor->keep, relid))
	{
		survey_definition(surveyor, relid);
		return;
	}
	read_of(surveyor, rte);
	if (rte->tablesample != NULL)
		survey_sample(surveyor, rte);
	if (rte->relkind == RELKIND_MATVIEW)
		survey_definition(surveyor, relid);
	else if (rte->relkind == RELKIND_SEQUENCE)
		surveyor_note_blind_spot(surveyor, psprintf("sequence %s", relation_label(relid)));
	else if (relid == StatisticRelationId || relid == StatisticExtDataRelationId)
		surveyor_note_blind_spot(surveyor, psprintf("catalog %s", relation_label(relid)));
	else
		survey_policies(surveyor, relid);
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
survey_column(Surveyor *surveyor, const Var *var)
{
	if (var->varlevelsup >= (Index) list_length(surveyor->levels))
		return;

	Query *query = list_nth(surveyor->levels, var->varlevelsup);

	if (var->varno < 1 || var->varno > list_length(query->rtable))
		return;

	RangeTblEntry *rte = rt_fetch(var->varno, query->rtable);

	if (rte->rtekind != RTE_RELATION)
		return;
	if (var->varattno < 0)
		read_of(surveyor, rte)->plain_columns = false;
	if (is_size_estimate(rte->relid, var->varattno))
		surveyor_note_blind_spot(surveyor, "the size estimate in pg_class");
}

static bool walk(Node *node, void *context);

static void
survey_query(Surveyor *surveyor, Query *query)
{
	surveyor->levels = lcons(query, surveyor->levels);
	foreach_node (RangeTblEntry, rte, query->rtable)
	{
		if (rte->rtekind == RTE_RELATION)
			survey_relation(surveyor, rte);

		/* Of a join's columns only those of USING can be expressions. */
		for (int i = 0; rte->rtekind == RTE_JOIN && i < rte->joinmergedcols &&
		                i < list_length(rte->joinaliasvars);
		     i++)
			walk(list_nth(rte->joinaliasvars, i), surveyor);
	}
	query_tree_walker(query, walk, surveyor, QTW_IGNORE_JOINALIASES | QTW_EXAMINE_SORTGROUP);
	surveyor->levels = list_delete_first(surveyor->levels);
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
		survey_query(context, (Query *) node);
	else if (IsA(node, Var))
		survey_column(context, (Var *) node);
	else
	{
		survey_calls(context, node);
		expression_tree_walker(node, walk, context);
	}
	return false;
}

void
survey_tree(Surveyor *surveyor, Node *tree)
{
	Surveyor own = *surveyor;

	own.levels = NIL;
	walk(tree, &own);
}

Survey *
survey(Node *tree, List *keep)
{
	List *visits = NIL;
	Surveyor surveyor = {.survey = palloc0(sizeof(Survey)), .keep = keep, .visits = &visits};

	survey_tree(&surveyor, tree);
	return surveyor.survey;
}

bool
function_is_self_contained(Oid function)
{
	Survey found = {0};
	List *visits = NIL;

	survey_function(&(Surveyor){.survey = &found, .visits = &visits}, function);
	return found.reads == NIL && found.blind_spot == NULL && found.volatile_call == NULL;
}
