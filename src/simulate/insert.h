/* One INSERT of a step, on paper. */
#ifndef MDBP_SIMULATE_INSERT_H
#define MDBP_SIMULATE_INSERT_H

#include "simulate/state.h"

typedef struct Insert Insert;

/* Not within world_attempt. */
extern Insert *insert_make(World *world, Write *write, const char *subject);

/* Adds rows in the given memory. False if a constraint fails. Only within world_attempt. */
extern bool insert_run(Insert *insert, ParamListInfo input, MemoryContext context);

/* Whether its failing with an error on paper shows that it must fail in the database. */
extern bool insert_fails_surely(Insert *insert);

#endif
