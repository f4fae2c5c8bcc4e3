/* Planning generated SQL, whose shapes the planner's estimates are not made for. */
#ifndef MDBP_SQLGEN_PLANNING_H
#define MDBP_SQLGEN_PLANNING_H

#include "nodes/parsenodes.h"
#include "nodes/plannodes.h"

/* The query is rewritten, and is used up. With small inputs any quickly found plan will do. */
extern PlannedStmt *plan_generated(Query *query, const char *source, int options,
                                   bool small_inputs);

#endif
