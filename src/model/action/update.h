/* From an analysed UPDATE, DELETE or ON CONFLICT DO UPDATE to a SELECT of the rows it changes. */
#ifndef MDBP_MODEL_ACTION_UPDATE_H
#define MDBP_MODEL_ACTION_UPDATE_H

#include "model/action/source.h"

/* For an UPDATE or DELETE, which is left alone. NULL if it sets only generated columns. */
extern Write *update_write(const ActionSource *source, const Query *statement);

/* upsert.c. Sets the conflict_columns and on_conflict of a Write made from this INSERT. */
extern void add_conflict_update(const ActionSource *source, const Query *insert, Write *write);

/* Rewrites each SET (a, b) = (SELECT ...) in a target list as one subquery for each column. */
extern List *split_row_assignments(List *assignments);

#endif
