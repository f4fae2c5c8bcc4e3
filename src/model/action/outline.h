/* What a stored write may change, from its text alone. Needs no privilege. */
#ifndef MDBP_MODEL_ACTION_OUTLINE_H
#define MDBP_MODEL_ACTION_OUTLINE_H

#include "model/model.h"

/*
 * A Write without a source for each statement, and two for an upsert. If missing_ok, a statement
 * whose table does not exist has none.
 */
extern List *stored_write_outlines(const char *write, const char *transition, bool missing_ok);

extern Write *outline_make(CmdType command, Oid target, List *columns);

/* The attribute numbers of all columns, for an UPDATE of which nothing more is known. */
extern List *all_columns(Oid relid);

#endif
