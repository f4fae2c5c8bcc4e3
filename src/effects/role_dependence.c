/* Whether a query's result may depend on who runs it, other than by failing for lack of a grant. */
#include "postgres.h"

#include "access/relation.h"
#include "access/transam.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "catalog/access.h"
#include "catalog/parse.h"
#include "common/compat.h"
#include "effects/dependencies.h"
#include "effects/role_dependence.h"

/* The built-in functions that ask who the user is, or what the user may see, begin like this. */
static const char *const personal_prefixes[] = {
	"current_user", "current_setting", "getpgusername", "has_", "pg_", "row_security"};

static bool
function_is_personal(Oid function, void *context pg_attribute_unused())
{
	if (function >= FirstNormalObjectId)
		return func_volatile(function) != PROVOLATILE_IMMUTABLE ||
		       !function_is_self_contained(function);

	const char *name = get_func_name(function);

	for (size_t i = 0; i < lengthof(personal_prefixes); i++)
		if (strncmp(name, personal_prefixes[i], strlen(personal_prefixes[i])) == 0)
			return true;
	return !function_is_self_contained(function);
}

static bool is_personal(Node *node, void *visited);

static bool
view_is_personal(Oid relid, List **visited)
{
	if (list_member_oid(*visited, relid))
		return false;
	*visited = lappend_oid(*visited, relid);

	Relation view = relation_open(relid, AccessShareLock);
	bool security_invoker = RelationHasSecurityInvoker(view);
	Query *definition = view_definition(RelationGetRelid(view));

	relation_close(view, NoLock);
	return security_invoker || is_personal((Node *) definition, visited);
}

static bool
is_personal(Node *node, void *visited)
{
	if (node == NULL)
		return false;
	CHECK_FOR_INTERRUPTS();
	check_stack_depth();
	if (IsA(node, SQLValueFunction))
		return exprType(node) == NAMEOID; /* CURRENT_USER and its kin, but not the clock */
	if (!IsA(node, Query))
		return check_functions_in_node(node, function_is_personal, NULL) ||
		       expression_tree_walker(node, is_personal, visited);
	foreach_node (RangeTblEntry, rte, ((Query *) node)->rtable)
		if (rte->rtekind == RTE_RELATION && rte->relkind == RELKIND_VIEW &&
		    view_is_personal(rte->relid, visited))
			return true;
	return query_tree_walker((Query *) node, is_personal, visited, QTW_IGNORE_JOINALIASES);
}

bool
query_depends_on_role(Query *query)
{
	List *visited = NIL;

	return is_personal((Node *) query, &visited) || OidIsValid(access_filtered_relation(query));
}
