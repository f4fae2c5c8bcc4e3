/* Values to try for an input that was left open. All are Consts of the column's base type. */
#ifndef MDBP_SIMULATE_CANDIDATES_H
#define MDBP_SIMULATE_CANDIDATES_H

#include "simulate/state.h"

/* Those at, around or suggested by the constants, which may be of any type. */
extern List *candidates_around(ValueType type, List *constants);

/*
 * All that are worth trying, the likeliest first and NULL last. The number makes them differ from
 * those of other instances; the constants are those that the column is tested against.
 */
extern List *candidates_for(TupleDesc desc, AttrNumber column, int number, List *constants);

/* A few constants of the report and of the conditions that values of the type compare with. */
extern List *constants_of_interest(Simulation *sim, ValueType type);

extern bool kind_has_neighbours(ValueKind kind);

#endif
