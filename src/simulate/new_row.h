/* The row of a new instance while it is made up. It holds only values that the model allows. */
#ifndef MDBP_SIMULATE_NEW_ROW_H
#define MDBP_SIMULATE_NEW_ROW_H

#include "simulate/soft_constraints.h"

/* What the drafts for one net share. */
typedef struct Recruiter
{
	Calculation **generated; /* by attribute number - 1 */
	Wishes wishes;
	int count;
	bool knows_last_id;
	int64 last_id; /* the highest so far, if ids are integers */
} Recruiter;

typedef struct Draft
{
	Roster *roster;
	Recruiter *recruiter;
	Process *process;
	TupleDesc desc;
	Row row;
	Bitmapset *open; /* columns that may still be changed */
	int number;
} Draft;

/* Gives each column its input or some other value. NULL if no row is possible. */
extern Draft *draft_make(Roster *roster, Process *process, Const **inputs);

/* Sets the column to the constant, or else the text, if the model allows that value there. */
extern bool draft_assign(Draft *draft, AttrNumber column, const Const *value, const char *text);

/* Computes the generated columns. False if that fails. */
extern bool draft_generate(Draft *draft);

#endif
