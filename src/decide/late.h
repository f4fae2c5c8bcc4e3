/* Asking whether what happens from some time on can still matter. */
#ifndef MDBP_DECIDE_LATE_H
#define MDBP_DECIDE_LATE_H

#include "decide/check.h"
#include "encode/envelope/late.h"

typedef struct Lateness
{
	Check *check;
	List *goals;
	Influence influence;
} Lateness;

/* The given time if nothing from then on matters; otherwise a later one that is not too late. */
extern TimestampTz matters_until(const Lateness *lateness, TimestampTz from, Doubt **doubt);

/* The earliest time that a new instance's start can be recorded as. */
extern TimestampTz earliest_of_all(const Check *check);

/* Whether INFLUENCE_DEMANDED is valid: it follows only what the encodings understand. */
extern bool demand_sees_everything(const Check *check);

/* False only if no new instance can add a row that the goals depend on. */
extern bool new_instances_matter(Check *check, List *goals);

#endif
