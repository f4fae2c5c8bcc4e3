/* A rule must depend on nothing but its parameters, the clock among them, and permanent tables. */
#include "postgres.h"

#include "access/table.h"
#include "catalog/namespace.h"
#include "catalog/pg_class.h"
#include "catalog/pg_proc.h"
#include "miscadmin.h"
#include "rewrite/rewriteHandler.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "common/compat.h"
#include "effects/builtins.h"
#include "model/action/purity.h"
#include "model/action/settings_dependence.h"
#include "model/action/syntax.h"

#define HINT_CLOCK "Call now() or CURRENT_DATE in the rule's own text, and pass the value on."

typedef struct PurityCheck
{
	const ActionSource *source;
	Node *node;  /* the one whose functions are being checked */
	Oid view;    /* the one being looked into, or InvalidOid in the rule's own text */
	List *views; /* all that were looked into */
} PurityCheck;

static void
refuse_impurity(const PurityCheck *inspection, const char *deed, const char *hint)
{
	bool in_view = OidIsValid(inspection->view);

	ereport(ERROR, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
	        errmsg("a %s cannot %s", source_noun(inspection->source), deed),
	        in_view ? errdetail("It does so through view \"%s\".", get_rel_name(inspection->view))
	                : source_position(inspection->source, exprLocation(inspection->node)),
	        errhint("%s", hint));
}

static void
refuse_clock(const PurityCheck *inspection)
{
	refuse_impurity(inspection, "read the clock in this way", HINT_CLOCK);
}

/* A view is the same for the report and the model, so what it reads of the session is let be. */
static void
refuse_session_state(const PurityCheck *inspection)
{
	if (!OidIsValid(inspection->view))
		refuse_impurity(inspection, "depend on the session that runs it",
		                "Keep the value in a column of the instance, or in a table.");
}

static void
refuse_temporary(const PurityCheck *inspection, const char *kind, const char *name)
{
	refuse_impurity(inspection, psprintf("use temporary %s \"%s\"", kind, name),
	                "The model outlives this session, so it needs permanent objects.");
}

static bool
check_function(Oid function, void *context)
{
	const PurityCheck *inspection = context;
	FunctionEffects effects = function_effects(function);

	if (effects & EFFECTS_CLOCK)
		refuse_clock(inspection);
	switch (function)
	{
		case F_TIMETZ_TIME:          /* takes today's offset */
		case F_TIMEZONE_TEXT_TIMETZ: /* likewise */
			refuse_clock(inspection);
			break;
		case F_CURRENT_SETTING_TEXT:
		case F_CURRENT_SETTING_TEXT_BOOL:
		case F_CURRENT_SCHEMA:
		case F_CURRENT_SCHEMAS:
		case F_CURRENT_USER:
		case F_SESSION_USER:
#if PG_VERSION_NUM >= 160000
		case F_SYSTEM_USER:
#endif
		case F_GETPGUSERNAME:
		case F_PG_BACKEND_PID:
		case F_TXID_CURRENT:
		case F_PG_CURRENT_XACT_ID:
			refuse_session_state(inspection);
			break;
		default:
			break;
	}
	if ((effects & EFFECTS_VOLATILE) || func_volatile(function) == PROVOLATILE_VOLATILE)
		refuse_impurity(inspection,
		                psprintf("call volatile function %s()", get_func_name(function)),
		                "Leave a generated value to the column's default, and declare a function "
		                "STABLE if it is.");
	if (!is_builtin(function) && isAnyTempNamespace(get_func_namespace(function)))
		refuse_temporary(inspection, "function", get_func_name(function));
	return false;
}

static void
check_value_function(const PurityCheck *inspection, const SQLValueFunction *function)
{
	if (type_holds_time(function->type))
		refuse_clock(inspection);
	refuse_session_state(inspection);
}

void
require_timeless_text(const ActionSource *source, const Const *value, int location)
{
	if (value_names_the_clock(value))
		refuse(source, location, ERRCODE_INVALID_OBJECT_DEFINITION, HINT_CLOCK,
		       "a %s cannot read the clock in this way", source_noun(source));
}

/* Analysis has already turned 'today' into a date, so only its location gives it away. */
static bool
is_clock_literal(const PurityCheck *inspection, const Const *value)
{
	return !OidIsValid(inspection->view) && value->location >= 0 &&
	       bms_is_member(value->location, inspection->source->clock_literals) &&
	       type_holds_time(value->consttype);
}

static bool inspect(Node *node, void *context);

static void
inspect_relation(PurityCheck *inspection, const RangeTblEntry *rte)
{
	if (get_rel_persistence(rte->relid) == RELPERSISTENCE_TEMP)
		refuse_temporary(inspection, "relation", get_rel_name(rte->relid));
	if (rte->relkind != RELKIND_VIEW || list_member_oid(inspection->views, rte->relid))
		return;

	Relation view = table_open(rte->relid, AccessShareLock);
	Query *definition = copyObjectImpl(get_view_query(view));
	Oid outer = inspection->view;

	table_close(view, NoLock);
	inspection->views = lappend_oid(inspection->views, rte->relid);
	inspection->view = rte->relid;
	inspect((Node *) definition, inspection);
	inspection->view = outer;
}

static bool
inspect(Node *node, void *context)
{
	PurityCheck *inspection = context;

	if (node == NULL)
		return false;
	CHECK_FOR_INTERRUPTS();
	check_stack_depth();
	inspection->node = node;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, inspect, context, QTW_EXAMINE_RTES_BEFORE);
	if (IsA(node, RangeTblEntry))
	{
		if (((RangeTblEntry *) node)->rtekind == RTE_RELATION)
			inspect_relation(inspection, (RangeTblEntry *) node);
		return false;
	}
	if (IsA(node, SQLValueFunction))
		check_value_function(inspection, (SQLValueFunction *) node);
	if ((IsA(node, Const) && is_clock_literal(inspection, (Const *) node)) ||
	    (IsA(node, CoerceViaIO) && is_clock_cast((CoerceViaIO *) node)))
		refuse_clock(inspection);
	if (IsA(node, TableSampleClause) && ((TableSampleClause *) node)->repeatable == NULL)
		refuse_impurity(inspection, "take a random sample", "Leave out TABLESAMPLE.");
	check_functions_in_node(node, check_function, context);
	return expression_tree_walker(node, inspect, context);
}

void
require_purity(const ActionSource *source, Node *tree)
{
	inspect(tree, &(PurityCheck){.source = source});
}
