/* What the functions that take a query have in common. */
#ifndef MDBP_API_REQUEST_H
#define MDBP_API_REQUEST_H

#include "fmgr.h"

#include "decide/check.h"

/* Passed as the position of "until" by a function that has none. */
#define NO_UNTIL (-1)

/* Parses the query, which is the first argument, and slices the model for it. */
extern Check *request_begin(FunctionCallInfo fcinfo, int until_position, int as_of_position);

/* check_decide, with a warning if the verdict is NULL. */
extern Verdict request_decide(Check *check);

/* Adds a row to the result of a set-returning function that has called InitMaterializedSRF. */
extern void request_add_row(FunctionCallInfo fcinfo, Datum *values, bool *nulls);

/* The result of a function with OUT parameters. */
extern Datum request_one_row(FunctionCallInfo fcinfo, Datum *values, bool *nulls);

/* Raises 42501 if values from the model's tables would tell the caller more than a view does. */
extern void request_require_direct_access(const Check *check, const char *what);

#endif
