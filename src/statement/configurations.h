/* The search of a ground system, as CTEs. */
#ifndef MDBP_STATEMENT_CONFIGURATIONS_H
#define MDBP_STATEMENT_CONFIGURATIONS_H

#include "statement/ground_rules.h"

/*
 * Adds the CTE "configuration", which has a row with "reached" if some execution of ground_rule
 * makes a goal hold. Only a greedy search allows new instances, and it needs a system in which no
 * added row makes a condition false.
 */
extern void define_search(Script *script, Stages stages, bool greedy);

#endif
