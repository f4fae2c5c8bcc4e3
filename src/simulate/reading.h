/* A condition, the source of a write or the report, run on a Simulation's present state. */
#ifndef MDBP_SIMULATE_READING_H
#define MDBP_SIMULATE_READING_H

#include "simulate/overlay.h"
#include "simulate/usage.h"

typedef struct Source
{
	ScanUsage *usage;
	Overlay *overlay;

	/* What the plan provides for. */
	bool spliced;
	Marking *moved;
	int64 row_limit;
} Source;

typedef struct Reading
{
	Simulation *sim;
	const char *subject; /* begins a sentence, such as: The query */
	bool is_report;
	Query *query;
	Dependencies *dependencies;
	List *sources; /* one for each scan */
	bool order_matters;
	Oid filtered; /* a table whose row security the expanded views may apply wrongly */
	Prepared plan;
} Reading;

/* Not within simulation_attempt. The subject of the report is NULL. */
extern Reading *reading_make(Simulation *sim, Query *query, const char *subject);

/*
 * Readies reading->plan for the present state, or gives up if its result could be unlike the real
 * one. Only within simulation_attempt.
 */
extern void reading_prepare(Reading *reading);

/* Makes the prepared plan read just the live rows, until it is prepared again. */
extern void reading_show_live_rows(Reading *reading);

/* Of the changes that it can see, and of the starts and moves among them; zero for none. */
extern Fingerprint reading_fingerprint(Reading *reading);
extern Fingerprint reading_instances_print(Reading *reading);

/* Whether the scan's result depends on the places of the tied instances. */
extern bool source_reads_places(Source *source, Tie *tie);

#endif
