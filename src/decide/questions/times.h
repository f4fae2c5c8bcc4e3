/* When a report is final. Each compiles the check, and sets *doubt if a better answer may exist. */
#ifndef MDBP_DECIDE_QUESTIONS_TIMES_H
#define MDBP_DECIDE_QUESTIONS_TIMES_H

#include "decide/check.h"

/* The latest until for which the report is proved stable, or as_of. */
extern TimestampTz check_stable_until(Check *check, Doubt **doubt);

/* The time from which no new instance can affect the result. */
extern TimestampTz check_settles_at(Check *check, Doubt **doubt);

/* The time from which no step or change at all can affect the result. */
extern TimestampTz check_final_at(Check *check, Doubt **doubt);

#endif
