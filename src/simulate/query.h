/* A part of the report, on a Simulation's present state. */
#ifndef MDBP_SIMULATE_QUERY_H
#define MDBP_SIMULATE_QUERY_H

#include "simulate/simulation.h"

/*
 * Like simulation_run_report, for a query that reads no more than the report does. A failure is not
 * noted as a doubt, since the report itself may still run.
 */
extern bool simulation_run_query(Simulation *sim, Query *query, RowSink sink, void *arg);

#endif
