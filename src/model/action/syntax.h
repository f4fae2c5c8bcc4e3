/* Parsing a rule's text, and refusing what its syntax alone rules out. Reads no catalog. */
#ifndef MDBP_MODEL_ACTION_SYNTAX_H
#define MDBP_MODEL_ACTION_SYNTAX_H

#include "model/action/source.h"

/* The raw expression. */
extern Node *syntax_condition(ActionSource *source);

/* One or more InsertStmt, UpdateStmt or DeleteStmt. */
extern List *syntax_write(ActionSource *source);

/* Of such a statement: its table, and the ResTargets of its SET, an upsert's included. */
extern RangeVar *statement_target(const Node *statement);
extern List *statement_assignments(const Node *statement);

#endif
