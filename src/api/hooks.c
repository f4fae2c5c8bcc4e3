/*
 * mdbp.warn_unstable: finding the client's own SELECTs.
 *
 * They are known by where their rows go. That needs no count of nesting, which would cost something
 * with the setting off, and would be wrong in the statement that loads the library.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "tcop/utility.h"
#include "tcop/pquery.h"
#include "utils/snapmgr.h"

#include "api/warn.h"
#include "common/compat.h"
#include "common/settings.h"

static ExecutorRun_hook_type next_run;
static ProcessUtility_hook_type next_utility;

/* Where the client's EXECUTE, while it runs, collects its rows. */
static DestReceiver *execute_receiver;

static bool
only_reads(const QueryDesc *query)
{
	return query->operation == CMD_SELECT && !query->plannedstmt->hasModifyingCTE &&
	       query->plannedstmt->rowMarks == NIL;
}

static bool
goes_to_client(const QueryDesc *query)
{
	return query->dest->mydest == DestRemote || query->dest->mydest == DestRemoteExecute ||
	       query->dest == execute_receiver;
}

/* A driver can run a cursor's portal directly, but DECLARE has answered for it. */
static bool
is_cursor(const QueryDesc *query)
{
	return query->dest != execute_receiver && ActivePortal != NULL &&
	       ActivePortal->queryDesc == query && ActivePortal->cplan == NULL &&
	       ActivePortal->name[0] != '\0';
}

/* The check comes second, so that a query that fails gets none and the time left is known. */
static void
run_and_warn(COMPAT_RUN_PARAMETERS)
{
	bool watched = mdbp_warn_unstable && !query->already_executed && goes_to_client(query) &&
	               only_reads(query) && !is_cursor(query);

	next_run(COMPAT_RUN_ARGUMENTS);
	if (watched)
		warn_if_unstable(&(ClientSelect){query->sourceText, query->plannedstmt->stmt_location,
		                                 query->plannedstmt->stmt_len, query->params});
}

static void
warn_of_cursor(const PlannedStmt *statement, const char *source)
{
	Portal cursor = GetPortalByName(((DeclareCursorStmt *) statement->utilityStmt)->portalname);

	if (cursor == NULL || cursor->queryDesc == NULL || !only_reads(cursor->queryDesc))
		return;
	PushActiveSnapshot(cursor->queryDesc->snapshot);
	warn_if_unstable(&(ClientSelect){source, statement->stmt_location, statement->stmt_len,
	                                 cursor->queryDesc->params});
	PopActiveSnapshot();
}

static void
process_and_warn(PlannedStmt *statement, const char *source, bool read_only_tree,
                 ProcessUtilityContext context, ParamListInfo params, QueryEnvironment *environment,
                 DestReceiver *receiver, QueryCompletion *completion)
{
	NodeTag watched = mdbp_warn_unstable && context == PROCESS_UTILITY_TOPLEVEL
	                      ? nodeTag(statement->utilityStmt)
	                      : T_Invalid;

	if (watched != T_ExecuteStmt)
	{
		next_utility(statement, source, read_only_tree, context, params, environment, receiver,
		             completion);
		if (watched == T_DeclareCursorStmt)
			warn_of_cursor(statement, source);
		return;
	}
	execute_receiver = receiver;
	PG_TRY();
	{
		next_utility(statement, source, read_only_tree, context, params, environment, receiver,
		             completion);
	}
	PG_FINALLY();
	{
		execute_receiver = NULL;
	}
	PG_END_TRY();
}

void
hooks_install(void)
{
	next_run = ExecutorRun_hook ? ExecutorRun_hook : standard_ExecutorRun;
	ExecutorRun_hook = run_and_warn;
	next_utility = ProcessUtility_hook ? ProcessUtility_hook : standard_ProcessUtility;
	ProcessUtility_hook = process_and_warn;
}
