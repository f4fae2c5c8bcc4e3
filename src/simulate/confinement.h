/* Finding tests that confine a column of a change's new row to finitely many values. */
#ifndef MDBP_SIMULATE_CONFINEMENT_H
#define MDBP_SIMULATE_CONFINEMENT_H

#include "simulate/action.h"

/* Where such values come from. One kind of member is set. */
typedef struct ValueOrigin
{
	Calculation *value; /* over the parameters that are not chosen */
	Oid type;           /* of that value, or of its elements */
	bool is_array;
	Calculation *upper; /* then the values are the integers or dates from that one to this */
	Oid upper_type;
	bool in_check; /* where a NULL lets any value pass */

	Overlay *overlay; /* the values that one of its columns holds */
	AttrNumber column;
} ValueOrigin;

/*
 * ValueOrigins that between them give every value, but for NULL, that these conjuncts (Readings)
 * and the table's checks allow the column. NIL if none are found. Not within simulation_attempt.
 */
extern List *confinement_of(PreparedAction *action, AttrNumber column, List *conjuncts);

/*
 * Appends the origin's values that the type can hold, and tells whether those are all. Only within
 * simulation_attempt.
 */
extern bool origin_values(const ValueOrigin *origin, ValueType type, ParamListInfo parameters,
                          List **values);

#endif
