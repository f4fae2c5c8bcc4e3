/* A derivation, as a pattern for copies of its new instances with other inputs. */
#ifndef MDBP_WITNESS_PATTERN_H
#define MDBP_WITNESS_PATTERN_H

#include "datalog/domain/values.h"
#include "witness/witness.h"

/* An open input. Another instance's with the same value, perhaps for a join, changes with it. */
typedef struct Parameter
{
	ValueType type;
	Const *given;
	Const *heaviest; /* the largest number that the rules took, or NULL */
	Const *setting;  /* for the next copy; NULL for the given value */
	List *neighbours;
} Parameter;

typedef struct Pattern
{
	List *landmarks;
	List *templates;
	List *parameters;
} Pattern;

extern Pattern *pattern_make(Simulation *sim, List *landmarks);

/*
 * Its landmarks for new copies of its new instances, or NIL if a parameter's setting does not fit.
 * A copy of an UPDATE or DELETE may be left to find another row.
 */
extern List *pattern_copy_landmarks(Simulation *sim, Pattern *pattern, bool on_other_rows);

#endif
