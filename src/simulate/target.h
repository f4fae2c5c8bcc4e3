/* The tables that are written to, and the rows added to them. */
#ifndef MDBP_SIMULATE_TARGET_H
#define MDBP_SIMULATE_TARGET_H

#include "effects/dependencies.h"
#include "simulate/defaults.h"

typedef struct Target
{
	Table *table;
	Doubt *hazard; /* why no write to it can be followed, or NULL */
	Calculation *accepts;
	Dependencies *dependencies; /* of its constraints */
	Printer *printer;
	int row_count; /* of those added at present */

	/* The worst that any added row has held so far. */
	Bitmapset *placeholders;
	Likeness *likeness;
} Target;

/* The table's checks and routing: an INSERT fails if one of them is false. */
extern List *table_requirements(Table *table);

/* Not within simulation_attempt. */
extern Target *target_of(Simulation *sim, Oid relid);

/* NULL unless the present state has rows added to the table. */
extern Target *target_if_written(Simulation *sim, Oid relid);

/* Copies the row, which these defaults completed, into the context. */
extern void target_add_row(Target *target, Row row, Defaults *defaults, MemoryContext row_context);

/* Takes away the rows added since there were that many. */
extern void targets_rewind(Simulation *sim, int row_count);

#endif
