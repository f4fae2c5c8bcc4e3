/* A depth-first search through the states that some actors can reach. */
#ifndef MDBP_WITNESS_DFS_H
#define MDBP_WITNESS_DFS_H

#include "simulate/marking.h"

typedef struct Traveller
{
	Member *member;
	List *goals;    /* transitions */
	int *distances; /* by place: steps until a goal has been taken; NULL to go everywhere */
} Traveller;

/* It keeps to the transitions from which a goal can be reached, the nearest first. */
extern Traveller traveller_towards(Actor *actor, List *goals);

typedef enum TourEnd
{
	TOUR_ARRIVED, /* the world is left there; in the other cases it is rewound */
	TOUR_COMPLETE,
	TOUR_CUT_SHORT
} TourEnd;

typedef struct Tour
{
	World *world;
	Traveller *travellers;
	int traveller_count;
	int *steps_left;

	/* Called after each step. */
	bool (*has_arrived)(void *arg, Step step, bool added_rows);

	/* If given, states that are otherwise equal stay apart where this differs. */
	int (*progress)(void *arg);
	void *arg;
} Tour;

extern TourEnd tour_run(Tour *tour);

/* Of the added rows, with stand-ins left out as long as nothing has read them. */
extern Fingerprint tour_rows_print(World *world);

#endif
