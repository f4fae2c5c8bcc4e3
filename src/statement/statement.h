/* A check as one SELECT over the live tables, whose single value is the verdict. */
#ifndef MDBP_STATEMENT_STATEMENT_H
#define MDBP_STATEMENT_STATEMENT_H

#include "common/attempt.h"
#include "slice/slice.h"
#include "sqlgen/rowset.h"

/* The SQL, without a semicolon. If no statement can decide the query, NULL and why not. */
extern char *verdict_statement(Slice *slice, Workspace *workspace, TimestampTz as_of,
                               TimestampTz until, Doubt **refusal);

#endif
