/* Finding the permits that explain one changed row. */
#ifndef MDBP_GUARD_MATCH_H
#define MDBP_GUARD_MATCH_H

#include "guard/permit/permit.h"

/* Why a permit does not apply, from the least to the most telling. */
typedef enum Mismatch
{
	MISMATCH_NONE,
	MISMATCH_CAUSE, /* a cascade that is none */
	MISMATCH_PLACE,
	MISMATCH_STEP,
	MISMATCH_START_TIME,
	MISMATCH_CONDITION,
	MISMATCH_DEFAULT,
	MISMATCH_OMISSION, /* a move without its write */
	MISMATCH_FAULT
} Mismatch;

typedef struct Match
{
	Guard *guard;
	CmdType command;
	GuardedRow *old; /* as they apply; the old row may come from another partition */
	GuardedRow *new;
	bool may_be_cascade;  /* the command is not the statement that the application ran */
	const Moment *moment; /* the data before the change; if NULL, no test reads data */
	struct Steps *steps;  /* this transaction's; if NULL, one for a write is taken to follow */

	/* What was found. */
	List *footprint;    /* of the data that the explanation relies on */
	List *consulted;    /* the same of all tests, also those that failed */
	bool awaits_step;   /* it took a write's step, or a step's writes, for granted */
	bool needs_data;    /* a test was left out for want of a moment */
	Bitmapset *columns; /* that an UPDATE changes */
	Permit *nearest;
	Mismatch mismatch;
} Match;

/* Whether the model allows the change. Where data is read, that is on the active snapshot. */
extern bool change_is_allowed(Match *inquiry);

/* For a trigger that sees no row: whether the command, on these columns, is ever allowed. */
extern bool command_is_allowed(Match *inquiry);

/* The columns of the inquiry that no permit sets. */
extern Bitmapset *forbidden_columns(const Match *inquiry);

#endif
