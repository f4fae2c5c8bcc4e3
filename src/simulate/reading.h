/* A condition, the source of a write or the report, run on a Simulation's present state. */
#ifndef MDBP_SIMULATE_READING_H
#define MDBP_SIMULATE_READING_H

#include "simulate/projection.h"
#include "simulate/splice.h"
#include "simulate/usage.h"

/* One scan of a relation. */
typedef struct Source
{
	ScanUsage *usage;
	Overlay *overlay;
	ProjectedOverlay *projection; /* on the columns that it reads */

	/* What the plan provides for. */
	bool spliced;
	SpliceShape shape;
	int64 row_limit;
} Source;

typedef struct Reading
{
	Simulation *sim;
	const char *subject; /* begins a sentence, such as: The query */
	bool is_report;
	Query *query;
	Dependencies *dependencies;
	List *sources;
	Usage usage;
	Oid filtered; /* a table whose row security the expanded views may apply wrongly */
	uint64 serial;
	Prepared plan;
} Reading;

/*
 * For SQL of the net's transitions; neither is given for the report. The last key_width columns of
 * the result only identify rows. Not within simulation_attempt.
 */
extern Reading *reading_make(Simulation *sim, Query *query, const Net *net, const char *subject,
                             int key_width);

/*
 * Readies reading->plan for the present state, or gives up if its result could be unlike the real
 * one. Only within simulation_attempt.
 */
extern void reading_prepare(Reading *reading);

/* Makes the prepared plan read just the live rows, until it is prepared again. */
extern void reading_show_live_rows(Reading *reading);

/* Of the changes that it can see; zero for none. */
extern Fingerprint reading_fingerprint(Reading *reading);

/* Whether a condition is true. Answers are remembered. Only within simulation_attempt. */
extern bool reading_holds(Reading *condition, ParamListInfo parameters);

#endif
