/*
 * Giving up soon where more work is unlikely to pay: after mdbp.max_effort times the time of the
 * report, plus a second.
 */
#ifndef MDBP_DECIDE_EFFORT_H
#define MDBP_DECIDE_EFFORT_H

#include "utils/timestamp.h"

#include "decide/rungs/rungs.h"

/* Notes that runs of the whole report have just ended. Elapsed time covers parallel workers too. */
extern void effort_note_report(Check *check, TimestampTz began, int runs);

/* Whether the data is large or the report slow, so that any stage of a check may take long. */
extern bool check_is_costly(const Check *check);

/* The doubt, if all that is allowed has been spent since check->effort_began; or else NULL. */
extern Doubt *effort_is_spent(Check *check);

/*
 * An attempt that is abandoned, even within a statement, once the effort is spent or the work has
 * taken this share of it. A check that is not costly is allowed several times as much.
 */
extern Doubt *attempt_within_effort(Check *check, double share, void (*work)(void *), void *arg);

/* The same for a rung, which any check abandons at its first judgement after that. */
extern Doubt *attempt_rung_within_effort(void (*run)(void *), Inquiry *inquiry);

#endif
