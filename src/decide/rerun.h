/*
 * Running a large report again after each execution that is tried, at the cost of the groups that
 * the execution touches: incremental view maintenance, with today's groups kept in memory.
 */
#ifndef MDBP_DECIDE_RERUN_H
#define MDBP_DECIDE_RERUN_H

#include "decide/check.h"

typedef struct Rerun Rerun;

/*
 * Computes today's groups, the first time. NULL if the report is small or has no such groups, and
 * must be run as a whole.
 */
extern Rerun *rerun_of(Check *check);

/* Whether its rows are just those of the report: no tie or sum of floats may come out otherwise. */
extern bool rerun_is_exact(const Rerun *rerun);

/* Today's rows of the groups of split_report. */
extern RowSet *rerun_groups(const Rerun *rerun);

/* The rows of today, and those in the simulation's present state. False if that failed. */
extern void rerun_today(Rerun *rerun, RowSink sink, void *arg);
extern bool rerun_present(Rerun *rerun, RowSink sink, void *arg);

/* The same answer as simulation_result_differs. */
extern bool rerun_result_differs(Check *check);

#endif
