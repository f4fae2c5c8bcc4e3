/* Plans: sequences of steps, each a pair (move of the whole, copy). Running instances are copy 0.
 */
#ifndef MDBP_SEARCH_PLAN_H
#define MDBP_SEARCH_PLAN_H

#include "search/config.h"

/* Picks from a configuration's execution the steps that a literal needs. */
typedef struct PlanSlicer PlanSlicer;

extern PlanSlicer *slicer_make(const Config *config);

/* The literal must hold. The time depends on the plan, not on the execution. */
extern void slicer_plan(PlanSlicer *slicer, int literal, Ints *plan);

/* Runs plans on the whole system, sharing no reasoning with the search. */
typedef struct Verifier Verifier;

extern Verifier *verifier_make(const System *whole);

/* Whether the plan runs and ends with the literal true. If so, drops steps that it can spare. */
extern bool verifier_accept(Verifier *verifier, Ints *plan, int literal);

#endif
