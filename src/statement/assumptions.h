/* What a statement takes from the moment at which it is written, and must test when it runs. */
#ifndef MDBP_STATEMENT_ASSUMPTIONS_H
#define MDBP_STATEMENT_ASSUMPTIONS_H

#include "common/attempt.h"
#include "encode/encoder.h"
#include "sqlgen/script.h"

/* The slice's query with its views expanded, and with a constant wherever it reads the clock. */
extern Query *query_with_fixed_clock(const Slice *slice, TimestampTz now);

/* Why the statement would hold a value that can change unnoticed, or NULL. */
extern Doubt *why_values_would_be_kept(const Slice *slice, Query *query);

/* Adds the CTE "broken_assumption", with a row for each one that no longer holds. */
extern void define_assumptions(Script *script, const Encoder *encoder, Query *query);

#endif
