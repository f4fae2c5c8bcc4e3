/* A pattern as the condition of a change rule. */
#ifndef MDBP_DRAFT_CONDITION_H
#define MDBP_DRAFT_CONDITION_H

#include "draft/pattern.h"

/* NULL if the pattern tests nothing. */
extern char *pattern_condition(Oid relid, const ChangePattern *pattern);

/* Sentences on its dates and times, each after a space. */
extern char *pattern_remarks(Oid relid, const ChangePattern *pattern);

/* The table that a foreign key points to, or the given one for InvalidOid. Invalid if it has gone.
 */
extern Oid fact_table(Oid relid, Oid constraint);

#endif
