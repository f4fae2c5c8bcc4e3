/*
 * Witnesses that need many rows or extreme ones. Each batch starts afresh, so that one way of
 * varying the inputs cannot cancel another.
 */
#include "postgres.h"

#include <math.h>

#include "utils/lsyscache.h"

#include "common/compat.h"
#include "common/settings.h"
#include "simulate/candidates.h"
#include "simulate/report.h"
#include "witness/landmarks.h"
#include "simulate/target.h"
#include "witness/pattern.h"

#define MAX_COPIED_DERIVATIONS 3
#define MAX_EXTREMES 16
#define MAX_MISSES 3    /* in a row, after which a supply of values is given up */
#define HEAVY_COPIES 32 /* in a batch of the largest values that the rules accept */

typedef struct Pump
{
	Simulation *sim;
	Judge judge;
	void *arg;
	int origin;
	int steps_left;
	int max_batch_steps;
	int size;        /* of the present batch */
	int judged_size; /* of the last batch that the judge refused */
} Pump;

/* Follows the landmarks, and keeps their steps if the report can see a change. */
static bool
add(Pump *pump, List *landmarks)
{
	Simulation *sim = pump->sim;
	int step_count = simulation_step_count(sim);
	Fingerprint before = reading_fingerprint(report_reading(sim));

	if (step_count - pump->origin < pump->max_batch_steps &&
	    landmarks_follow(sim, landmarks, &pump->steps_left) &&
	    !fingerprint_equal(before, reading_fingerprint(report_reading(sim))))
	{
		pump->size++;
		return true;
	}
	simulation_rewind(sim, step_count);
	return false;
}

static bool
add_copy(Pump *pump, Pattern *pattern)
{
	return pump->steps_left > 0 &&
	       add(pump, pattern_copy_landmarks(pump->sim, pattern, pump->size > 0));
}

/* Asks the judge each time the batch has doubled. */
static bool
grown_pump_is_accepted(Pump *pump)
{
	if (pump->size < Max(2 * pump->judged_size, 1))
		return false;
	pump->judged_size = pump->size;
	return pump->judge(pump->sim, pump->arg);
}

/* Asks the judge about what was added since, and clears the batch away unless it is accepted. */
static bool
finished_pump_is_accepted(Pump *pump)
{
	if (pump->size > pump->judged_size && pump->judge(pump->sim, pump->arg))
		return true;
	simulation_rewind(pump->sim, pump->origin);
	pump->size = pump->judged_size = 0;
	return false;
}

static bool
pump_derivations(Pump *pump, List *derivations, int reserve)
{
	foreach_ptr (List, landmarks, derivations)
		if (pump->steps_left > reserve && add(pump, landmarks) && grown_pump_is_accepted(pump))
			return true;
	return finished_pump_is_accepted(pump);
}

/* Of a finite number; anything else weighs nothing. */
static double
weight_of(Const *value)
{
	Oid output;
	bool is_varlena;

	if (value == NULL || value->constisnull || values_kind(value->consttype) != VALUES_NUMBER)
		return 0;
	getTypeOutputInfo(value->consttype, &output, &is_varlena);

	double weight = strtod(OidOutputFunctionCall(output, value->constvalue), NULL);

	return isfinite(weight) ? weight : 0;
}

/* The far ends of the type, then the bounds that the rules, the report and the checks mention. */
static List *
extremes_of(Simulation *sim, Parameter *parameter)
{
	List *constants = NIL;

	foreach_ptr (Transition, transition, sim->transitions)
		if (transition->condition_text)
			constants = list_concat(
				constants, constants_in((Node *) transition_action(transition)->condition));
	constants = list_concat(constants, constants_in((Node *) report_reading(sim)->query));
	foreach_ptr (Target, target, sim->targets)
		constants = list_concat(constants, constants_in((Node *) target->table->checks));

	List *extremes = list_truncate(list_copy(values_guesses(parameter->type, NULL)), MAX_EXTREMES);

	if (!kind_has_neighbours(values_kind(parameter->type.type)))
		return extremes;
	return list_concat_unique(
		extremes, list_truncate(candidates_around(parameter->type, constants), MAX_EXTREMES));
}

