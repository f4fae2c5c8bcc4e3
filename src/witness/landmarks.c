/*
 * Walking instances to the transitions that a derivation needs: first one landmark after another,
 * then as a race, and last in every interleaving.
 */
#include "postgres.h"

#include "common/compat.h"
#include "simulate/log.h"
#include "witness/dfs.h"
#include "witness/landmarks.h"

/* The judge may run a slow report, and other landmarks may do better than more paths for these. */
#define MAX_JUDGEMENTS 16

/* A walk leaves a quarter of the steps to others, unless it would then have fewer than this. */
#define MIN_WALK_STEPS 256

typedef struct Walk
{
	Landmark *landmark;
	bool must_write;
} Walk;

typedef struct LandmarkSearch
{
	Simulation *sim;
	List *landmarks;
	int steps_left;
	Judge judge;
	void *arg;
	HTAB *judged;
} LandmarkSearch;

static bool
landmark_is_met(Simulation *sim, Landmark *landmark)
{
	Instance *instance = instance_resolve(sim, landmark->instance);

	if (landmark->transitions == NIL)
		return !instance_awaits_start(instance);
	for (Event *event = instance->latest; event; event = event->earlier)
		if (list_member_ptr(landmark->transitions, event->step.transition))
			return true;
	return false;
}

static bool
walk_has_arrived(void *arg, Step step, bool wrote)
{
	Walk *walk = arg;

	if (step.transition == NULL)
		return walk->landmark->transitions == NIL;
	return list_member_ptr(walk->landmark->transitions, step.transition) &&
	       (wrote || !walk->must_write || step.transition->targets == NIL);
}

/* Takes one of the landmark's transitions, whether or not that was done before. */
static bool
walk_to(Simulation *sim, Landmark *landmark, bool must_write, int *steps_left)
{
	Route route = route_towards(sim, landmark->instance, landmark->transitions);
	int allowance = Max(*steps_left / 4 * 3, Min(*steps_left, MIN_WALK_STEPS));
	int unused = allowance;
	Dfs dfs = {.sim = sim,
	           .routes = &route,
	           .route_count = 1,
	           .steps_left = &unused,
	           .has_arrived = walk_has_arrived,
	           .arg = &(Walk){landmark, must_write}};
	route.now = landmark->now;

	DfsEnd end = dfs_run(&dfs);

	*steps_left -= allowance - unused;
	pfree(route.distances);
	return end == DFS_ARRIVED;
}

/* Returns the landmarks that could change no row, reversed in case they were given backwards. */
static List *
follow_with_writes(Simulation *sim, List *landmarks, int *steps_left)
{
	List *failed = NIL;
	List *reversed = NIL;

	foreach_ptr (Landmark, landmark, landmarks)
		if (!walk_to(sim, landmark, true, steps_left))
			failed = lappend(failed, landmark);
	for (; failed != NIL; failed = list_delete_last(failed))
		reversed = lappend(reversed, llast(failed));
	list_free(landmarks);
	return reversed;
}

/* Settles for landmarks whose transition changes no row, until that takes a step. Returns the rest.
 */
static List *
follow_without_writes(Simulation *sim, List *landmarks, int *steps_left)
{
	int step_count = simulation_step_count(sim);
	List *rest = NIL;

	foreach_ptr (Landmark, landmark, landmarks)
		if (simulation_step_count(sim) > step_count ||
		    !(landmark_is_met(sim, landmark) || walk_to(sim, landmark, false, steps_left)))
			rest = lappend(rest, landmark);
	list_free(landmarks);
	return rest;
}

bool
landmarks_follow(Simulation *sim, List *landmarks, int *steps_left)
{
	List *pending = list_copy(landmarks);

	while (pending != NIL)
	{
		int count = list_length(pending);

		pending = follow_with_writes(sim, pending, steps_left);
		if (list_length(pending) == count)
			pending = follow_without_writes(sim, pending, steps_left);
		if (list_length(pending) == count)
		{
			list_free(pending);
			return false;
		}
	}
	return true;
}

static bool
is_accepted(LandmarkSearch *search)
{
	Simulation *sim = search->sim;
	Fingerprint print = log_fingerprint(sim);

	if (hash_get_num_entries(search->judged) >= MAX_JUDGEMENTS)
		search->steps_left = 0;
	else if (fingerprint_is_new(search->judged, print))
		return search->judge(sim, search->arg);
	return false;
}

/* The landmarks that were met may be enough even if some were not. */
static bool
try_in_turn(LandmarkSearch *search, int origin)
{
	bool all_met = landmarks_follow(search->sim, search->landmarks, &search->steps_left);

	if ((all_met || simulation_step_count(search->sim) > origin) && is_accepted(search))
		return true;
	simulation_rewind(search->sim, origin);
	return false;
}

/* Every instance passes its checks before any acts on them. */
static bool
try_as_race(LandmarkSearch *search, int origin)
{
	Simulation *sim = search->sim;
	Bitmapset *lined_up = NULL;

	foreach_ptr (Landmark, landmark, search->landmarks)
	{
		int number = landmark->instance->number;

		if (!bms_is_member(number, lined_up) && walk_to(sim, landmark, true, &search->steps_left))
			simulation_rewind(sim, simulation_step_count(sim) - 1);
		lined_up = bms_add_member(lined_up, number);
	}
	return try_in_turn(search, origin);
}

static int
count_met_landmarks(void *arg)
{
	Simulation *sim = ((LandmarkSearch *) arg)->sim;
	int count = 0;

	foreach_ptr (Landmark, landmark, ((LandmarkSearch *) arg)->landmarks)
		count += landmark_is_met(sim, landmark);
	return count;
}

static bool
search_has_arrived(void *arg, Step step pg_attribute_unused(), bool wrote pg_attribute_unused())
{
	LandmarkSearch *search = arg;

	return count_met_landmarks(search) == list_length(search->landmarks) && is_accepted(search);
}

static bool
try_interleavings(LandmarkSearch *search)
{
	List **goals = palloc0(sizeof(List *) * search->sim->instance_count);
	Bitmapset *enrolled = NULL;
	Dfs dfs = {.sim = search->sim,
	           .routes = palloc(sizeof(Route) * list_length(search->landmarks)),
	           .steps_left = &search->steps_left,
	           .has_arrived = search_has_arrived,
	           .tries_times = true,
	           .progress = count_met_landmarks,
	           .arg = search};

	foreach_ptr (Landmark, landmark, search->landmarks)
	{
		int number = landmark->instance->number;

		goals[number] = list_concat_unique_ptr(goals[number], landmark->transitions);
	}
	foreach_ptr (Landmark, landmark, search->landmarks)
	{
		int number = landmark->instance->number;

		if (bms_is_member(number, enrolled))
			continue;
		dfs.routes[dfs.route_count] = route_towards(search->sim, landmark->instance, goals[number]);
		dfs.routes[dfs.route_count++].now = landmark->now;
		enrolled = bms_add_member(enrolled, number);
	}
	return dfs_run(&dfs) == DFS_ARRIVED;
}

bool
witness_from_landmarks(Simulation *sim, List *landmarks, int max_steps, Judge judge, void *arg)
{
	LandmarkSearch search = {sim,   landmarks, max_steps,
	                         judge, arg,       fingerprint_table(sizeof(Fingerprint))};
	int origin = simulation_step_count(sim);
	bool found = try_in_turn(&search, origin) ||
	             (list_length(landmarks) > 1 && try_as_race(&search, origin)) ||
	             try_interleavings(&search);

	hash_destroy(search.judged);
	return found;
}
