/* The subquery that stands for a changed relation, and the row sets that it reads. */
#ifndef MDBP_SIMULATE_SPLICE_H
#define MDBP_SIMULATE_SPLICE_H

#include "simulate/overlay.h"

/*
 * Live rows and added ones. Given a marking, its running instances show at their present places:
 * either where the live rows were, or at the end, which lets an index on the place be used.
 */
extern Query *splice_query(Overlay *overlay, Marking *moved, bool keep_order);

/* Brings the row sets up to date, and returns how many rows they hold. */
extern int64 splice_fill(Overlay *overlay, Marking *moved);

/* Makes the subquery show just the live rows, until the next splice_fill. */
extern void splice_empty(Overlay *overlay);

#endif
