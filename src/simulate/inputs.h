/* Making up the rows of new instances. */
#ifndef MDBP_SIMULATE_INPUTS_H
#define MDBP_SIMULATE_INPUTS_H

#include "simulate/marking.h"

/* Inputs for simulation_new_instance that give another instance like this new one, under another
 * id. */
extern Const **inputs_like(TrackedInstance *tracked);

#endif
