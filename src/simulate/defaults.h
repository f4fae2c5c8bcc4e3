/* Values for the columns that a write leaves out, obtained without any side effect. */
#ifndef MDBP_SIMULATE_DEFAULTS_H
#define MDBP_SIMULATE_DEFAULTS_H

#include "simulate/target.h"

typedef struct Defaults
{
	Simulation *sim;
	Table *table;
	List *fillers;           /* of all but the generated columns */
	Accuracy *accuracy;      /* by attribute number - 1 */
	Bitmapset *placeholders; /* the columns that are not ACCURACY_EXACT ... */
	Bitmapset *unreal;       /* ... those of them that are not even ACCURACY_CURRENT ... */
	Bitmapset *invented;     /* ... those of them whose default is not evaluated ... */
	Bitmapset *unknown;      /* ... and those of them that may well equal a stored value */
	Bitmapset *fresh; /* those with a sequence or a volatile default, which make every row new */
	Bitmapset *timed; /* those whose default reads the clock */
} Defaults;

/* Not within simulation_attempt. */
extern Defaults *defaults_make(Simulation *sim, Table *table, List *given_columns);

/* Leaves the generated columns to target_generate. Only within simulation_attempt. */
extern void defaults_fill(Defaults *defaults, Row row, TimestampTz time);

/* Gives back the sequence values drawn since there were that many. */
extern void defaults_rewind(Simulation *sim, int draw_count);

#endif
