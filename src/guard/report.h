/* What becomes of a change that the model does not allow: an error, a warning or a record. */
#ifndef MDBP_GUARD_REPORT_H
#define MDBP_GUARD_REPORT_H

#include "guard/match.h"

/*
 * For an inquiry that failed, which may lack rows. A race is a change that was allowed until
 * another transaction committed.
 */
extern void report_change(Match *inquiry, CommandId command, bool is_race);

/* The inquiry is about one of the rows, if the trigger looked at them. */
extern void report_truncate(Match *inquiry);

#endif
