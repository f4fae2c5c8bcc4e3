/* What may still happen if every instance takes every path and absent facts also stay absent. */
#ifndef MDBP_SEARCH_RELAX_H
#define MDBP_SEARCH_RELAX_H

#include "search/system.h"

typedef struct Relaxation
{
	const System *system;
	bool *possible; /* by literal */
	bool *visited;  /* by spot */
	bool *movable;  /* by move */
	int *missing;   /* by gate: inputs not yet found possible */
	Ints literals;  /* still to follow */
	Ints spots;     /* still to follow */
} Relaxation;

extern Relaxation *relaxation_make(const System *system);

/* Starts afresh from the facts that hold in values, with instances at the given spots. */
extern void relaxation_run(Relaxation *relaxation, const bool *values, const Ints *spots);

/* Whether the literal keeps its value in every execution. */
static inline bool
relaxation_fixes(const Relaxation *relaxation, int literal)
{
	return !relaxation->possible[literal] || !relaxation->possible[NEGATED(literal)];
}

#endif
