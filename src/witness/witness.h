/* Finding executions that change a result, by trying steps in a Simulation. */
#ifndef MDBP_WITNESS_WITNESS_H
#define MDBP_WITNESS_WITNESS_H

#include "simulate/simulation.h"

/* Whether the simulation's present state shows what is looked for. May be costly. */
typedef bool (*Judge)(Simulation *sim, void *arg);

/* An instance that should take one of some transitions; none means just starting it. */
typedef struct Landmark
{
	Instance *instance;
	List *transitions;
	Bitmapset *open_inputs; /* of a new instance: attribute numbers whose value was a free choice */
	Const *now; /* a timestamptz at which the step may succeed, or NULL if none is known */
} Landmark;

/*
 * Each of these starts from the simulation's present state. On success the simulation is left in
 * the state that the judge accepted; otherwise it is rewound. None tries more steps than it is
 * given.
 */

/*
 * Walks each instance to its transition, in the order given or any other that works. The order that
 * costs fewest steps is that of the derivation: a landmark after those whose rows it needs.
 */
extern bool witness_from_landmarks(Simulation *sim, List *landmarks, int max_steps, Judge judge,
                                   void *arg);

/*
 * For results that one more row does not change: repeats many derivations (a list of lists of
 * Landmark), and copies of their new instances with other values for the open inputs, to pass a
 * HAVING, beat a maximum or enter a top N. Here max_steps bounds each execution that is judged, and
 * mdbp.max_replay_steps all of them together.
 */
extern bool witness_by_pumping(Simulation *sim, List *derivations, int max_steps, Judge judge,
                               void *arg);

typedef enum Exploration
{
	EXPLORED_FOUND,
	EXPLORED_ALL, /* the judge refused every state that can be reached */
	EXPLORED_SOME /* the steps ran out, or simulation_gap says what could not be tried */
} Exploration;

/*
 * Visits each state that the present instances and the change rules can reach, the nearest first.
 * It also tries the suggested instances, but starts no others: whether that leaves anything out is
 * for the caller to know. States that look alike to the report are judged once.
 */
extern Exploration witness_by_exploring(Simulation *sim, List *suggested, int max_steps,
                                        Judge judge, void *arg);

/* At most limit new instances to explore with, which differ in the inputs that can matter. */
extern List *sample_new_instances(Simulation *sim, Process *process, int limit);

/* The same while all other instances rest, and no change rule is used. */
extern Exploration witness_among(Simulation *sim, List *instances, int max_steps, Judge judge,
                                 void *arg);

/* Drops steps from the simulation's accepted execution until none is superfluous. */
extern void witness_minimize(Simulation *sim, Judge judge, void *arg);

#endif
