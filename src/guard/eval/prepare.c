/* Finding out how cheaply a query of the model can be run, and what it depends on. */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "executor/executor.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "common/compat.h"
#include "effects/dependencies.h"
#include "guard/eval/footprint.h"
#include "guard/eval/prepared.h"
#include "guard/eval/watch.h"

/* Those of numeric, of enums and between types of time are not marked leakproof, but quote nothing.
 */
static bool
is_comparison(Oid builtin)
{
	static const char *const marks[] = {"_eq_", "_ne_", "_lt_", "_le_", "_gt_", "_ge_"};
	const char *name = psprintf("%s_", get_func_name(builtin));

	for (size_t i = 0; i < lengthof(marks); i++)
		if (strstr(name, marks[i]) != NULL)
			return true;
	return false;
}

/*
 * A function's body may name tables without their schema. The application's search_path must not
 * decide which those are, so they are looked for beside the function, and then in public.
 */
static bool
note_function(Oid function, void *context)
{
	PreparedQuery *prepared = context;

	if (function >= FirstNormalObjectId)
		prepared->sandbox.search_path = psprintf(
			"%s, %s", quote_identifier(get_namespace_name(get_func_namespace(function))),
			prepared->sandbox.search_path ? prepared->sandbox.search_path : "public, pg_temp");
	if (function >= FirstNormalObjectId ||
	    !(get_func_leakproof(function) || is_comparison(function)))
		prepared->is_harmless = false;
	return false;
}

static bool
cannot_fail_by_itself(const Node *node)
{
	switch (nodeTag(node))
	{
		case T_SubLink:
			return ((const SubLink *) node)->subLinkType != EXPR_SUBLINK &&
			       ((const SubLink *) node)->subLinkType != ARRAY_SUBLINK &&
			       ((const SubLink *) node)->subLinkType != ROWCOMPARE_SUBLINK;
		case T_Query:
			return ((const Query *) node)->limitCount == NULL &&
			       ((const Query *) node)->limitOffset == NULL;
		case T_RangeTblEntry:
			return ((const RangeTblEntry *) node)->rtekind == RTE_JOIN ||
			       ((const RangeTblEntry *) node)->relkind == RELKIND_RELATION ||
			       ((const RangeTblEntry *) node)->relkind == RELKIND_PARTITIONED_TABLE;
		case T_ArrayExpr:
			return !((const ArrayExpr *) node)->multidims;
		case T_ArrayCoerceExpr:
		case T_BooleanTest:
		case T_BoolExpr:
		case T_CaseExpr:
		case T_CaseTestExpr:
		case T_CoalesceExpr:
		case T_Const:
		case T_DistinctExpr:
		case T_FromExpr:
		case T_FuncExpr:
		case T_JoinExpr:
		case T_List:
		case T_NullTest:
		case T_OpExpr:
		case T_Param:
		case T_RangeTblRef:
		case T_RelabelType:
		case T_ScalarArrayOpExpr:
		case T_TargetEntry:
		case T_Var:
			return true;
		default:
			return false;
	}
}

static bool
examine(Node *node, void *context)
{
	PreparedQuery *prepared = context;

	if (node == NULL)
		return false;
	if (IsA(node, Param) && ((Param *) node)->paramkind == PARAM_EXTERN)
	{
		prepared->parameters = bms_add_member(prepared->parameters, ((Param *) node)->paramid);
		prepared->types[((Param *) node)->paramid - 1] = ((Param *) node)->paramtype;
	}
	prepared->is_harmless &= cannot_fail_by_itself(node);
	check_functions_in_node(node, note_function, prepared);
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, examine, context, QTW_EXAMINE_RTES_BEFORE);
	return !IsA(node, RangeTblEntry) && expression_tree_walker(node, examine, context);
}

static bool
contains_domain(Node *node, void *context)
{
	return node != NULL &&
	       (IsA(node, CoerceToDomain) || expression_tree_walker(node, contains_domain, context));
}

static bool
is_bare_expression(const Query *query)
{
	return query->rtable == NIL && !query->hasSubLinks && !query->hasAggs &&
	       !query->hasTargetSRFs && !query->hasWindowFuncs && query->jointree->quals == NULL &&
	       query->limitCount == NULL && query->limitOffset == NULL &&
	       list_length(query->targetList) == 1;
}

PreparedQuery *
prepared_make(Query *query, bool is_condition, const Sandbox *sandbox, int width, int row_count)
{
	PreparedQuery *prepared = palloc(sizeof(PreparedQuery));
	Dependencies *dependencies = dependencies_of((Node *) query, NIL);

	*prepared =
		(PreparedQuery){.query = query,
	                    .sandbox = *sandbox,
	                    .width = width,
	                    .clock = width * row_count + 1,
	                    .reads_data = dependencies->reads != NIL || dependencies->blind_spot,
	                    .footprint = query_footprint(query, is_condition),
	                    .is_harmless = true};
	foreach_ptr (TableRead, read, dependencies->reads)
	{
		watch_relation(read->relid);
		if (read->through == NULL && read->plain_columns &&
		    get_rel_relkind(read->relid) != RELKIND_FOREIGN_TABLE)
			prepared->tables = lappend(prepared->tables, read);
	}
	prepared->types = palloc0(
		(prepared->clock + OVERLAY_PARAMETERS * list_length(prepared->tables)) * sizeof(Oid));
	examine((Node *) query, prepared);

	/* The state of a domain's constraint or of a user's function is good for one transaction. */
	if (is_bare_expression(query) && prepared->sandbox.search_path == NULL &&
	    !contains_domain((Node *) query->targetList, NULL))
	{
		prepared->expression = ExecInitExpr(
			expression_planner(linitial_node(TargetEntry, query->targetList)->expr), NULL);
		prepared->sandbox.keeps_settings = true;
	}
	return prepared;
}
