/*
 * The state of a simulation: a log of changes to single rows, which is undone from its end. A start
 * is an insertion like any other, and a move an update.
 */
#ifndef MDBP_SIMULATE_LOG_H
#define MDBP_SIMULATE_LOG_H

#include "simulate/target.h"

typedef struct LogEntry
{
	Target *target;
	const RowVersion *before; /* NULL for an insertion */
	const RowVersion *after;  /* NULL for a deletion */
	MemoryContext context;    /* goes when the entry does */
	Fingerprint state;        /* see log_fingerprint */
	const Accuracy *former_accuracy;
} LogEntry;

/*
 * Adds a change to the step being tried, with a copy of the row. The accuracy is that of its
 * columns, or NULL if the change makes none inexact.
 */
extern void log_append(Target *target, const RowVersion *before, const Row *after,
                       const Accuracy *accuracy);

/* Undoes the changes since there were that many. */
extern void log_rewind(Simulation *sim, int length);

/* Of the net change to the relevant columns: a row that comes back leaves no trace in it. */
extern Fingerprint log_fingerprint(Simulation *sim);

static inline LogEntry *
log_entry(Simulation *sim, int position)
{
	return list_nth(sim->log, position);
}

#endif
