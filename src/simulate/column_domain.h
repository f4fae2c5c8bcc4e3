/* The values to try for one chosen column of a change: all that it can take, or else a sample. */
#ifndef MDBP_SIMULATE_COLUMN_DOMAIN_H
#define MDBP_SIMULATE_COLUMN_DOMAIN_H

#include "simulate/choice.h"

/* Values come in stages, since the first few mostly do and the rest are costly to list. */
#define DOMAIN_STAGES 3

typedef struct ColumnDomain
{
	PreparedAction *action;
	AttrNumber column;
	ValueType type;
	List *conjuncts;  /* Reading: those that depend on it */
	List *origins;    /* ValueOrigin; see confinement_of */
	List *referenced; /* ValueOrigin: the columns that it refers to or is joined with */
	List *constants;  /* in its own tests */
	List *interests;  /* constants in the report and in all conditions */
} ColumnDomain;

typedef struct DomainValues
{
	List *values; /* Const, the likeliest first */
	bool are_all; /* with those of the earlier stages: no other passes the tests, or is wanted */
} DomainValues;

/* Not within simulation_attempt. */
extern ColumnDomain *column_domain_make(PreparedAction *action, AttrNumber column, List *conjuncts);

/* These columns of the new row have values so far. Only within simulation_attempt. */
extern DomainValues column_domain_values(const ColumnDomain *domain, const Choice *choice,
                                         const Bitmapset *assigned, int stage);

#endif
