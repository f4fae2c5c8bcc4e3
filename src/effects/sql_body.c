/* The body of a function in SQL, analysed as a call would analyse it. */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/xact.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "executor/functions.h"
#include "miscadmin.h"
#include "parser/analyze.h"
#include "parser/parser.h"
#include "rewrite/rewriteHandler.h"
#include "utils/array.h"
#include "utils/syscache.h"

#include "common/compat.h"
#include "common/subtransaction.h"
#include "effects/functions.h"
#include "effects/sql_body.h"

SavedContext
function_enter(HeapTuple row)
{
	Form_pg_proc form = (Form_pg_proc) GETSTRUCT(row);
	bool no_settings;
	Datum settings = SysCacheGetAttr(PROCOID, row, Anum_pg_proc_proconfig, &no_settings);
	SavedContext outside = {.changed = form->prosecdef || !no_settings};

	if (!outside.changed)
		return outside;
	GetUserIdAndSecContext(&outside.user, &outside.security_context);
	outside.guc_level = NewGUCNestLevel();
	if (form->prosecdef)
		SetUserIdAndSecContext(form->proowner,
		                       outside.security_context | SECURITY_LOCAL_USERID_CHANGE);
	if (!no_settings)
		ProcessGUCArray(DatumGetArrayTypeP(settings), superuser() ? PGC_SUSET : PGC_USERSET,
		                PGC_S_SESSION, GUC_ACTION_SAVE);
	return outside;
}

void
function_leave(SavedContext outside)
{
	if (!outside.changed)
		return;
	AtEOXact_GUC(true, outside.guc_level);
	SetUserIdAndSecContext(outside.user, outside.security_context);
}

static List *
analyse_source(HeapTuple row)
{
	char *source = function_text(row, Anum_pg_proc_prosrc);
	SQLFunctionParseInfoPtr parameters = prepare_sql_fn_parse_info(row, NULL, InvalidOid);
	List *statements = NIL;

	foreach_node (RawStmt, raw, raw_parser(source, RAW_PARSE_DEFAULT))
	{
		if (!IsA(raw->stmt, SelectStmt))
			return NIL;
		statements = lappend(statements, parse_analyze_withcb(raw, source,
		                                                      (ParserSetupHook) sql_fn_parser_setup,
		                                                      parameters, NULL));
	}
	return statements;
}

static bool
is_fault_of_source(int sqlstate)
{
	int category = ERRCODE_TO_CATEGORY(sqlstate);

	return category == ERRCODE_SYNTAX_ERROR_OR_ACCESS_RULE_VIOLATION ||
	       category == ERRCODE_INVALID_SCHEMA_NAME || category == ERRCODE_DATA_EXCEPTION ||
	       category == ERRCODE_FEATURE_NOT_SUPPORTED;
}

typedef struct BodyAnalysis
{
	HeapTuple row;
	List *statements;
} BodyAnalysis;

static void
run_analysis(void *arg)
{
	BodyAnalysis *analysis = arg;

	analysis->statements = analyse_source(analysis->row);
}

/* A body that no longer fits the tables must not fail a query that may never call it. */
static List *
try_analyse_source(HeapTuple row)
{
	BodyAnalysis analysis = {row, NIL};
	ErrorData *error = try_in_subtransaction(run_analysis, &analysis);

	if (error != NULL && !is_fault_of_source(error->sqlerrcode))
		ReThrowError(error);
	return analysis.statements;
}

/* RETURN is stored as one Query, and BEGIN ATOMIC as a list that holds the list of them. */
static List *
stored_statements(const char *stored)
{
	Node *body = stringToNode(stored);
	List *statements = IsA(body, List) ? linitial((List *) body) : list_make1(body);

	foreach_node (Query, statement, statements)
		AcquireRewriteLocks(statement, false, false);
	return statements;
}

static bool
is_polymorphic(Form_pg_proc form)
{
	for (int i = 0; i < form->pronargs; i++)
		if (IsPolymorphicType(form->proargtypes.values[i]))
			return true;
	return false;
}

List *
function_statements(HeapTuple row)
{
	char *stored = function_text(row, Anum_pg_proc_prosqlbody);
	List *statements = NIL;

	if (stored != NULL)
		statements = stored_statements(stored);
	else if (!is_polymorphic((Form_pg_proc) GETSTRUCT(row)) && !IsInParallelMode())
		statements = try_analyse_source(row);
	foreach_node (Query, statement, statements)
		if (statement->commandType != CMD_SELECT || statement->hasModifyingCTE)
			return NIL;
	return statements;
}
