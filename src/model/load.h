/*
 * The steps of model_load, for callers that want part of the model or carry on after a fault.
 * A step that raises an error leaves the model as it was.
 */
#ifndef MDBP_MODEL_LOAD_H
#define MDBP_MODEL_LOAD_H

#include "model/model.h"
#include "model/store.h"

/* The relation that a catalog row names, or InvalidOid. Takes no lock and raises no error. */
extern Oid stored_relation(const char *name);
extern Oid process_row_instances(const ProcessRow *row);

extern Process *model_add_process(Model *model, const ProcessRow *row);

/* NULL if there is none of that name. */
extern Process *model_find_process(const Model *model, const char *name);

/* A NULL process is an error: the row has been orphaned. */
extern Transition *process_add_transition(Process *process, const TransitionRow *row);

/* Rules are numbered after the nets, so they come last. */
extern Transition *model_add_change_rule(Model *model, Transition *rule);

#endif
