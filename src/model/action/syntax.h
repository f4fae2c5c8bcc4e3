/* Parsing a rule's text, and refusing what its syntax alone rules out. Reads no catalog. */
#ifndef MDBP_MODEL_ACTION_SYNTAX_H
#define MDBP_MODEL_ACTION_SYNTAX_H

#include "model/action/source.h"

/* The raw expression. */
extern Node *syntax_condition(ActionSource *source);

/* One or more InsertStmt. */
extern List *syntax_write(ActionSource *source);

#endif
