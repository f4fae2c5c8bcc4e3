/*
 * A depth-first search through the states that some instances can reach. A loop that keeps writing
 * rows would hold it forever, so it runs in rounds that allow more and more laps.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/timestamp.h"

#include "common/compat.h"
#include "simulate/clock.h"
#include "simulate/log.h"
#include "witness/dfs.h"

#define UNREACHABLE PG_INT32_MAX
#define FIRST_LAP_LIMIT 2

/* A state on the present path, and how far the steps from it have been tried. */
typedef struct DfsLevel
{
	int route;
	List *options; /* the Steps of that instance that are still to try, the best last */
	int *laps;     /* the counter that the step to this state raised, or NULL */
} DfsLevel;

/* How often an instance has written rows by one transition, on the present path. */
typedef struct Laps
{
	Fingerprint key;
	int count;
} Laps;

typedef struct Round
{
	Dfs *dfs;
	int lap_limit;
	bool over_limit;
	List *path;
	HTAB *visited;
	HTAB *laps;
} Round;

Route
route_towards(Simulation *sim, Instance *instance, List *goals)
{
	const Place *places = simulated_net(sim, instance->net)->places;
	int place_count = list_length(instance->net->places);
	int *distances = palloc(sizeof(int) * place_count);
	List *queue = NIL;

	for (int place = 0; place < place_count; place++)
		distances[place] = UNREACHABLE;
	foreach_ptr (Transition, goal, goals)
		if (goal->process->net == instance->net && distances[goal->from] == UNREACHABLE)
		{
			distances[goal->from] = 1;
			queue = lappend_int(queue, goal->from);
		}
	for (int i = 0; i < list_length(queue); i++)
		foreach_ptr (Transition, entry, places[list_nth_int(queue, i)].entries)
			if (distances[entry->from] == UNREACHABLE)
			{
				distances[entry->from] = distances[entry->to] + 1;
				queue = lappend_int(queue, entry->from);
			}
	list_free(queue);
	return (Route){instance, goals, distances, NULL};
}

static int
distance_after(Route *route, Transition *transition)
{
	if (list_member_ptr(route->goals, transition))
		return 0;
	return route->distances[transition->to];
}

static List *
add_option(List *options, Step step)
{
	return lcons(memcpy(palloc(sizeof(Step)), &step, sizeof(Step)), options);
}

/* The transitions from the place that lead to a goal, the nearest first. */
static List *
useful_exits(Simulation *sim, Route *route, int place)
{
	List *exits = NIL;

	foreach_ptr (Transition, way_out, simulated_net(sim, route->instance->net)->places[place].exits)
	{
		int distance = distance_after(route, way_out);
		int position = 0;

		if (distance == UNREACHABLE)
			continue;
		while (position < list_length(exits) &&
		       distance_after(route, list_nth(exits, position)) <= distance)
			position++;
		exits = list_insert_nth(exits, position, way_out);
	}
	return exits;
}

static List *
add_times(Dfs *dfs, const Route *route, List *options, Step step)
{
	PreparedAction *action = action_of(dfs->sim, step.transition);

	if (route->now && action->depends_on_clock && list_member_ptr(route->goals, step.transition))
		options = add_option(options, (Step){step.instance, step.transition, true,
		                                     DatumGetTimestampTz(route->now->constvalue)});
	options = add_option(options, step);
	if (!dfs->tries_times || !action->stores_clock)
		return options;

	Times times = step_later_times(dfs->sim, step, earliest_time(dfs->sim, step.instance));

	for (int i = 0; i < times.count; i++)
		options = add_option(options, (Step){step.instance, step.transition, true, times.at[i]});
	return options;
}

static List *
options_of(Dfs *dfs, Route *route)
{
	Instance *instance = instance_resolve(dfs->sim, route->instance);
	List *options = NIL;

	if (instance_awaits_start(instance))
		return add_option(NIL, (Step){.instance = instance});

	int place = instance_place(dfs->sim, instance);
	List *exits = place == NO_PLACE ? NIL : useful_exits(dfs->sim, route, place);

	foreach_ptr (Transition, way_out, exits)
		options =
			add_times(dfs, route, options, (Step){.instance = instance, .transition = way_out});
	list_free(exits);
	return options;
}

