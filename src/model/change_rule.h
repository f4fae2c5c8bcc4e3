/* From a row of mdbp_change to a process of one transition; see model.h. */
#ifndef MDBP_MODEL_CHANGE_RULE_H
#define MDBP_MODEL_CHANGE_RULE_H

#include "model/model.h"
#include "model/store.h"

/* Analyses nothing. Raises an error if the rule's table is missing, or is none. */
extern Transition *change_rule_load(const ChangeRow *row);

/* The same for a table and columns that are already known. The net has no number yet. */
extern Transition *change_rule_make(const ChangeRow *row, Write *outline);

/* The rule's one Write. Raises an error if the table cannot be changed in that way. */
extern Write *change_rule_write(const Transition *rule);

#endif
