/* From an analysed INSERT to the rows that it offers, as plain SELECTs. */
#ifndef MDBP_MODEL_ACTION_WRITES_H
#define MDBP_MODEL_ACTION_WRITES_H

#include "model/action/source.h"

/* A list of Write: one, or one per row of a VALUES list that uses DEFAULT. Leaves insert alone. */
extern List *insert_writes(const ActionSource *source, Query *insert);

/* The VALUES list or SELECT that feeds an INSERT; NULL for a single row. */
extern RangeTblEntry *insert_feed(const Query *insert);

#endif
