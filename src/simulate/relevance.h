/* Which columns can make a difference to the report or to a step. */
#ifndef MDBP_SIMULATE_RELEVANCE_H
#define MDBP_SIMULATE_RELEVANCE_H

#include "simulate/target.h"

/*
 * Those that the report, a condition, a write or a constraint reads. States that differ only in the
 * others have the same future, as far as the report can tell.
 */
extern Bitmapset *relevant_columns(Target *target);

#endif