static bool
try_extremes(Pump *pump, Pattern *pattern, Parameter *parameter)
{
	foreach_node (Const, extreme, extremes_of(pump->sim, parameter))
	{
		parameter->setting = extreme;
		if (add_copy(pump, pattern) &&
		    weight_of(extreme) > Max(weight_of(parameter->heaviest), weight_of(parameter->given)))
			parameter->heaviest = extreme;
		if (finished_pump_is_accepted(pump))
			return true;
	}
	parameter->setting = NULL;
	return false;
}

typedef enum Supply
{
	SUPPLY_NEAR,
	SUPPLY_FRESH,
	SUPPLY_SPENT
} Supply;

/* The nth value from the supply, or NULL. Near values alternate between above and below. */
static Const *
supplied_value(Parameter *parameter, Const *bound, Supply supply, int n)
{
	if (supply == SUPPLY_FRESH)
		return values_fresh(parameter->type, 0, n);
	if (bound->constisnull || !kind_has_neighbours(values_kind(parameter->type.type)))
		return NULL;
	if (n == 0 || n >= list_length(parameter->neighbours) / 2)
		parameter->neighbours = values_near(parameter->type, bound, 2 * n + 16);

	int count = list_length(parameter->neighbours);

	return n < count ? list_nth(parameter->neighbours, n) : NULL;
}

/* Adds copies that differ in these parameters, or in nothing, until a limit is reached. */
static bool
pump_copies(Pump *pump, Pattern *pattern, List *varied, bool heavy, int reserve)
{
	foreach_ptr (Parameter, parameter, pattern->parameters)
		parameter->setting = heavy ? parameter->heaviest : NULL;
	for (Supply supply = varied ? SUPPLY_NEAR : SUPPLY_FRESH; supply < SUPPLY_SPENT; supply++)
		for (int n = 0, misses = 0; misses < MAX_MISSES && pump->steps_left > reserve &&
		                            !(heavy && pump->size >= HEAVY_COPIES);
		     n++)
		{
			foreach_ptr (Parameter, parameter, varied)
				parameter->setting = supplied_value(
					parameter,
					heavy && parameter->heaviest ? parameter->heaviest : parameter->given, supply,
					n);
			misses = add_copy(pump, pattern) ? 0 : misses + 1;
			if (grown_pump_is_accepted(pump))
				return true;
		}
	return finished_pump_is_accepted(pump);
}

/* Varies each parameter alone, which keeps the copies in one group; then none; then all. */
static bool
pump_variations(Pump *pump, Pattern *pattern, bool heavy)
{
	List *variations = NIL;

	foreach_ptr (Parameter, parameter, pattern->parameters)
		variations = lappend(variations, list_make1(parameter));
	variations = lappend(variations, NIL);
	if (list_length(pattern->parameters) > 1)
		variations = lappend(variations, pattern->parameters);
	foreach_ptr (List, varied, variations)
	{
		int to_come = list_length(variations) - foreach_current_index(varied);
		int share = pump->steps_left / (heavy ? 16 : Min(to_come, 3));

		if (pump_copies(pump, pattern, varied, heavy, pump->steps_left - share))
			return true;
	}
	return false;
}

static bool
pump_pattern(Pump *pump, Pattern *pattern)
{
	bool has_weight = false;

	foreach_ptr (Parameter, parameter, pattern->parameters)
	{
		if (try_extremes(pump, pattern, parameter))
			return true;
		has_weight |= parameter->heaviest != NULL;
	}
	return (has_weight && pump_variations(pump, pattern, true)) ||
	       pump_variations(pump, pattern, false);
}

static bool
starts_an_instance(List *landmarks)
{
	foreach_ptr (Landmark, landmark, landmarks)
		if (landmark->instance->starter)
			return true;
	return false;
}

bool
witness_by_pumping(Simulation *sim, List *derivations, int max_steps, Judge judge, void *arg)
{
	Pump pump = {sim,       judge, arg, simulation_step_count(sim), mdbp_max_replay_steps,
	             max_steps, 0,     0};
	List *copied = NIL;

	foreach_ptr (List, landmarks, derivations)
		if (starts_an_instance(landmarks))
			copied = lappend(copied, landmarks);
	if (pump_derivations(&pump, derivations, copied ? pump.steps_left / 4 * 3 : 0))
		return true;

	/* A running instance cannot be copied, but it may go round a loop. */
	copied = list_truncate(copied ? copied : list_copy(derivations), MAX_COPIED_DERIVATIONS);
	foreach_ptr (List, landmarks, copied)
		if (pump.steps_left > 0 && pump_pattern(&pump, pattern_make(sim, landmarks)))
			return true;
	return false;
}
