/*
 * Running SELECTs read-only on the active snapshot, over live tables and rows held in memory.
 *
 * Statements skip the executor's privilege checks: catalog/access.h has checked the report and the
 * model as written, and regenerated SQL no longer goes through their views.
 */
#ifndef MDBP_SQLGEN_STATEMENT_H
#define MDBP_SQLGEN_STATEMENT_H

#include "nodes/params.h"
#include "nodes/parsenodes.h"

#include "sqlgen/rowset.h"

typedef struct Statement Statement;

/* Analyses generated SQL, in which every name outside pg_catalog is qualified. */
extern Query *statement_analyze(Workspace *workspace, const char *sql, List *parameter_types);

/* Rewrites and plans a copy of an analysed SELECT, for the row sets' present sizes. */
extern Statement *statement_plan(Workspace *workspace, Query *query, bool allow_parallel);

/*
 * The same for a SELECT with a LIMIT that may well find no row at all. The sink must enforce the
 * limit.
 */
extern Statement *statement_plan_search(Workspace *workspace, Query *query);

/* The planner's estimate for running to the end, as when a LIMIT is never reached. */
extern Cost statement_cost(const Statement *statement);

/* Makes the statement give up when its work is out of all proportion to what it reads. */
extern Statement *statement_within_budget(Statement *statement);

/* Runs it, any number of times. A sink must not change a row set that the statement reads. */
extern void statement_run(Statement *statement, ParamListInfo params, RowSink sink, void *arg);
extern bool statement_has_rows(Statement *statement, ParamListInfo params);

/* Analyses, plans and runs SQL that has no parameters. */
extern void sql_run(Workspace *workspace, const char *sql, RowSink sink, void *arg);
extern bool sql_has_rows(Workspace *workspace, const char *sql);

#endif
