/* A rule must depend on nothing but its parameters, the clock among them, and permanent tables. */
#ifndef MDBP_MODEL_ACTION_PURITY_H
#define MDBP_MODEL_ACTION_PURITY_H

#include "model/action/source.h"

/*
 * Raises an error if the analysed tree, or a view beneath it, reads the clock or calls a volatile
 * function, or if the tree itself reads the session's state or names a temporary object.
 */
extern void require_purity(const ActionSource *source, Node *tree);

/* Raises the error for reading the clock if a date or time would be read from this value. */
extern void require_timeless_text(const ActionSource *source, const Const *value, int location);

#endif
