/*
 * The privileges that a check needs.
 *
 * This follows views as the rewriter would, but leaves the rewriter itself for last: it raises an
 * error under row_security = off, where a check may only want to learn that rows are hidden.
 */
#include "postgres.h"

#include "access/relation.h"
#include "catalog/objectaddress.h"
#include "miscadmin.h"
#include "rewrite/rewriteHandler.h"
#include "utils/acl.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/rls.h"

#include "catalog/access.h"
#include "catalog/parse.h"
#include "common/compat.h"

typedef struct AccessCheck
{
	bool require; /* raise 42501 for a missing privilege */
	Oid filtered; /* the first relation under row security */
	int view_depth;
	List *visited; /* views: what each one's definition needs does not depend on who uses it */
} AccessCheck;

static bool inspect(Node *node, void *context);

/* The relation cache has already marked a definition's entries with the role that they act as. */
static void
inspect_relation(Oid relid, Oid role, AccessCheck *check)
{
	if (!OidIsValid(check->filtered) && check_enable_rls(relid, role, true) == RLS_ENABLED)
		check->filtered = relid;
	if (get_rel_relkind(relid) != RELKIND_VIEW || list_member_oid(check->visited, relid))
		return;
	check->visited = lappend_oid(check->visited, relid);

	Query *definition = view_definition(relid);

	check->view_depth++;
	inspect((Node *) definition, check);
	check->view_depth--;
}

static bool
require_execute(Oid function, void *context pg_attribute_unused())
{
	AclResult result = compat_execute_aclcheck(function);

	if (result != ACLCHECK_OK)
		aclcheck_error(result, OBJECT_FUNCTION, get_func_name(function));
	return false;
}

static bool
inspect(Node *node, void *context)
{
	AccessCheck *check = context;

	if (node == NULL)
		return false;
	CHECK_FOR_INTERRUPTS();
	check_stack_depth();
	if (!IsA(node, Query))
	{
		/* A view's unused columns and a type's input and output functions need no privilege. */
		if (check->require && check->view_depth == 0 && !IsA(node, CoerceViaIO))
			check_functions_in_node(node, require_execute, NULL);
		return expression_tree_walker(node, inspect, context);
	}

	Query *query = (Query *) node;

	if (check->require)
		compat_check_permissions(query);
	foreach_node (RangeTblEntry, rte, query->rtable)
		if (rte->rtekind == RTE_RELATION)
			inspect_relation(rte->relid, compat_acting_role(query, rte), check);
	return query_tree_walker(query, inspect, context, QTW_IGNORE_JOINALIASES);
}

void
access_require_query(Query *query)
{
	AccessCheck check = {.require = true};

	inspect((Node *) query, &check);
	if (!OidIsValid(check.filtered))
		return;

	/* Policies may read further tables, and only the rewriter knows which of them apply. */
	Query *copy = copyObject(query);

	copy->canSetTag = true;
	AcquireRewriteLocks(copy, true, false);
	check.view_depth++;
	inspect(linitial(QueryRewrite(copy)), &check);
}

static bool
may_select(Oid relid)
{
	return pg_class_aclcheck(relid, GetUserId(), ACL_SELECT) == ACLCHECK_OK;
}

bool
access_reads_everything(Oid relid)
{
	return may_select(relid) ||
	       pg_attribute_aclcheck_all(relid, GetUserId(), ACL_SELECT, ACLMASK_ALL) == ACLCHECK_OK;
}

/* As for count(*), reading no column in particular needs the right to read some column. */
static bool
may_select_columns(Oid relid, Bitmapset *columns)
{
	if (bms_is_empty(columns))
		return pg_attribute_aclcheck_all(relid, GetUserId(), ACL_SELECT, ACLMASK_ANY) ==
		       ACLCHECK_OK;
	if (bms_is_member(InvalidAttrNumber, columns))
		return access_reads_everything(relid);
	foreach_member (attnum, columns)
		if (pg_attribute_aclcheck(relid, attnum, GetUserId(), ACL_SELECT) != ACLCHECK_OK)
			return false;
	return true;
}

void
access_require_columns(Oid relid, Bitmapset *columns)
{
	if (!may_select(relid) && !may_select_columns(relid, columns))
		aclcheck_error(ACLCHECK_NO_PRIV, get_relkind_objtype(get_rel_relkind(relid)),
		               get_rel_name(relid));
	inspect_relation(relid, InvalidOid, &(AccessCheck){.require = true});
}

Oid
access_filtered_relation(Query *query)
{
	AccessCheck check = {0};

	inspect((Node *) query, &check);
	return check.filtered;
}

Oid
access_filtered_scan(Oid relid)
{
	AccessCheck check = {0};

	inspect_relation(relid, InvalidOid, &check);
	return check.filtered;
}
