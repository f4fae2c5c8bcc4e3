/* Which critical moves the search must try in a saturated configuration. */
#ifndef MDBP_SEARCH_BRANCH_H
#define MDBP_SEARCH_BRANCH_H

#include "search/cone.h"
#include "search/greedy.h"

typedef struct Brancher
{
	Config *config;
	Region *region;
	Relaxation *relaxation;
	Cone *cone;
	int *canonical; /* by spot: the same spot of the first instance identical to its own */

	/* Work space. */
	bool *occupied; /* by canonical spot */
	Ints spots;
} Brancher;

extern Brancher *brancher_make(Config *config, Region *region);

/*
 * Pushes pairs (token, move), with NONE for a new copy of the move's instance. If the target of a
 * goal not yet reached can be reached, one of them gets closer to it.
 */
extern void brancher_choose(Brancher *brancher, const bool *reached, bool may_start, Ints *choices);

#endif
