/* A grounding's emissions as the rows of one CTE, ground_rule. */
#ifndef MDBP_STATEMENT_GROUND_RULES_H
#define MDBP_STATEMENT_GROUND_RULES_H

#include "encode/ground/grounding.h"
#include "sqlgen/script.h"

/* The values that the column "stage" can have, each list in ascending order. */
typedef struct Stages
{
	List *gates;  /* a gate reads only those of lower stages */
	List *writes; /* the positions of effects */
} Stages;

/* The script has the grounding's prepared program already. */
extern Stages define_ground_rules(Script *script, const Grounding *grounding);

/* A PredicateDescriber for the programs of the envelope and of a grounding. */
extern const char *describe_predicate(const Predicate *predicate);

#endif
