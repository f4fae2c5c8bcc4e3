/* Reading a transition's stored rules. See also transition_rules in model.h. */
#ifndef MDBP_RULE_STORED_H
#define MDBP_RULE_STORED_H

#include "model/model.h"

/* Sets the targets of a transition that has a write, from the names in its text alone. */
extern void transition_find_targets(Transition *transition);

#endif
