/* The table mdbp_observation, which holds what record mode has seen in committed transactions. */
#ifndef MDBP_DRAFT_RECORDING_H
#define MDBP_DRAFT_RECORDING_H

#include "nodes/pg_list.h"

/* Adds a list of Observation, just before a commit. Never waits, and fails only for a cancel. */
extern void recording_add(List *observations);

/* All of them, with one shape possibly repeated. Raises 42501 unless the caller may read the table.
 */
extern List *recording_read(void);

#endif
