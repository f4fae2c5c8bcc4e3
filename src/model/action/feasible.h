/* Refusing a write that its table's constraints would always refuse. */
#ifndef MDBP_MODEL_ACTION_FEASIBLE_H
#define MDBP_MODEL_ACTION_FEASIBLE_H

#include "model/model.h"

extern void require_feasible(const Write *write);

#endif
