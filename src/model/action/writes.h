/* From an analysed statement to its Writes, whose sources are plain SELECTs. */
#ifndef MDBP_MODEL_ACTION_WRITES_H
#define MDBP_MODEL_ACTION_WRITES_H

#include "model/action/source.h"

/* Usually one Write; one for each row of a VALUES list with DEFAULT. Leaves the statement alone. */
extern List *statement_writes(const ActionSource *source, Query *statement);

/* The VALUES list or SELECT that feeds an INSERT; NULL for a single row. */
extern RangeTblEntry *insert_feed(const Query *insert);

#endif
