/*
 * Witnesses that need many rows or extreme ones. Each pile starts afresh, so that one way of
 * varying the inputs cannot cancel another.
 */
#include "postgres.h"

#include <math.h>

#include "utils/lsyscache.h"

#include "common/compat.h"
#include "simulate/candidates.h"
#include "simulate/report.h"
#include "witness/landmarks.h"
#include "witness/pattern.h"

#define MAX_COPIED_DERIVATIONS 3
#define MAX_EXTREMES 16
#define MAX_MISSES 3    /* in a row, after which a supply of values is given up */
#define HEAVY_COPIES 32 /* in a pile of the largest values that the rules accept */

typedef struct Piler
{
	World *world;
	Judge judge;
	void *arg;
	int origin;
	int steps_left;
	int size;        /* of the present pile */
	int judged_size; /* of the last pile that the judge refused */
} Piler;

/* Follows the leads, and keeps their steps if the report can see a change. */
static bool
add(Piler *piler, List *leads)
{
	World *world = piler->world;
	int step_count = world_step_count(world);
	Fingerprint before = reading_fingerprint(report_reading(world));

	if (leads_follow(world, leads, &piler->steps_left) &&
	    !fingerprint_equal(before, reading_fingerprint(report_reading(world))))
	{
		piler->size++;
		return true;
	}
	world_rewind(world, step_count);
	return false;
}

static bool
add_copy(Piler *piler, Pattern *pattern)
{
	return piler->steps_left > 0 && add(piler, pattern_copy_leads(piler->world, pattern));
}

/* Asks the judge each time the pile has doubled. */
static bool
grown_pile_is_accepted(Piler *piler)
{
	if (piler->size < Max(2 * piler->judged_size, 1))
		return false;
	piler->judged_size = piler->size;
	return piler->judge(piler->world, piler->arg);
}

/* Asks the judge about what was added since, and clears the pile away unless it is accepted. */
static bool
finished_pile_is_accepted(Piler *piler)
{
	if (piler->size > piler->judged_size && piler->judge(piler->world, piler->arg))
		return true;
	world_rewind(piler->world, piler->origin);
	piler->size = piler->judged_size = 0;
	return false;
}

static bool
pile_derivations(Piler *piler, List *derivations, int reserve)
{
	foreach_ptr (List, leads, derivations)
		if (piler->steps_left > reserve && add(piler, leads) && grown_pile_is_accepted(piler))
			return true;
	return finished_pile_is_accepted(piler);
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

/* The far ends of the type, then the bounds that the rules and the report mention. */
static List *
extremes_of(World *world, Knob *knob)
{
	List *constants = NIL;

	foreach_ptr (Transition, transition, world->transitions)
		if (transition->condition_text)
			constants = list_concat(constants,
			                        constants_in((Node *) transition_rules(transition)->condition));
	constants = list_concat(constants, constants_in((Node *) report_reading(world)->query));

	List *extremes = list_truncate(list_copy(values_guesses(knob->type, NULL)), MAX_EXTREMES);

	if (!kind_has_neighbours(values_kind(knob->type.type)))
		return extremes;
	return list_concat_unique(
		extremes, list_truncate(candidates_around(knob->type, constants), MAX_EXTREMES));
}

static bool
try_extremes(Piler *piler, Pattern *pattern, Knob *knob)
{
	foreach_node (Const, extreme, extremes_of(piler->world, knob))
	{
		knob->setting = extreme;
		if (add_copy(piler, pattern) &&
		    weight_of(extreme) > Max(weight_of(knob->heaviest), weight_of(knob->given)))
			knob->heaviest = extreme;
		if (finished_pile_is_accepted(piler))
			return true;
	}
	knob->setting = NULL;
	return false;
}

typedef enum Supply
{
	SUPPLY_NEAR,
	SUPPLY_UNUSUAL,
	SUPPLY_SPENT
} Supply;

/* The nth value from the supply, or NULL. Near values alternate between above and below. */
static Const *
supplied_value(Knob *knob, Const *anchor, Supply supply, int n)
{
	if (supply == SUPPLY_UNUSUAL)
		return values_unusual(knob->type, 0, n);
	if (anchor->constisnull || !kind_has_neighbours(values_kind(knob->type.type)))
		return NULL;
	if (n == 0 || n >= list_length(knob->neighbours) / 2)
		knob->neighbours = values_near(knob->type, anchor, 2 * n + 16);

	int count = list_length(knob->neighbours);

	return n < count ? list_nth(knob->neighbours, n) : NULL;
}

/* Piles up copies that differ in these knobs, or in nothing, until a limit is reached. */
static bool
pile_copies(Piler *piler, Pattern *pattern, List *varied, bool heavy, int reserve)
{
	foreach_ptr (Knob, knob, pattern->knobs)
		knob->setting = heavy ? knob->heaviest : NULL;
	for (Supply supply = varied ? SUPPLY_NEAR : SUPPLY_UNUSUAL; supply < SUPPLY_SPENT; supply++)
		for (int n = 0, misses = 0; misses < MAX_MISSES && piler->steps_left > reserve &&
		                            !(heavy && piler->size >= HEAVY_COPIES);
		     n++)
		{
			foreach_ptr (Knob, knob, varied)
				knob->setting = supplied_value(
					knob, heavy && knob->heaviest ? knob->heaviest : knob->given, supply, n);
			misses = add_copy(piler, pattern) ? 0 : misses + 1;
			if (grown_pile_is_accepted(piler))
				return true;
		}
	return finished_pile_is_accepted(piler);
}

/* Varies each knob alone, which keeps the copies in one group; then none; then all. */
static bool
pile_variations(Piler *piler, Pattern *pattern, bool heavy)
{
	List *variations = NIL;

	foreach_ptr (Knob, knob, pattern->knobs)
		variations = lappend(variations, list_make1(knob));
	variations = lappend(variations, NIL);
	if (list_length(pattern->knobs) > 1)
		variations = lappend(variations, pattern->knobs);
	foreach_ptr (List, varied, variations)
	{
		int to_come = list_length(variations) - foreach_current_index(varied);
		int share = piler->steps_left / (heavy ? 16 : Min(to_come, 3));

		if (pile_copies(piler, pattern, varied, heavy, piler->steps_left - share))
			return true;
	}
	return false;
}

static bool
pile_pattern(Piler *piler, Pattern *pattern)
{
	bool has_weight = false;

	foreach_ptr (Knob, knob, pattern->knobs)
	{
		if (try_extremes(piler, pattern, knob))
			return true;
		has_weight |= knob->heaviest != NULL;
	}
	return (has_weight && pile_variations(piler, pattern, true)) ||
	       pile_variations(piler, pattern, false);
}

static bool
starts_an_instance(List *leads)
{
	foreach_ptr (Lead, lead, leads)
		if (lead->actor->starter)
			return true;
	return false;
}

bool
witness_by_piling(World *world, List *derivations, int max_steps, Judge judge, void *arg)
{
	Piler piler = {world, judge, arg, world_step_count(world), max_steps, 0, 0};
	List *copied = NIL;

	foreach_ptr (List, leads, derivations)
		if (starts_an_instance(leads))
			copied = lappend(copied, leads);
	if (pile_derivations(&piler, derivations, copied ? max_steps / 4 * 3 : 0))
		return true;

	/* A running instance cannot be copied, but it may go round a loop. */
	copied = list_truncate(copied ? copied : list_copy(derivations), MAX_COPIED_DERIVATIONS);
	foreach_ptr (List, leads, copied)
		if (piler.steps_left > 0 && pile_pattern(&piler, pattern_make(world, leads)))
			return true;
	return false;
}
