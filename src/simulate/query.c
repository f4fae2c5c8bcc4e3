/* A part of the report, on a Simulation's present state. */
#include "postgres.h"

#include "simulate/query.h"
#include "simulate/reading.h"
#include "simulate/report.h"

typedef struct QueryRun
{
	Reading *reading;
	RowSink sink;
	void *arg;
	MemoryContext context;
} QueryRun;

static void
run(void *arg)
{
	QueryRun *query = arg;

	reading_prepare(query->reading);
	MemoryContextSwitchTo(query->context);
	statement_run(query->reading->plan.statement, NULL, query->sink, query->arg);
}

bool
simulation_run_query(Simulation *sim, Query *query, RowSink sink, void *arg)
{
	return report_is_faithful(sim) &&
	       simulation_attempt(sim, run,
	                          &(QueryRun){reading_make(sim, query, NULL, NULL, 0), sink, arg,
	                                      CurrentMemoryContext}) == NULL;
}
