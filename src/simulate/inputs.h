/* Making up the rows of new instances. */
#ifndef MDBP_SIMULATE_INPUTS_H
#define MDBP_SIMULATE_INPUTS_H

#include "simulate/marking.h"

/* Inputs for world_new_actor that give another instance like this new one, under another id. */
extern Const **recruit_inputs_like(Member *member);

#endif
