/* Whether a piece of SQL can be run again as it stands, without being understood. */
#include "postgres.h"

#include "access/transam.h"
#include "miscadmin.h"
#include "utils/lsyscache.h"

#include "datalog/deparse.h"
#include "delta/scope.h"
#include "effects/dependencies.h"

typedef struct ShippingCheck
{
	const Scope *scope;
	int depth; /* query levels entered */
	bool moves;
	bool reads_outer_cte;
	bool reads_outer_values;
	bool untrusted;
} ShippingCheck;

const Scope *
scope_up(const Scope *scope, int levels)
{
	while (levels-- > 0)
		scope = scope->parent;
	return scope;
}

CommonTableExpr *
scope_cte(const Scope *owner, const char *name)
{
	foreach_node (CommonTableExpr, cte, owner->query->cteList)
		if (strcmp(cte->ctename, name) == 0)
			return cte;
	elog(ERROR, "could not find CTE \"%s\"", name);
}

/* A function that reads tables gives the same result later only if they stay the same. */
static bool
reads_only_fixed_tables(const Scope *scope, Node *call)
{
	Dependencies *found = dependencies_of(call, scope->translator->kept_views);

	foreach_ptr (TableRead, read, found->reads)
		if (changes_anything(
				translator_scan(scope->translator, read->relid, read->with_children)->may))
			return false;
	return found->blind_spot == NULL && found->volatile_call == NULL;
}

static bool
is_beyond_trust(Oid function, void *trust)
{
	return *(Trust *) trust != TRUST_ALL &&
	       (function >= FirstNormalObjectId ||
	        (*(Trust *) trust == TRUST_LEAKPROOF && !get_func_leakproof(function) &&
	         strcmp(get_func_name(function), "count") != 0));
}

static bool
may_read_tables(Oid function, void *context pg_attribute_unused())
{
	/* The call may also leave an argument to a default, which is no part of the body. */
	return function >= FirstNormalObjectId || !function_is_self_contained(function);
}

/* The functions of this one node, not those of its arguments. */
bool
calls_are_trusted(const Scope *scope, Node *node)
{
	if (check_functions_in_node(node, is_beyond_trust, &scope->translator->trust))
		return false;
	if (IsA(node, CoerceToDomain))
		return scope->translator->trust == TRUST_ALL && reads_only_fixed_tables(scope, node);
	return !check_functions_in_node(node, may_read_tables, NULL) ||
	       reads_only_fixed_tables(scope, node);
}

static void
inspect_entry(RangeTblEntry *rte, ShippingCheck *inspection)
{
	const Scope *scope = inspection->scope;

	if (rte->rtekind == RTE_RELATION && scope != NULL)
		inspection->moves |= translator_scan(scope->translator, rte->relid, rte->inh)->changes;
	if (rte->rtekind != RTE_CTE || (int) rte->ctelevelsup < inspection->depth)
		return;
	inspection->reads_outer_cte = true;
	if (scope != NULL && !rte->self_reference)
	{
		const Scope *owner = scope_up(scope, (int) rte->ctelevelsup - inspection->depth);

		inspection->moves |= tree_changes(owner, scope_cte(owner, rte->ctename)->ctequery);
	}

	/* Seen from inside its own definition, a recursive CTE's rows are never today's for sure. */
	inspection->untrusted |= rte->self_reference;
}

static bool
inspect(Node *node, void *arg)
{
	ShippingCheck *inspection = arg;

	if (node == NULL)
		return false;
	CHECK_FOR_INTERRUPTS();
	if (IsA(node, RangeTblEntry))
	{
		inspect_entry((RangeTblEntry *) node, inspection);
		return false;
	}
	if (IsA(node, Query))
	{
		inspection->depth++;
		query_tree_walker((Query *) node, inspect, arg, QTW_EXAMINE_RTES_BEFORE);
		inspection->depth--;
		return false;
	}
	inspection->reads_outer_values |=
		(IsA(node, Var) && (int) ((Var *) node)->varlevelsup >= inspection->depth) ||
		(IsA(node, Aggref) && (int) ((Aggref *) node)->agglevelsup >= inspection->depth) ||
		(IsA(node, GroupingFunc) &&
	     (int) ((GroupingFunc *) node)->agglevelsup >= inspection->depth) ||
		(IsA(node, Param) && ((Param *) node)->paramkind == PARAM_EXTERN);
	if (inspection->scope != NULL && !inspection->untrusted)
		inspection->untrusted = !calls_are_trusted(inspection->scope, node);
	return expression_tree_walker(node, inspect, arg);
}

/* The tree is an expression of the scope's level, or a query one level below. */
bool
tree_changes(const Scope *scope, Node *tree)
{
	ShippingCheck inspection = {.scope = scope, .untrusted = true};

	inspect(tree, &inspection);
	return inspection.moves;
}

bool
tree_is_shippable(const Scope *scope, Node *tree, bool even_if_changing)
{
	ShippingCheck inspection = {.scope = scope};

	inspect(tree, &inspection);
	return (even_if_changing || !inspection.moves) && !inspection.reads_outer_cte &&
	       !inspection.untrusted && tree_is_printable(tree);
}

bool
query_stands_alone(Query *query)
{
	ShippingCheck inspection = {.scope = NULL};

	inspect((Node *) query, &inspection);
	return !inspection.reads_outer_values;
}

bool
query_is_self_contained(Query *query)
{
	ShippingCheck inspection = {.scope = NULL};

	inspect((Node *) query, &inspection);
	return !inspection.reads_outer_values && !inspection.reads_outer_cte;
}
