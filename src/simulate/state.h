/* The inside of a Simulation, which the files of this folder share. */
#ifndef MDBP_SIMULATE_STATE_H
#define MDBP_SIMULATE_STATE_H

#include "simulate/fingerprint.h"
#include "simulate/simulation.h"

/* How far a value that was filled in for a default is what a real INSERT would store. */
typedef enum Likeness
{
	LIKENESS_EXACT,
	LIKENESS_PRESENT,  /* what it would store now, though not later: a sequence, the clock */
	LIKENESS_UNIQUE,   /* like the real one only in that it equals no other */
	LIKENESS_ARBITRARY /* only in that it is there */
} Likeness;

/* A row that a write added. */
typedef struct AddedRow
{
	Oid relid;
	Row row;
	uint64 serial;         /* never reused, so that caches can tell what a rewind took away */
	MemoryContext context; /* goes when the row does */
	Fingerprint print;     /* without the columns that are worse than LIKENESS_PRESENT */
	Fingerprint outline;   /* without any placeholder */
} AddedRow;

/* A step that was taken, with what undoing it needs. */
typedef struct Event
{
	Step step;
	struct Event *earlier; /* the same instance's previous one */
	int row_count;         /* of the simulation before it */
	int draw_count;
	MemoryContext context; /* of its rows, or NULL */
} Event;

/* A statement whose locks belong to the attempt that planned it; see simulation_attempt. */
typedef struct Prepared
{
	Statement *statement; /* or NULL */
	MemoryContext context;
	uint64 serial;
} Prepared;

struct Simulation
{
	Workspace *workspace;
	Model *model;
	List *transitions;
	Query *report_query;
	TimestampTz as_of;
	TimestampTz until;
	MemoryContext context;
	MemoryContext scratch; /* emptied by the next step, instance or run of the report */

	/* The present state. */
	List *events;
	List *rows;  /* AddedRow */
	List *draws; /* a Counter for each value taken from a sequence */
	Fingerprint rows_print;
	Fingerprint rows_outline;
	Fingerprint places_print;

	/* Prepared on demand. */
	List *markings;
	List *overlays;
	List *targets;
	List *counters;
	List *plans;
	struct SimulatedReport *report;
	uint64 last_serial;
	int instance_count;

	Doubt *doubt;
	Doubt *gap;            /* the latest reason why reality has states that this simulation lacks */
	bool placeholder_read; /* so far, by any statement */
};

/*
 * attempt(), in simulation->scratch. Plans made in an abandoned attempt are forgotten, because
 * their locks are gone.
 */
extern Doubt *simulation_attempt(Simulation *sim, void (*work)(void *), void *arg);

/* Plans, or plans again, the query that build(arg) returns. Only within simulation_attempt. */
extern void simulation_plan(Simulation *sim, Prepared *plan, Query *(*build)(void *), void *arg);

/* Both keep a copy. A doubt is a gap too. */
extern void simulation_note_doubt(Simulation *sim, const Doubt *doubt);
extern void simulation_note_gap(Simulation *sim, const Doubt *gap);

#endif
