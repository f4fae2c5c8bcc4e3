/* Values to try for an input that was left open. All are Consts of the column's base type. */
#ifndef MDBP_SIMULATE_CANDIDATES_H
#define MDBP_SIMULATE_CANDIDATES_H

#include "simulate/target.h"

/* Those at, around or suggested by the constants, which may be of any type. */
extern List *candidates_around(ValueType type, List *constants);

/*
 * All that are worth trying, the likeliest first and NULL last. The number makes them differ from
 * those of other instances; the constants are those that the column is tested against.
 */
extern List *candidates_for(TupleDesc desc, AttrNumber column, int number, List *constants);

/*
 * A few constants that the column's values can be compared with: the places with an exit if it
 * holds places, and those in the report and the conditions.
 */
extern List *constants_of_interest(Target *target, AttrNumber column);

extern bool kind_has_neighbours(ValueKind kind);

#endif
