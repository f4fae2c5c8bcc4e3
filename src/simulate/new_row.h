/* The row of a new instance while it is made up. It holds only values that the model allows. */
#ifndef MDBP_SIMULATE_NEW_ROW_H
#define MDBP_SIMULATE_NEW_ROW_H

#include "simulate/soft_constraints.h"

/* What the new rows for one net share. */
typedef struct InputGenerator
{

	SoftConstraints constraints;
	Overlay *id_table; /* where an id must be unused: beneath a view, its table if that is known */
	AttrNumber id_column;
	int count;
	bool knows_last_id;
	int64 last_id; /* the highest so far, if ids are integers */
} InputGenerator;

typedef struct NewRow
{
	SimulatedNet *simulated;
	InputGenerator *generator;
	Process *process;
	TupleDesc desc;
	Row row;
	Bitmapset *open; /* columns that may still be changed */
	int number;
} NewRow;

/* Gives each column its input or some other value. NULL if no row is possible. */
extern NewRow *new_row_make(SimulatedNet *simulated, Process *process, Const **inputs);

/* Sets the column to the constant, or else the text, if the model allows that value there. */
extern bool new_row_assign(NewRow *new_row, AttrNumber column, const Const *value,
                           const char *text);

/* Computes the generated columns. False if that fails. */
extern bool new_row_generate(NewRow *new_row);

#endif
