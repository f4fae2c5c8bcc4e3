/* Using change rules: each use changes one row, whose new values are chosen. */
#ifndef MDBP_SIMULATE_CHANGE_H
#define MDBP_SIMULATE_CHANGE_H

#include "simulate/action.h"

typedef enum StepResult
{
	STEP_TAKEN,
	STEP_REFUSED_NOW, /* a later time may help, if the step depends on the clock */
	STEP_REFUSED
} StepResult;

/* A numbered copy of a use of a rule, which lasts as long as the simulation. */
extern Instance *change_keep(Simulation *sim, const Instance *change);

/* Makes the change of the step that is being tried. Not within simulation_attempt. */
extern StepResult change_take(PreparedAction *action, Event *event);

/* Its inputs as far as they are given or stored. Only within simulation_attempt. */
extern Row change_known_inputs(PreparedAction *action, const Instance *change);

/*
 * The uses of the rule that the present state allows, as Steps for change_keep.
 * Those that differ only in irrelevant columns count as one. Where there are too many, these are a
 * sample and a gap is noted.
 */
extern List *change_options(PreparedAction *action, int row_limit, int sample_size);

#endif
