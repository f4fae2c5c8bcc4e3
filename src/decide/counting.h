/* Proving that pending rows are too few or too small to pass a HAVING or enter a top N. */
#ifndef MDBP_DECIDE_COUNTING_H
#define MDBP_DECIDE_COUNTING_H

#include "decide/check.h"

/* Whether the model lets the rows that may be added be counted at all. Reads no data. */
extern bool counting_applies(Check *check);

/* These two may give up, so they are run in an attempt. */
extern bool counting_proves_result(Check *check);

/*
 * A rule whose head is like a row of the result, with unknown terms but for the group's keys. The
 * rows of today that match it stay as they are. NULL if none is known to.
 */
extern Rule *counting_stable_rows(Check *check);

#endif
