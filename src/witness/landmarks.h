/* Walking instances to the transitions that a derivation needs. */
#ifndef MDBP_WITNESS_LANDMARKS_H
#define MDBP_WITNESS_LANDMARKS_H

#include "witness/witness.h"

/* Meets as many landmarks as it can, never undoing one for another. Whether it met them all. */
extern bool landmarks_follow(Simulation *sim, List *landmarks, int *steps_left);

#endif
