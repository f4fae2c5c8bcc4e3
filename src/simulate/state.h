/* The inside of a Simulation, which the files of this folder share. */
#ifndef MDBP_SIMULATE_STATE_H
#define MDBP_SIMULATE_STATE_H

#include "simulate/fingerprint.h"
#include "simulate/simulation.h"

/* A step that was taken, with what undoing it needs. */
typedef struct Event
{
	Step step;
	struct Event *earlier; /* the same instance's previous one */
	int log_length;        /* of the simulation before it */
	int draw_count;
	MemoryContext context; /* of the rows that it logged */
	bool wrote;            /* it changed a row, other than by starting or moving its instance */
	bool realistic;        /* it and all before it are; see simulation_is_realistic */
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
	bool enforces_references;
	MemoryContext context;
	MemoryContext scratch; /* emptied by the next step, instance or run of the report */

	/* The present state. */
	List *events;
	Event *current; /* the step that is being tried, or NULL */
	List *log;      /* LogEntry */
	List *draws;    /* a Counter for each value taken from a sequence or a volatile default */

	/* Prepared on demand. */
	List *nets; /* SimulatedNet */
	List *targets;
	List *overlays;
	List *counters;
	List *plans;
	List *column_reads;     /* see relevance.c */
	HTAB *known_conditions; /* see reading_holds */
	struct SimulatedReport *report;

	uint64 last_serial;
	int instance_count;
	int64 attempt_count; /* a measure of the work done */
	bool write_failed;
	Doubt *doubt;
	Doubt *gap;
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

/* A copy of the list if it has at most limit members; otherwise its first few, with a gap noted. */
extern List *simulation_sample(Simulation *sim, List *list, int limit, int sample_size);

extern Doubt *doubt_over_shared_ids(void);
extern Doubt *doubt_over_states(void);

/* Notes why an attempt failed, if it did. An error is a gap unless the database must raise it too.
 */
extern void simulation_note_failure(Simulation *sim, const Doubt *failure, bool error_is_sure);

#endif
