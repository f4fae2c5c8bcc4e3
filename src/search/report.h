/* Hands verified plans to the caller of the search, one for each goal. */
#ifndef MDBP_SEARCH_REPORT_H
#define MDBP_SEARCH_REPORT_H

#include "search/plan.h"
#include "search/search.h"

typedef struct Reporter
{
	const System *whole;
	PlanSink sink;
	void *arg;
	MemoryContext sink_context;
	MemoryContext slice_context;
	Verifier *verifier;
	Ints plan;
	bool *reached; /* by goal */
	int nreached;
	bool stopped; /* by the sink */
} Reporter;

extern Reporter *reporter_make(const System *whole, PlanSink sink, void *arg,
                               MemoryContext sink_context);

extern void report_empty_plan(Reporter *reporter, int goal);

/* Reports the targets that hold in a configuration. Returns whether its part has any left open. */
extern bool report_targets(Reporter *reporter, const Config *config);

extern bool report_has_open_target(const Reporter *reporter, const System *part);

#endif
