/* A depth-first search through the states that some instances can reach. */
#ifndef MDBP_WITNESS_DFS_H
#define MDBP_WITNESS_DFS_H

#include "simulate/instance.h"

typedef struct Route
{
	Instance *instance;
	List *goals;      /* transitions */
	int *distances;   /* by place: steps until a goal has been taken */
	const Const *now; /* a time to wait for with a goal, or NULL */
} Route;

/* It keeps to the transitions from which a goal can be reached, the nearest first. */
extern Route route_towards(Simulation *sim, Instance *instance, List *goals);

typedef enum DfsEnd
{
	DFS_ARRIVED, /* the simulation is left there; in the other cases it is rewound */
	DFS_COMPLETE,
	DFS_CUT_SHORT
} DfsEnd;

typedef struct Dfs
{
	Simulation *sim;
	Route *routes;
	int route_count;
	int *steps_left;
	bool tries_times; /* a step that stores the time is also taken later than it could be */

	/* Called after each step. */
	bool (*has_arrived)(void *arg, Step step, bool wrote);

	/* If given, states that are otherwise equal stay apart where this differs. */
	int (*progress)(void *arg);
	void *arg;
} Dfs;

extern DfsEnd dfs_run(Dfs *dfs);

#endif
