/* Values for the columns that a write leaves out, obtained without any side effect. */
#ifndef MDBP_SIMULATE_DEFAULTS_H
#define MDBP_SIMULATE_DEFAULTS_H

#include "catalog/table.h"
#include "simulate/state.h"

typedef struct Defaults
{
	Simulation *sim;
	Table *table;
	List *fillers;           /* in an order in which they can be computed */
	Likeness *likeness;      /* by attribute number - 1 */
	Bitmapset *placeholders; /* the columns that are not LIKENESS_EXACT ... */
	Bitmapset *unreal;       /* ... those of them that are not even LIKENESS_PRESENT ... */
	Bitmapset *invented;     /* ... those of them whose default is not evaluated ... */
	Bitmapset *unknown;      /* ... and those of them that may well equal a stored value */
	Bitmapset *fresh; /* those with a sequence or a volatile default, which make every row new */
} Defaults;

/* Not within simulation_attempt. */
extern Defaults *defaults_make(Simulation *sim, Table *table, List *given_columns);

/* Only within simulation_attempt. */
extern void defaults_fill(Defaults *defaults, Row row);

/* Gives back the sequence values drawn since there were that many. */
extern void defaults_rewind(Simulation *sim, int draw_count);

#endif
