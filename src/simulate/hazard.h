/* What starting or moving an instance does besides what the model says. */
#ifndef MDBP_SIMULATE_HAZARD_H
#define MDBP_SIMULATE_HAZARD_H

#include "simulate/marking.h"

/* Why the instance's start or move cannot be followed, or NULL. Updates marking->altered. */
extern Doubt *hazard_of_step(TrackedInstance *tracked, Transition *transition);

#endif
