/* When a step can be taken, and for which later times it may be worth waiting. */
#ifndef MDBP_SIMULATE_CLOCK_H
#define MDBP_SIMULATE_CLOCK_H

#include "simulate/action.h"

typedef struct Times
{
	TimestampTz *at; /* ascending */
	int count;
} Times;

/* Not before the last step, nor before the instance's start. */
extern TimestampTz earliest_time(Simulation *sim, const Instance *instance);

/*
 * A sample of the times after this one at which the action may do something else with these inputs,
 * which may be incomplete. Not within simulation_attempt.
 */
extern Times later_times(PreparedAction *action, Row input, TimestampTz after);

/* The same for a step in the present state. */
extern Times step_later_times(Simulation *sim, Step step, TimestampTz after);

#endif
