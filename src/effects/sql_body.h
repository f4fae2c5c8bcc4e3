/* The body of a function in SQL, analysed as a call would analyse it. */
#ifndef MDBP_EFFECTS_SQL_BODY_H
#define MDBP_EFFECTS_SQL_BODY_H

#include "access/htup.h"
#include "nodes/pg_list.h"

/* What to restore after a function's SET clauses and SECURITY DEFINER. An error restores it too. */
typedef struct SavedContext
{
	bool changed;
	int guc_level;
	Oid user;
	int security_context;
} SavedContext;

/* The row is the function's in pg_proc. */
extern SavedContext function_enter(HeapTuple row);
extern void function_leave(SavedContext outside);

/*
 * Its statements as a list of Query, not rewritten, or NIL unless all are SELECTs that can be
 * analysed without knowing the call. Use between the two functions above.
 */
extern List *function_statements(HeapTuple row);

#endif
