/* Scripts that define a model: drafted from what was seen, or dumped from the one that is stored.
 */
#ifndef MDBP_DRAFT_DRAFT_H
#define MDBP_DRAFT_DRAFT_H

/* Change rules for what record mode saw and the model does not allow. */
extern char *draft_change_rules(void);

/* Transitions for a process, from a query that gives instance, place and order. */
extern char *draft_transitions(const char *process, const char *history);

/* The whole model. The text does not depend on any setting. */
extern char *dump_model(void);

#endif
