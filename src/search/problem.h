/* A ground system made ready to search: its targets, in independent groups. */
#ifndef MDBP_SEARCH_PROBLEM_H
#define MDBP_SEARCH_PROBLEM_H

#include "search/cone.h"

typedef struct Problem
{
	System *whole;
	Cone *cone; /* in the whole, as relaxed from its start */

	/* Of the goals that do not hold at the start. Each target is relaxed-reachable. */
	Ints target_literals;
	Ints target_goals;

	/* Group g is members[group_starts[g] .. group_starts[g + 1]). */
	int ngroups;
	Ints group_starts;
	Ints members;

	/* Work space of problem_extract: from the whole to the part. */
	int *node_map;
	int *spot_map;
	Ints inputs;
} Problem;

extern Problem *problem_prepare(const Ground *ground);

/*
 * The cone of some targets as a system of its own, in which each of them is reachable exactly if
 * it is in the whole. The time depends on the size of the cone only.
 */
extern System *problem_extract(Problem *problem, const int *targets, int count);

static inline bool
problem_goal_holds_at_start(const Problem *problem, int goal)
{
	return literal_holds(problem->whole->initially, problem->whole->targets[goal].literal);
}

#endif
