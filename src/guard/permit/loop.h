/* The write of a transition that leaves its instance in place, as a condition on the written row.
 */
#ifndef MDBP_GUARD_PERMIT_LOOP_H
#define MDBP_GUARD_PERMIT_LOOP_H

#include "model/model.h"

/*
 * True if some instance can take the transition, and this write of it then makes the change. Its
 * parameters are those of a change rule on the write's table. The condition may be NULL.
 */
extern Expr *loop_condition(const Transition *transition, const Query *condition,
                            const Write *write);

#endif
