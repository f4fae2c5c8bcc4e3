/* What one kind of INSERT, UPDATE or DELETE on a target must pass, and what it sets off. */
#ifndef MDBP_SIMULATE_MODIFICATION_H
#define MDBP_SIMULATE_MODIFICATION_H

#include "simulate/defaults.h"
#include "simulate/reading.h"
#include "simulate/references.h"

/* A reason for an inserted row to be skipped or refused: a key, or being identical to another. */
typedef struct UniqueTest
{
	RowIndex *index;
	Bitmapset *columns;
	bool stops_identical; /* rows, unless it does not cover them */
	bool has_placeholder;
	bool has_fresh;
	bool has_unknown; /* which its index leaves out */
} UniqueTest;

typedef struct CascadeAction
{
	Link *link;
	struct Modification *modification; /* a DELETE, or an UPDATE of the columns that become NULL */
} CascadeAction;

typedef struct Modification
{
	Target *target;
	CmdType command;
	List *columns;    /* that get values */
	bool of_instance; /* a start or a move */

	Doubt *hazard;      /* why it cannot be followed, or NULL */
	Bitmapset *altered; /* the columns that a trigger may set */
	Accuracy *accuracy; /* of the rows that it writes; NULL if exact */
	Doubt *unforeseen;  /* for when an inexact value decides what becomes of a row */
	Reading *report;    /* if some value is made up */

	Defaults *defaults;   /* INSERT */
	List *unique_tests;   /* INSERT */
	UniqueTest *identity; /* INSERT; NULL if every row is new */
	List *cascades;       /* DELETE: CascadeAction */
	List *referenced;     /* Link, for the foreign keys that it may break, from each side */
	List *referencing;
} Modification;

/* Not within simulation_attempt. */
extern Modification *modification_of(Target *target, CmdType command, List *columns,
                                     bool of_instance);

#endif
