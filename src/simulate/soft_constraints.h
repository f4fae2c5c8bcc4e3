/*
 * Constraints that the model does not impose on a new instance, but that its row had better
 * satisfy: a witness should also run on the real tables.
 */
#ifndef MDBP_SIMULATE_SOFT_CONSTRAINTS_H
#define MDBP_SIMULATE_SOFT_CONSTRAINTS_H

#include "simulate/instance.h"

/* Either a test that should not be false, or a key on which no live row should collide. */
typedef struct SoftConstraint
{
	Bitmapset *columns;
	Calculation *test;
	RowIndex *key;
	List *constants;
} SoftConstraint;

/* A foreign key, with the attribute numbers of the instance columns that end up in it. */
typedef struct InputReference
{
	ForeignKey key;
	char *sql; /* the last query for sample rows, and its result */
	List *samples;
} InputReference;

typedef struct SoftConstraints
{
	List *constraints;
	List *references;
} SoftConstraints;

/* Not within simulation_attempt. */
extern SoftConstraints soft_constraints_of(SimulatedNet *simulated);

/* An error counts as a violation. Not within simulation_attempt. */
extern bool soft_constraint_holds(Simulation *sim, SoftConstraint *constraint, Row row);

/*
 * Some referenced rows that the caller may read and that agree with the row outside the open
 * columns, each a list of its key's values as text. Not within simulation_attempt.
 */
extern List *reference_samples(SimulatedNet *simulated, InputReference *reference, Row row,
                               Bitmapset *open);

#endif
