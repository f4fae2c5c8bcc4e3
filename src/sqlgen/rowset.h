/* Rows held in memory under a name, and the workspace that owns them. */
#ifndef MDBP_SQLGEN_ROWSET_H
#define MDBP_SQLGEN_ROWSET_H

#include "executor/tuptable.h"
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

/* Receives one row, in the memory context of whoever asked for the rows. False stops them. */
typedef bool (*RowSink)(TupleTableSlot *row, void *arg);

extern Workspace *workspace_begin(void);
extern void workspace_end(Workspace *workspace);

/* The row sets, as the parser and the executor look them up. */
extern QueryEnvironment *workspace_names(const Workspace *workspace);

/* The name is the stem, with a number if it is taken. The descriptor has no dropped columns. */
extern RowSet *rowset_create(Workspace *workspace, const char *stem, TupleDesc desc);
extern void rowset_add(RowSet *rows, Datum *values, bool *nulls);
extern void rowset_clear(RowSet *rows);
extern void rowset_swap(RowSet *a, RowSet *b);
extern int64 rowset_count(const RowSet *rows);
extern void rowset_scan(RowSet *rows, RowSink sink, void *arg);

#endif
