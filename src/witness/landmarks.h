/* Walking actors to the transitions that a derivation needs. */
#ifndef MDBP_WITNESS_LANDMARKS_H
#define MDBP_WITNESS_LANDMARKS_H

#include "witness/witness.h"

/* Meets as many leads as it can, never undoing one for another. Whether it met them all. */
extern bool leads_follow(World *world, List *leads, int *steps_left);

#endif
