/* Making up the rows of new instances. */
#ifndef MDBP_SIMULATE_INPUTS_H
#define MDBP_SIMULATE_INPUTS_H

#include "simulate/instance.h"

/*
 * As the new instance starts, points a foreign key among its inputs at the inserted row that is
 * meant by it; see rows_meant_by. Only within simulation_attempt.
 */
extern void inputs_resolve_references(SimulatedNet *simulated, Instance *instance);

/*
 * Inputs for simulation_new_instance that give another like this new instance or change, under
 * another key. The open inputs were a free choice.
 */
extern Const **inputs_like(Simulation *sim, const Instance *instance, const Bitmapset *open);

#endif
