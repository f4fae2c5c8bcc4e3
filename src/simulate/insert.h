/* One INSERT of a step, on paper. */
#ifndef MDBP_SIMULATE_INSERT_H
#define MDBP_SIMULATE_INSERT_H

#include "simulate/state.h"

typedef struct SimulatedInsert SimulatedInsert;

/* Not within simulation_attempt. */
extern SimulatedInsert *insert_make(Simulation *sim, Write *write, const char *subject);

/* Adds rows in the given memory. False if a constraint fails. Only within simulation_attempt. */
extern bool insert_run(SimulatedInsert *insert, ParamListInfo input, MemoryContext context);

/* Whether its failing with an error on paper shows that it must fail in the database. */
extern bool insert_fails_surely(SimulatedInsert *insert);

#endif
