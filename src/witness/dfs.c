/*
 * A depth-first search through the states that some instances can reach. A loop that keeps adding
 * rows would hold it forever, so it runs in rounds that allow more and more laps.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "common/compat.h"
#include "witness/dfs.h"

#define UNREACHABLE PG_INT32_MAX
#define FIRST_LAP_LIMIT 2

/* A state on the present path, and how far the steps from it have been tried. */
typedef struct DfsLevel
{
	int route;
	List *options; /* of that traveller, still to try, the best last; NULL is its start */
	int *laps;     /* the counter that the step to this state raised, or NULL */
} DfsLevel;

/* How often an instance has added rows by one transition, on the present path. */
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
route_towards(Instance *instance, List *goals)
{
	TrackedInstance *tracked = tracked_of(instance);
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
		foreach_ptr (Transition, entry, tracked->marking->places[list_nth_int(queue, i)].entries)
			if (distances[entry->from] == UNREACHABLE)
			{
				distances[entry->from] = distances[entry->to] + 1;
				queue = lappend_int(queue, entry->from);
			}
	list_free(queue);
	return (Route){tracked, goals, distances};
}

static int
distance_after(Route *route, Transition *transition)
{
	if (route->distances == NULL || list_member_ptr(route->goals, transition))
		return 0;
	return route->distances[transition->to];
}

static List *
options_of(Route *route)
{
	TrackedInstance *tracked = route->tracked;
	List *options = NIL;

	if (tracked_awaits_start(tracked))
		return list_make1(NULL);
	if (tracked->place == NO_PLACE)
		return NIL;
	foreach_ptr (Transition, way_out, tracked->marking->places[tracked->place].exits)
	{
		int distance = distance_after(route, way_out);
		int position = 0;

		if (distance == UNREACHABLE)
			continue;
		while (position < list_length(options) &&
		       distance_after(route, list_nth(options, position)) > distance)
			position++;
		options = list_insert_nth(options, position, way_out);
	}
	return options;
}

static bool
next_step(Dfs *dfs, DfsLevel *level, Step *step)
{
	while (level->options == NIL)
	{
		if (++level->route >= dfs->route_count)
			return false;
		level->options = options_of(&dfs->routes[level->route]);
	}
	*step = (Step){&dfs->routes[level->route].tracked->instance, llast(level->options)};
	level->options = list_delete_last(level->options);
	return true;
}

Fingerprint
dfs_rows_print(Simulation *sim)
{
	return sim->placeholder_read ? sim->rows_print : sim->rows_outline;
}

static Fingerprint
state_print(Dfs *dfs)
{
	Fingerprint print = fingerprint_add(dfs_rows_print(dfs->sim), dfs->sim->places_print);

	if (dfs->progress)
		print = fingerprint_add(print, fingerprint_of_pair(-1, dfs->progress(dfs->arg)));
	return print;
}

static int *
laps_of(Round *round, Step step)
{
	Fingerprint key =
		fingerprint_of_pair(tracked_of(step.instance)->number, step.transition->number);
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
	list_free(level->options);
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

		int row_count = list_length(sim->rows);

		if (!simulation_step(sim, step))
			continue;

		bool added_rows = list_length(sim->rows) > row_count;

		if (dfs->has_arrived(dfs->arg, step, added_rows))
			return DFS_ARRIVED;
		(void) enter_state(round, added_rows ? laps_of(round, step) : NULL);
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
