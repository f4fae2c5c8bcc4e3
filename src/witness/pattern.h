/* A derivation, as a pattern for copies of its new instances with other inputs. */
#ifndef MDBP_WITNESS_PATTERN_H
#define MDBP_WITNESS_PATTERN_H

#include "datalog/domain/values.h"
#include "witness/witness.h"

/* An open input. Another instance's with the same value, perhaps for a join, changes with it. */
typedef struct Knob
{
	ValueType type;
	Const *given;
	Const *heaviest; /* the largest number that the rules took, or NULL */
	Const *setting;  /* for the next copy; NULL for the given value */
	List *neighbours;
} Knob;

typedef struct Pattern
{
	List *leads;
	List *moulds;
	List *knobs;
} Pattern;

extern Pattern *pattern_make(World *world, List *leads);

/* Its leads for new copies of its new instances, or NIL if a knob's setting does not fit. */
extern List *pattern_copy_leads(World *world, Pattern *pattern);

#endif
