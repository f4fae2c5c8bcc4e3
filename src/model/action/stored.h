/* Reading a transition's stored rules. See also transition_action in model.h. */
#ifndef MDBP_MODEL_ACTION_STORED_H
#define MDBP_MODEL_ACTION_STORED_H

#include "model/model.h"

/* Sets the targets of a transition that has a write, or raises an error that names it. */
extern void transition_find_targets(Transition *transition);

#endif
