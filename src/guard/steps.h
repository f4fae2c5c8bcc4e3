/* Matching the rows that a transaction wrote with the steps that its instances took. */
#ifndef MDBP_GUARD_STEPS_H
#define MDBP_GUARD_STEPS_H

#include "guard/match.h"

typedef struct Steps Steps;

/* Those in the transaction's log, in the current memory context. They are looked for on demand. */
extern Steps *steps_make(void);

/* Whether one of inquiry->steps took the permit's transition, and its write makes this change. */
extern bool step_writes_row(Match *inquiry, Permit *permit, GuardedRow *old, GuardedRow *new);

#endif
