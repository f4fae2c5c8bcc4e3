/* A transition's condition and writes, or a change rule, ready to be simulated. */
#ifndef MDBP_SIMULATE_ACTION_H
#define MDBP_SIMULATE_ACTION_H

#include "simulate/instance.h"
#include "simulate/write.h"

typedef struct PreparedAction
{
	SimulatedNet *net;
	Transition *transition;
	Reading *condition;         /* or NULL */
	List *writes;               /* SimulatedWrite; none in a change rule */
	Modification *modification; /* the move, or the rule's change */
	List *readings;             /* the condition and all sources */

	bool depends_on_clock; /* in whether it can be taken, or in what it does */
	bool stores_clock;     /* what it does may show the time in a relevant column */

	struct PreparedChange *change; /* on demand; see change.c */
	struct TimeHints *time_hints;  /* likewise; see clock.c */
} PreparedAction;

/* Not within simulation_attempt. */
extern PreparedAction *action_of(Simulation *sim, Transition *transition);

/* The parameters for a row of inputs at a time. */
extern ParamListInfo action_parameters(const PreparedAction *action, Row input, TimestampTz time);

/*
 * Gives up if the action makes more of a value in this stored row, or with NULL in any, than its
 * accuracy allows.
 */
extern void action_require_accuracy(const PreparedAction *action, const RowVersion *input);

/* The same for the defaults in the new row of a change rule's INSERT. */
extern void action_require_defaults(const PreparedAction *action);

#endif
