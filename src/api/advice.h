/* What the view, the trigger and the warning have in common: they are about now and all time. */
#ifndef MDBP_ADVICE_H
#define MDBP_ADVICE_H

#include "decide/check.h"

/* A check as of now(), with no end. Says so in a notice if the query reads the clock. */
extern Check *advice_begin(Query *query);

/* When the result settles, as a sentence. The check no longer shows its verdict afterwards. */
extern const char *advice_on_settling(Check *check);

#endif
