/* Keeping a process that no longer fits its instances from failing the checks it cannot affect. */
#ifndef MDBP_MODEL_FAULTS_H
#define MDBP_MODEL_FAULTS_H

#include "model/model.h"
#include "model/store.h"

/* Raises an error if a place seems to be an enum label that has been renamed. */
extern void require_known_labels(const Process *process, List *transition_rows);

/* What loading the process would raise for a column or label that has changed, or NULL. */
extern ErrorData *process_fault(const ProcessRow *row, List *transition_rows);

/* Change rules that may do all that the process could, and whose actions raise its fault. */
extern List *stand_in_rules(const ProcessRow *row, List *transition_rows, ErrorData *fault);

#endif
