/* Finding executions that change a result, by trying steps in a World. */
#ifndef MDBP_WITNESS_WITNESS_H
#define MDBP_WITNESS_WITNESS_H

#include "simulate/simulation.h"

/* Whether the world's present state shows what is looked for. May be costly. */
typedef bool (*Judge)(World *world, void *arg);

/* An instance that should take one of some transitions; none means just starting it. */
typedef struct Lead
{
	Actor *actor;
	List *transitions;
	Bitmapset *open_inputs; /* of a new instance: attribute numbers whose value was a free choice */
} Lead;

/*
 * Each of these starts from the world's present state. On success the world is left in the state
 * that the judge accepted; otherwise it is rewound. None tries more steps than it is given.
 */

/*
 * Walks each actor to its transition, in the order given or any other that works. The order that
 * costs fewest steps is that of the derivation: a lead after those whose rows it needs.
 */
extern bool witness_from_leads(World *world, List *leads, int max_steps, Judge judge, void *arg);

/*
 * For results that one more row does not change: piles up many derivations (a list of lists of
 * Lead), and copies of their new instances with other values for the open inputs, to pass a HAVING,
 * beat a maximum or enter a top N.
 */
extern bool witness_by_piling(World *world, List *derivations, int max_steps, Judge judge,
                              void *arg);

typedef enum Exploration
{
	EXPLORED_FOUND,
	EXPLORED_ALL, /* the judge refused every state that these actors can reach */
	EXPLORED_SOME /* the steps ran out, or world_gap says what could not be tried */
} Exploration;

/*
 * Visits each state that the actors can reach, new ones being optional. No actor is listed twice.
 * States with the same added rows, whose instances look alike to the report, are judged once.
 */
extern Exploration witness_by_exploring(World *world, List *actors, int max_steps, Judge judge,
                                        void *arg);

/* Drops steps from the world's accepted execution until none is superfluous. */
extern void witness_minimize(World *world, Judge judge, void *arg);

#endif
