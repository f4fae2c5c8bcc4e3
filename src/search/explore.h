/* The built-in search of one part. */
#ifndef MDBP_SEARCH_EXPLORE_H
#define MDBP_SEARCH_EXPLORE_H

#include "search/report.h"

/* A configuration of a large part costs more time and memory, and counts as several. */
static inline int64
explore_cost(const System *part)
{
	return 1 + system_size(part) / 256;
}

/*
 * Reports the targets that can be reached with at most max_copies copies of optional instances.
 * False if it ran out of its budget of configurations first.
 */
extern bool explore_part(const System *part, int max_copies, int64 budget, Reporter *reporter);

#endif
