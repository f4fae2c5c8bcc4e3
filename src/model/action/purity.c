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

#include "catalog/parse.h"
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
refuse_impurity(const PurityCheck *check, const char *deed, const char *hint)
{
	bool in_view = OidIsValid(check->view);

	ereport(ERROR, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
	        errmsg("a %s cannot %s", source_noun(check->source), deed),
	        in_view ? errdetail("It does so through view \"%s\".", get_rel_name(check->view))
	                : source_position(check->source, exprLocation(check->node)),
	        errhint("%s", hint));
}

static void
refuse_clock(const PurityCheck *check)
{
	refuse_impurity(check, "read the clock in this way", HINT_CLOCK);
}

/* A view is the same for the report and the model, so what it reads of the session is let be. */
static void
refuse_session_state(const PurityCheck *check)
{
	if (!OidIsValid(check->view))
		refuse_impurity(check, "depend on the session that runs it",
		                "Keep the value in a column of the instance, or in a table.");
}

static void
refuse_temporary(const PurityCheck *check, const char *kind, const char *name)
{
	refuse_impurity(check, psprintf("use temporary %s \"%s\"", kind, name),
	                "The model outlives this session, so it needs permanent objects.");
}

static bool
check_function(Oid function, void *context)
{
	const PurityCheck *check = context;
	FunctionEffects effects = function_effects(function);

	if (effects & EFFECTS_CLOCK)
		refuse_clock(check);
	switch (function)
	{
		case F_TIMETZ_TIME:          /* takes today's offset */
		case F_TIMEZONE_TEXT_TIMETZ: /* likewise */
			refuse_clock(check);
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
			refuse_session_state(check);
			break;
		default:
			break;
	}
	if ((effects & EFFECTS_VOLATILE) || func_volatile(function) == PROVOLATILE_VOLATILE)
		refuse_impurity(check, psprintf("call volatile function %s()", get_func_name(function)),
		                "Leave a generated value to the column's default, and declare a function "
		                "STABLE if it is.");
	if (!is_builtin(function) && isAnyTempNamespace(get_func_namespace(function)))
		refuse_temporary(check, "function", get_func_name(function));
	return false;
}

static void
check_value_function(const PurityCheck *check, const SQLValueFunction *function)
{
	if (type_holds_time(function->type))
		refuse_clock(check);
	refuse_session_state(check);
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
is_clock_literal(const PurityCheck *check, const Const *value)
{
	return !OidIsValid(check->view) && value->location >= 0 &&
	       bms_is_member(value->location, check->source->clock_literals) &&
	       type_holds_time(value->consttype);
}

static bool inspect(Node *node, void *context);

static void
inspect_relation(PurityCheck *check, const RangeTblEntry *rte)
{
	if (get_rel_persistence(rte->relid) == RELPERSISTENCE_TEMP)
		refuse_temporary(check, "relation", get_rel_name(rte->relid));
	if (rte->relkind != RELKIND_VIEW || list_member_oid(check->views, rte->relid))
		return;

	Query *definition = view_definition(rte->relid);
	Oid outer = check->view;

	check->views = lappend_oid(check->views, rte->relid);
	check->view = rte->relid;
	inspect((Node *) definition, check);
	check->view = outer;
}

static bool
inspect(Node *node, void *context)
{
	PurityCheck *check = context;

	if (node == NULL)
		return false;
	CHECK_FOR_INTERRUPTS();
	check_stack_depth();
	check->node = node;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, inspect, context, QTW_EXAMINE_RTES_BEFORE);
	if (IsA(node, RangeTblEntry))
	{
		if (((RangeTblEntry *) node)->rtekind == RTE_RELATION)
			inspect_relation(check, (RangeTblEntry *) node);
		return false;
	}
	if (IsA(node, SQLValueFunction))
		check_value_function(check, (SQLValueFunction *) node);
	if ((IsA(node, Const) && is_clock_literal(check, (Const *) node)) ||
	    (IsA(node, CoerceViaIO) && is_clock_cast((CoerceViaIO *) node)))
		refuse_clock(check);
	if (IsA(node, TableSampleClause) && ((TableSampleClause *) node)->repeatable == NULL)
		refuse_impurity(check, "take a random sample", "Leave out TABLESAMPLE.");
	check_functions_in_node(node, check_function, context);
	return expression_tree_walker(node, inspect, context);
}

void
require_purity(const ActionSource *source, Node *tree)
{
	inspect(tree, &(PurityCheck){.source = source});
}
