/* Running a plan only for as long as it stays within a number of rows. */
#ifndef MDBP_SQLGEN_METER_H
#define MDBP_SQLGEN_METER_H

#include "executor/execdesc.h"

/* Runs a started plan. Gives up at the deadline, or after this many rows in this process. */
extern void run_metered(QueryDesc *desc, int64 max_rows);

#endif
