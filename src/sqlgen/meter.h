/* Running a plan only for as long as it stays within a number of rows. */
#ifndef MDBP_SQLGEN_METER_H
#define MDBP_SQLGEN_METER_H

#include "executor/execdesc.h"

/* Runs a started, non-parallel plan. Gives up once its scans and joins have returned this many
 * rows. */
extern void run_metered(QueryDesc *desc, int64 max_rows);

#endif
