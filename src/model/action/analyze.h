/* From a rule's text to checked trees, under the settings in force. Executes nothing. */
#ifndef MDBP_MODEL_ACTION_ANALYZE_H
#define MDBP_MODEL_ACTION_ANALYZE_H

#include "model/action/source.h"

/*
 * For a condition one SELECT of a boolean; for a write its statements, without ON CONFLICT DO
 * NOTHING. The clock is a parameter.
 */
extern List *action_analyze(ActionSource *source);

/* The same for stored text, which must not depend on any setting. */
extern List *action_analyze_stored(ActionSource *source);

/* A SELECT of these TargetEntry nodes, with no FROM. */
extern Query *make_select(List *targets);

#endif
