/* Parsing a rule's text, and refusing what its syntax alone rules out. Reads no catalog. */
#include "postgres.h"

#include "miscadmin.h"
#include "parser/parser.h"

#include "common/compat.h"
#include "common/settings.h"
#include "effects/type_io.h"
#include "model/action/syntax.h"

#define HINT_CONDITION_FORM                                                                        \
	"A condition is one boolean expression, with balanced parentheses and no semicolon."
#define HINT_WRITE_FORM                                                                            \
	"A write is one or more INSERT, UPDATE or DELETE statements, separated by semicolons."

static void
check_select(ActionSource *source, SelectStmt *select)
{
	if (select->lockingClause != NIL)
		refuse(source, exprLocation((Node *) select->fromClause), ERRCODE_FEATURE_NOT_SUPPORTED,
		       "Leave out FOR UPDATE or FOR SHARE: a step is atomic in the model.",
		       "a %s cannot lock rows", source_noun(source));
	if (select->intoClause != NULL)
		refuse(source, exprLocation((Node *) select->intoClause), ERRCODE_FEATURE_NOT_SUPPORTED,
		       "Leave out INTO.", "a %s cannot create a table", source_noun(source));
}

static bool
check_node(Node *node, void *context)
{
	ActionSource *source = context;

	if (node == NULL)
		return false;
	CHECK_FOR_INTERRUPTS();
	if (IsA(node, ParamRef))
		refuse(source, exprLocation(node), ERRCODE_UNDEFINED_PARAMETER,
		       source_is_change_rule(source)
		           ? "Refer to the row's columns as old.column_name or new.column_name."
		           : "Refer to the instance's columns as input.column_name.",
		       "a %s cannot have parameters", source_noun(source));
	if (IsA(node, CommonTableExpr) && !IsA(((CommonTableExpr *) node)->ctequery, SelectStmt))
		refuse(source, exprLocation(node), ERRCODE_FEATURE_NOT_SUPPORTED,
		       "Give each change a statement of its own in the write.",
		       "a %s cannot change data in WITH", source_noun(source));
	if (IsA(node, CurrentOfExpr))
		refuse(source, -1, ERRCODE_FEATURE_NOT_SUPPORTED, "Choose the row by its key.",
		       "a write cannot use WHERE CURRENT OF");
	if (IsA(node, SelectStmt))
		check_select(source, (SelectStmt *) node);
	if (IsA(node, A_Const))
	{
		A_Const *literal = (A_Const *) node;

		if (literal->location >= 0 && !literal->isnull && IsA(&literal->val, String) &&
		    text_names_the_clock(strVal(&literal->val)))
			source->clock_literals = bms_add_member(source->clock_literals, literal->location);
	}
	return raw_expression_tree_walker(node, check_node, context);
}

static List *
parse(ActionSource *source, RawParseMode mode)
{
	if (strlen(source->text) > MAX_TEXT_BYTES)
		refuse(source, -1, ERRCODE_PROGRAM_LIMIT_EXCEEDED,
		       "Keep long lists of values in a table, and long queries in a view.",
		       "the %s is longer than 1 MB", source_noun(source));
	source->syntax_hint = source->kind == ACTION_CONDITION ? HINT_CONDITION_FORM : HINT_WRITE_FORM;

	List *statements = raw_parser(source->text, mode);

	source->syntax_hint = NULL;
	return statements;
}

static void
refuse_empty(const ActionSource *source)
{
	refuse(source, -1, ERRCODE_SYNTAX_ERROR,
	       source_is_change_rule(source) ? "Pass NULL for a rule that has none."
	                                     : "Pass NULL for a transition that has none.",
	       "the %s is empty", source_noun(source));
}

/* PL/pgSQL's grammar for an expression is a SELECT without the keyword, so it allows too much. */
static bool
is_lone_expression(const SelectStmt *select)
{
	return list_length(select->targetList) == 1 &&
	       linitial_node(ResTarget, select->targetList)->name == NULL && !select->distinctClause &&
	       !select->fromClause && !select->whereClause && !select->groupClause &&
	       !select->havingClause && !select->windowClause && !select->sortClause &&
	       !select->limitOffset && !select->limitCount && !select->lockingClause;
}

Node *
syntax_condition(ActionSource *source)
{
	RawStmt *raw = linitial_node(RawStmt, parse(source, RAW_PARSE_PLPGSQL_EXPR));
	SelectStmt *select = castNode(SelectStmt, raw->stmt);

	if (select->targetList == NIL && select->fromClause == NIL && select->whereClause == NULL)
		refuse_empty(source);
	if (!is_lone_expression(select))
		refuse(source, Max(exprLocation((Node *) select->targetList), 0), ERRCODE_SYNTAX_ERROR,
		       "To test a table, write EXISTS (SELECT FROM ... WHERE ...).",
		       "a condition must be a single expression");

	Node *expression = linitial_node(ResTarget, select->targetList)->val;

	check_node(expression, source);
	return expression;
}

static int
statement_location(const ActionSource *source, const RawStmt *raw)
{
	return raw->stmt_location + strspn(source->text + raw->stmt_location, " \t\r\n");
}

RangeVar *
statement_target(const Node *statement)
{
	if (IsA(statement, InsertStmt))
		return ((const InsertStmt *) statement)->relation;
	if (IsA(statement, UpdateStmt))
		return ((const UpdateStmt *) statement)->relation;
	return ((const DeleteStmt *) statement)->relation;
}

List *
statement_assignments(const Node *statement)
{
	const InsertStmt *insert = (const InsertStmt *) statement;

	if (IsA(statement, UpdateStmt))
		return ((const UpdateStmt *) statement)->targetList;
	if (IsA(statement, InsertStmt) && insert->onConflictClause != NULL)
		return insert->onConflictClause->targetList;
	return NIL;
}

static void
require_whole_columns(const ActionSource *source, List *columns)
{
	foreach_node (ResTarget, column, columns)
		if (column->indirection != NIL)
			refuse(source, column->location, ERRCODE_FEATURE_NOT_SUPPORTED,
			       "Build the whole value with ARRAY[...] or ROW(...).",
			       "a write cannot assign to part of column \"%s\"", column->name);
}

List *
syntax_write(ActionSource *source)
{
	List *statements = NIL;

	foreach_node (RawStmt, raw, parse(source, RAW_PARSE_DEFAULT))
	{
		Node *statement = raw->stmt;

		if (!IsA(statement, InsertStmt) && !IsA(statement, UpdateStmt) &&
		    !IsA(statement, DeleteStmt))
			refuse(source, statement_location(source, raw), ERRCODE_FEATURE_NOT_SUPPORTED,
			       HINT_WRITE_FORM, "a write can only INSERT, UPDATE or DELETE");
		if (IsA(statement, InsertStmt))
			require_whole_columns(source, ((InsertStmt *) statement)->cols);
		require_whole_columns(source, statement_assignments(statement));
		check_node(statement, source);
		statements = lappend(statements, statement);
	}
	if (statements == NIL)
		refuse_empty(source);
	return statements;
}
