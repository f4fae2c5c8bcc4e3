/*
 * Giving up soon where more work is unlikely to pay: after mdbp.max_effort times the time of the
 * report, plus a second.
 */
#ifndef MDBP_DECIDE_EFFORT_H
#define MDBP_DECIDE_EFFORT_H

#include "decide/rungs/rungs.h"

/* Of this process, in seconds, so that other load on the server does not change a verdict. */
extern double processor_time(void);

/* Notes that a run of the whole report, which began at this processor_time, has just ended. */
extern void effort_note_report(Check *check, double began);

/* Whether the data is large or the report slow, so that any stage of a check may take long. */
extern bool check_is_costly(const Check *check);

/* The doubt, if all that is allowed has been spent since check->effort_began; or else NULL. */
extern Doubt *effort_is_spent(Check *check);

/*
 * Attempts a rung, and abandons it at its first judgement after the effort is spent. A costly check
 * also abandons it within a statement, well after that.
 */
extern Doubt *attempt_rung_within_effort(void (*run)(void *), Inquiry *inquiry);

#endif
