/* From the text of a report to its analysed tree, refusing all but one read-only SELECT. */
#include "postgres.h"

#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "parser/analyze.h"
#include "parser/parser.h"
#include "tcop/utility.h"

#include "catalog/parse.h"
#include "common/compat.h"
#include "common/settings.h"

#define REPORT_HINT "Pass exactly one SELECT, TABLE or VALUES statement."

/* Positions refer to the report's text, not to the statement that the client sent. */
static void
point_into_report(void *text)
{
	int position = geterrposition();

	if (position > 0)
	{
		errposition(0);
		internalerrposition(position);
		internalerrquery(text);
	}
}

/* A statement's recorded location is just after the previous semicolon. */
static int
statement_start(ParseState *pstate, const RawStmt *statement)
{
	int location = statement->stmt_location;

	return location + strspn(pstate->p_sourcetext + location, " \t\r\n\f");
}

static void
refuse_locking(ParseState *pstate, const SelectStmt *select)
{
	const LockingClause *clause = linitial(select->lockingClause);

	/* The clause has no location of its own, so point at what it locks. */
	ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
	        errmsg("a query to check cannot use %s", LCS_asString(clause->strength)),
	        errhint("Remove the locking clause."),
	        parser_errposition(pstate,
	                           exprLocation((Node *) (clause->lockedRels ? clause->lockedRels
	                                                                     : select->fromClause))));
}

/* Works on the raw tree, where everything still has its location. */
static bool
refuse_effects(Node *node, void *pstate)
{
	if (node == NULL)
		return false;
	CHECK_FOR_INTERRUPTS();
	if (IsA(node, ParamRef))
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_PARAMETER),
		        errmsg("there is no parameter $%d", ((ParamRef *) node)->number),
		        errhint("Write the value into the query, for example with format() and %%L."),
		        parser_errposition(pstate, ((ParamRef *) node)->location));
	if (IsA(node, CommonTableExpr) && !IsA(((CommonTableExpr *) node)->ctequery, SelectStmt))
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
		        errmsg("a query to check cannot modify data in WITH"),
		        errhint("Use only SELECT, TABLE or VALUES in WITH."),
		        parser_errposition(pstate, ((CommonTableExpr *) node)->location));
	if (IsA(node, SelectStmt))
	{
		SelectStmt *select = (SelectStmt *) node;

		if (select->intoClause != NULL)
			ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			        errmsg("a query to check cannot use SELECT INTO"),
			        errhint("Remove the INTO clause."),
			        parser_errposition(pstate, select->intoClause->rel->location));
		if (select->lockingClause != NIL)
			refuse_locking(pstate, select);
	}
	return raw_expression_tree_walker(node, refuse_effects, pstate);
}

static RawStmt *
only_select(ParseState *pstate)
{
	List *statements = raw_parser(pstate->p_sourcetext, RAW_PARSE_DEFAULT);

	if (statements == NIL)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR), errmsg("the query is empty"),
		        errhint(REPORT_HINT));
	if (list_length(statements) > 1)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
		        errmsg("the query holds more than one statement"), errhint(REPORT_HINT),
		        parser_errposition(pstate, statement_start(pstate, lsecond(statements))));

	RawStmt *statement = linitial(statements);

	if (!IsA(statement->stmt, SelectStmt))
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
		        errmsg("%s is not a query that can be checked", CreateCommandName(statement->stmt)),
		        errhint(REPORT_HINT),
		        parser_errposition(pstate, statement_start(pstate, statement)));
	refuse_effects(statement->stmt, pstate);
	return statement;
}

Query *
report_parse(const char *text)
{
	if (strnlen(text, MAX_TEXT_BYTES + 1) > MAX_TEXT_BYTES)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
		        errmsg("the query is longer than %d bytes", MAX_TEXT_BYTES),
		        errhint("Move long lists of values into a table."));

	ParseState *pstate = make_parsestate(NULL);
	ErrorContextCallback callback = {.previous = error_context_stack,
	                                 .callback = point_into_report,
	                                 .arg = unconstify(char *, text)};

	pstate->p_sourcetext = text;
	error_context_stack = &callback;

	Query *query = transformTopLevelStmt(pstate, only_select(pstate));

	error_context_stack = callback.previous;
	free_parsestate(pstate);
	views_refuse_locking(query);
	return query;
}
