/* What the user is told beside a verdict: that the clock is read, and when the result settles. */
#ifndef MDBP_API_ADVICE_H
#define MDBP_API_ADVICE_H

#include "decide/check.h"

/* Says so in a notice if the query reads the clock. */
extern void advise_on_clock(const Check *check);

/* For the view, the trigger and the warning: a check as of now(), with no end, and that notice. */
extern Check *advice_begin(Query *query);

/* When the result settles, as a sentence. The check no longer shows its verdict afterwards. */
extern const char *advice_on_settling(Check *check);

#endif
