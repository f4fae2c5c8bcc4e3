/*
 * Running SELECTs read-only on the active snapshot, over live tables and rows held in memory.
 *
 * Statements skip the executor's privilege checks: query/access.h has checked the report and the
 * model as written, and regenerated SQL no longer goes through their views.
 */
#ifndef MDBP_STATEMENT_H
#define MDBP_STATEMENT_H

#include "executor/tuptable.h"
#include "nodes/params.h"
#include "nodes/parsenodes.h"
#include "utils/queryenvironment.h"
#include "utils/tuplestore.h"

/* Owns the row sets of one check, so that they outlive an abandoned attempt. */
typedef struct Workspace Workspace;

/* Rows that statements read under a name, as they would a table. They spill beyond work_mem. */
typedef struct RowSet
{
	Workspace *workspace;
	const char *name; /* needs no quoting */
	TupleDesc desc;
	EphemeralNamedRelation relation;
} RowSet;

typedef struct Statement Statement;

/* Receives one row, in the memory context of statement_run's caller. False stops the statement. */
typedef bool (*RowSink)(TupleTableSlot *row, void *arg);

extern Workspace *workspace_begin(void);
extern void workspace_end(Workspace *workspace);

/* The name is the stem, with a number if it is taken. The descriptor has no dropped columns. */
extern RowSet *rowset_create(Workspace *workspace, const char *stem, TupleDesc desc);
extern void rowset_add(RowSet *rows, Datum *values, bool *nulls);
extern void rowset_clear(RowSet *rows);
extern void rowset_swap(RowSet *a, RowSet *b);
extern int64 rowset_count(const RowSet *rows);
extern void rowset_scan(RowSet *rows, RowSink sink, void *arg);

/* Analyses generated SQL, in which every name outside pg_catalog is qualified. */
extern Query *statement_analyze(Workspace *workspace, const char *sql, List *parameter_types);

/* Rewrites and plans a copy of an analysed SELECT, for the row sets' present sizes. */
extern Statement *statement_plan(Workspace *workspace, Query *query, bool allow_parallel);

/*
 * The same for a SELECT with a LIMIT that may well find no row at all. The sink must enforce the
 * limit, and may be passed a row twice.
 */
extern Statement *statement_plan_search(Workspace *workspace, Query *query);

/* Makes the statement give up when its work is out of all proportion to what it reads. */
extern Statement *statement_within_budget(Statement *statement);

/* Runs it, any number of times. A sink must not change a row set that the statement reads. */
extern void statement_run(Statement *statement, ParamListInfo params, RowSink sink, void *arg);
extern bool statement_has_rows(Statement *statement, ParamListInfo params);

/* Analyses, plans and runs SQL that has no parameters. */
extern void sql_run(Workspace *workspace, const char *sql, RowSink sink, void *arg);
extern bool sql_has_rows(Workspace *workspace, const char *sql);

#endif
