/* From a rule's text to checked trees, under the settings in force. Executes nothing. */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "parser/analyze.h"
#include "parser/parse_coerce.h"
#include "parser/parse_collate.h"
#include "parser/parse_expr.h"
#include "parser/parsetree.h"
#include "rewrite/rewriteManip.h"
#include "storage/lmgr.h"
#include "utils/lsyscache.h"

#include "common/compat.h"
#include "common/settings.h"
#include "effects/clock.h"
#include "model/action/analyze.h"
#include "model/action/input.h"
#include "model/action/purity.h"
#include "model/action/settings_dependence.h"
#include "model/action/syntax.h"
#include "model/action/update.h"

Query *
make_select(List *targets)
{
	Query *query = makeNode(Query);

	query->commandType = CMD_SELECT;
	query->querySource = QSRC_ORIGINAL;
	query->canSetTag = true;
	query->jointree = makeFromExpr(NIL, NULL);
	query->targetList = targets;
	query->hasSubLinks = checkExprHasSubLink((Node *) targets);
	return query;
}

static void
require_single_value(ActionSource *source, const ParseState *pstate, Node *expression)
{
	if (pstate->p_hasAggs || pstate->p_hasWindowFuncs)
		refuse(
			source,
			pstate->p_hasAggs ? locate_agg_of_level(expression, 0) : locate_windowfunc(expression),
			ERRCODE_GROUPING_ERROR, "Put it in a subquery, as in (SELECT count(*) FROM ...) > 0.",
			"an aggregate or window function in a condition needs a table to range over");
	if (pstate->p_hasTargetSRFs)
		refuse(source, exprLocation(pstate->p_last_srf), ERRCODE_FEATURE_NOT_SUPPORTED,
		       "Put it in a subquery, as in EXISTS (SELECT FROM ... WHERE ...).",
		       "a condition cannot return a set");
}

static Query *
analyze_condition(ActionSource *source)
{
	ParseState *pstate = input_parse_state(source);
	Node *expression = transformExpr(pstate, syntax_condition(source), EXPR_KIND_SELECT_TARGET);

	require_single_value(source, pstate, expression);
	expression = coerce_to_boolean(pstate, expression, "condition");
	assign_expr_collations(pstate, expression);
	free_parsestate(pstate);
	return make_select(list_make1(makeTargetEntry((Expr *) expression, 1, "condition", false)));
}

static void
require_table(const ActionSource *source, const Query *query, const RangeVar *name)
{
	const RangeTblEntry *target = rt_fetch(query->resultRelation, query->rtable);

	if (target->relkind == RELKIND_RELATION || target->relkind == RELKIND_PARTITIONED_TABLE)
		return;
	if (query->commandType != CMD_INSERT || query->onConflict != NULL)
		refuse(source, name->location, ERRCODE_WRONG_OBJECT_TYPE,
		       "Change the table of this database that holds the rows.",
		       "a write cannot update or delete from \"%s\", which is not a table", name->relname);
	if (target->relkind != RELKIND_FOREIGN_TABLE)
		refuse(source, name->location, ERRCODE_WRONG_OBJECT_TYPE,
		       "Insert into the table that holds the rows.",
		       "a write cannot insert into \"%s\", which is not a table", name->relname);
}

static Query *
analyze_statement(ActionSource *source, Node *statement)
{
	ParseState *pstate = input_parse_state(source);
	Query *query = transformStmt(pstate, statement);
	Oid target = rt_fetch(query->resultRelation, query->rtable)->relid;

	free_parsestate(pstate);

	/* Nothing will be written, and the parser's lock would hold up CREATE INDEX. */
	LockRelationOid(target, AccessShareLock);
	UnlockRelationOid(target, RowExclusiveLock);

	/* A plain INSERT skips the rows that collide with present ones anyway. */
	if (query->onConflict != NULL && query->onConflict->action == ONCONFLICT_NOTHING)
		query->onConflict = NULL;

	require_table(source, query, statement_target(statement));
	if (query->returningList != NIL)
		refuse(source, exprLocation((Node *) query->returningList), ERRCODE_FEATURE_NOT_SUPPORTED,
		       "Leave out RETURNING: nothing receives the rows.", "a write cannot return rows");
	if (query->commandType == CMD_UPDATE)
		query->targetList = split_row_assignments(query->targetList);
	if (query->onConflict != NULL)
		query->onConflict->onConflictSet = split_row_assignments(query->onConflict->onConflictSet);
	return query;
}

List *
action_analyze(ActionSource *source)
{
	List *queries = NIL;

	if (source->kind == ACTION_CONDITION)
		queries = list_make1(analyze_condition(source));
	else
		foreach_ptr (Node, statement, syntax_write(source))
		{
			CHECK_FOR_INTERRUPTS();
			queries = lappend(queries, analyze_statement(source, statement));
		}
	queries = (List *) replace_clock_calls((Node *) queries, input_clock(source->net));
	require_purity(source, (Node *) queries);
	return queries;
}

List *
action_analyze_stored(ActionSource *source)
{
	int level = neutral_settings_begin();

	setting_override("TimeZone", "UTC");

	List *queries = action_analyze(source);

	neutral_settings_end(level);
	require_independence(source, (Node *) queries);
	return queries;
}
