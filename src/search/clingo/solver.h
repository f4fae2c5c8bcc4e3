/* Searching a part with clingo. */
#ifndef MDBP_SEARCH_CLINGO_SOLVER_H
#define MDBP_SEARCH_CLINGO_SOLVER_H

#include "search/report.h"

/*
 * Reports at least one of the part's targets, or shows that none can be reached, or else returns
 * why not, with a hint. All its goals must be open, and no instance may be optional.
 */
extern Doubt *solver_search(const System *part, Reporter *reporter);

#endif
