/* Rewriting now(), CURRENT_DATE and their kin as expressions over one given time. */
#ifndef MDBP_EFFECTS_CLOCK_H
#define MDBP_EFFECTS_CLOCK_H

#include "nodes/primnodes.h"

/*
 * A copy of a query or expression in which each clock call is an expression over time, a
 * timestamptz without Vars. Like the call, that follows the session's zone: CURRENT_DATE becomes
 * time::date. Views and function bodies are not entered.
 */
extern Node *replace_clock_calls(Node *tree, Expr *time);

/* The same for a column default; NULL if it also reads the clock in some other way. */
extern Expr *with_clock_replaced(Expr *expression, Expr *time);

#endif
