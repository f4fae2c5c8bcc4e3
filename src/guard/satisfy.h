/* Whether one permit allows one change of a row. */
#ifndef MDBP_GUARD_SATISFY_H
#define MDBP_GUARD_SATISFY_H

#include "guard/match.h"
#include "model/store.h"

/* The rows are those that the command has, in the guarded table's columns. */
extern bool satisfies(Match *inquiry, Permit *permit, GuardedRow *old, GuardedRow *new);

/* The columns of those rows that the permit's test may read. */
extern Bitmapset *columns_tested(Guard *guard, Permit *permit);

/* Whether the instance, given as it was, could take the permit's transition at the moment. */
extern bool transition_is_enabled(Match *inquiry, Permit *permit, GuardedRow *instance,
                                  const Moment *moment);

/* Whether a write of the transition may itself take the instance from its place, before the move.
 */
extern bool writes_its_place(const Transition *transition);

extern bool is_at_place(const Net *net, const GuardedRow *row, int place);

/* The closed process at whose start place the row is, unless an open one starts there too. */
extern const ProcessRow *closed_process_started(const Guard *guard, const GuardedRow *new);

/* The first of these columns (ColumnDefault) in which the row has another value, or zero. */
extern AttrNumber column_without_default(List *defaults, const GuardedRow *row);

/* The times, as pointers to TimestampTz, that the model's clock may have shown when the row was
 * written. */
extern List *clock_readings(const GuardedRow *row);

#endif
