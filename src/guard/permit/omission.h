/* Telling that a step has left out one of its INSERTs. */
#ifndef MDBP_GUARD_PERMIT_OMISSION_H
#define MDBP_GUARD_PERMIT_OMISSION_H

#include "model/model.h"

/*
 * A condition on the step's input: the write has a row that neither collides with a present one nor
 * equals it, and so cannot have been skipped. NULL for a write of which that cannot be told.
 */
extern Expr *omission_condition(const Write *write);

#endif
