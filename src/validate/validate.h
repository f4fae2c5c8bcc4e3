/* Examining the model for what would make verdicts fail, mislead or take long. */
#ifndef MDBP_VALIDATE_VALIDATE_H
#define MDBP_VALIDATE_VALIDATE_H

#include "validate/findings.h"

/* A list of Finding, the most severe first. Reads rows only as the caller may. */
extern List *validate_model(void);

/* Its parts: places.c */
extern void validate_reachability(Findings *findings, const Net *net);
extern void validate_instances(Findings *findings, const Net *net);

/* tables.c */
extern void validate_instances_table(Findings *findings, const Process *process);
extern void validate_tables_of(Findings *findings, const Transition *transition, Query *query);
extern void validate_target(Findings *findings, const Transition *transition, const Write *outline);

/* indexes.c */
extern void validate_instance_indexes(Findings *findings, const Process *process);
extern void validate_lookups(Findings *findings, const Transition *transition, Query *query);

#endif
