/* What a table must offer before the model can write to it. */
#ifndef MDBP_MODEL_ACTION_TARGET_H
#define MDBP_MODEL_ACTION_TARGET_H

#include "catalog/table.h"

/* The columns that identify a row: those of table_row_key, or else an instance's id; or NIL. */
extern List *target_key(const Table *table);

/* The columns that no UPDATE may set: those, and the id of an instance. */
extern List *identifying_columns(const Table *table);

/* The key for an UPDATE of these columns, or a DELETE: an error if there is none, or it is set. */
extern List *require_key(const Table *table, List *set_columns);

#endif