static bool
next_step(Dfs *dfs, DfsLevel *level, Step *step)
{
	while (level->options == NIL)
	{
		if (++level->route >= dfs->route_count)
			return false;
		level->options = options_of(dfs, &dfs->routes[level->route]);
	}
	*step = *(Step *) llast(level->options);
	pfree(llast(level->options));
	level->options = list_delete_last(level->options);
	return true;
}

static Fingerprint
state_print(Dfs *dfs)
{
	Fingerprint print = fingerprint_add(
		log_fingerprint(dfs->sim), fingerprint_stir((Fingerprint){simulation_clock(dfs->sim), 0}));

	if (dfs->progress)
		print = fingerprint_add(print, fingerprint_of_pair(-1, dfs->progress(dfs->arg)));
	return print;
}

static int *
laps_of(Round *round, Step step)
{
	Fingerprint key = fingerprint_of_pair(step.instance->number, step.transition->number);
	bool found;
	Laps *laps = hash_search(round->laps, &key, HASH_ENTER, &found);

	if (!found)
		laps->count = 0;
	return &laps->count;
}

/* Makes the present state the end of the path, unless it is known or too many laps away. */
static bool
enter_state(Round *round, int *laps)
{
	Fingerprint print = state_print(round->dfs);

	if (laps && *laps >= round->lap_limit)
	{
		round->over_limit |= hash_search(round->visited, &print, HASH_FIND, NULL) == NULL;
		return false;
	}
	if (!fingerprint_is_new(round->visited, print))
		return false;

	DfsLevel *level = palloc(sizeof(DfsLevel));

	*level = (DfsLevel){-1, NIL, laps};
	round->path = lappend(round->path, level);
	if (laps)
		++*laps;
	return true;
}

static void
leave_state(Round *round)
{
	DfsLevel *level = llast(round->path);

	if (level->laps)
		--*level->laps;
	list_free_deep(level->options);
	pfree(level);
	round->path = list_delete_last(round->path);
}

static DfsEnd
search(Round *round)
{
	Dfs *dfs = round->dfs;
	Simulation *sim = dfs->sim;
	int origin = simulation_step_count(sim);
	Step step;

	(void) enter_state(round, NULL);
	while (round->path != NIL)
	{
		CHECK_FOR_INTERRUPTS();
		simulation_rewind(sim, origin + list_length(round->path) - 1);
		if (!next_step(dfs, llast(round->path), &step))
		{
			leave_state(round);
			continue;
		}
		if (*dfs->steps_left <= 0)
			return DFS_CUT_SHORT;
		--*dfs->steps_left;

		if (!simulation_step(sim, step))
			continue;

		bool wrote = ((Event *) llast(sim->events))->wrote;

		if (dfs->has_arrived(dfs->arg, step, wrote))
			return DFS_ARRIVED;
		(void) enter_state(round, wrote ? laps_of(round, step) : NULL);
	}
	return round->over_limit ? DFS_CUT_SHORT : DFS_COMPLETE;
}

DfsEnd
dfs_run(Dfs *dfs)
{
	int origin = simulation_step_count(dfs->sim);

	for (int64 lap_limit = FIRST_LAP_LIMIT;; lap_limit *= 8)
	{
		Round round = {.dfs = dfs,
		               .lap_limit = Min(lap_limit, PG_INT32_MAX),
		               .visited = fingerprint_table(sizeof(Fingerprint)),
		               .laps = fingerprint_table(sizeof(Laps))};
		DfsEnd end = search(&round);

		while (round.path != NIL)
			leave_state(&round);
		hash_destroy(round.visited);
		hash_destroy(round.laps);
		if (end != DFS_ARRIVED)
			simulation_rewind(dfs->sim, origin);
		if (end != DFS_CUT_SHORT || *dfs->steps_left <= 0)
			return end;
	}
}
