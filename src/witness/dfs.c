/*
 * A depth-first search through the states that some actors can reach. A loop that keeps adding
 * rows would hold it forever, so it runs in rounds that allow more and more laps.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "common/compat.h"
#include "witness/dfs.h"

#define UNREACHABLE PG_INT32_MAX
#define FIRST_LAP_LIMIT 2

/* A state on the present path, and how far the steps from it have been tried. */
typedef struct Frame
{
	int traveller;
	List *options; /* of that traveller, still to try, the best last; NULL is its start */
	int *laps;     /* the counter that the step to this state raised, or NULL */
} Frame;

/* How often an actor has added rows by one transition, on the present path. */
typedef struct Laps
{
	Fingerprint key;
	int count;
} Laps;

typedef struct Round
{
	Tour *tour;
	int lap_limit;
	bool over_limit;
	List *path;
	HTAB *visited;
	HTAB *laps;
} Round;

Traveller
traveller_towards(Actor *actor, List *goals)
{
	Member *member = member_of(actor);
	int place_count = list_length(actor->net->places);
	int *distances = palloc(sizeof(int) * place_count);
	List *queue = NIL;

	for (int place = 0; place < place_count; place++)
		distances[place] = UNREACHABLE;
	foreach_ptr (Transition, goal, goals)
		if (goal->process->net == actor->net && distances[goal->from] == UNREACHABLE)
		{
			distances[goal->from] = 1;
			queue = lappend_int(queue, goal->from);
		}
	for (int i = 0; i < list_length(queue); i++)
		foreach_ptr (Transition, entry, member->roster->places[list_nth_int(queue, i)].entries)
			if (distances[entry->from] == UNREACHABLE)
			{
				distances[entry->from] = distances[entry->to] + 1;
				queue = lappend_int(queue, entry->from);
			}
	list_free(queue);
	return (Traveller){member, goals, distances};
}

static int
distance_after(Traveller *traveller, Transition *transition)
{
	if (traveller->distances == NULL || list_member_ptr(traveller->goals, transition))
		return 0;
	return traveller->distances[transition->to];
}

static List *
options_of(Traveller *traveller)
{
	Member *member = traveller->member;
	List *options = NIL;

	if (member_awaits_start(member))
		return list_make1(NULL);
	if (member->place == NO_PLACE)
		return NIL;
	foreach_ptr (Transition, way_out, member->roster->places[member->place].exits)
	{
		int distance = distance_after(traveller, way_out);
		int position = 0;

		if (distance == UNREACHABLE)
			continue;
		while (position < list_length(options) &&
		       distance_after(traveller, list_nth(options, position)) > distance)
			position++;
		options = list_insert_nth(options, position, way_out);
	}
	return options;
}

static bool
next_step(Tour *tour, Frame *frame, Step *step)
{
	while (frame->options == NIL)
	{
		if (++frame->traveller >= tour->traveller_count)
			return false;
		frame->options = options_of(&tour->travellers[frame->traveller]);
	}
	*step = (Step){&tour->travellers[frame->traveller].member->actor, llast(frame->options)};
	frame->options = list_delete_last(frame->options);
	return true;
}

Fingerprint
tour_rows_print(World *world)
{
	return world->stand_in_read ? world->rows_print : world->rows_outline;
}

static Fingerprint
state_print(Tour *tour)
{
	Fingerprint print = fingerprint_add(tour_rows_print(tour->world), tour->world->places_print);

	if (tour->progress)
		print = fingerprint_add(print, fingerprint_of_pair(-1, tour->progress(tour->arg)));
	return print;
}

static int *
laps_of(Round *round, Step step)
{
	Fingerprint key = fingerprint_of_pair(member_of(step.actor)->number, step.transition->number);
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
	Fingerprint print = state_print(round->tour);

	if (laps && *laps >= round->lap_limit)
	{
		round->over_limit |= hash_search(round->visited, &print, HASH_FIND, NULL) == NULL;
		return false;
	}
	if (!fingerprint_is_new(round->visited, print))
		return false;

	Frame *frame = palloc(sizeof(Frame));

	*frame = (Frame){-1, NIL, laps};
	round->path = lappend(round->path, frame);
	if (laps)
		++*laps;
	return true;
}

static void
leave_state(Round *round)
{
	Frame *frame = llast(round->path);

	if (frame->laps)
		--*frame->laps;
	list_free(frame->options);
	pfree(frame);
	round->path = list_delete_last(round->path);
}

static TourEnd
search(Round *round)
{
	Tour *tour = round->tour;
	World *world = tour->world;
	int origin = world_step_count(world);
	Step step;

	(void) enter_state(round, NULL);
	while (round->path != NIL)
	{
		CHECK_FOR_INTERRUPTS();
		world_rewind(world, origin + list_length(round->path) - 1);
		if (!next_step(tour, llast(round->path), &step))
		{
			leave_state(round);
			continue;
		}
		if (*tour->steps_left <= 0)
			return TOUR_CUT_SHORT;
		--*tour->steps_left;

		int row_count = list_length(world->rows);

		if (!world_step(world, step))
			continue;

		bool added_rows = list_length(world->rows) > row_count;

		if (tour->has_arrived(tour->arg, step, added_rows))
			return TOUR_ARRIVED;
		(void) enter_state(round, added_rows ? laps_of(round, step) : NULL);
	}
	return round->over_limit ? TOUR_CUT_SHORT : TOUR_COMPLETE;
}

TourEnd
tour_run(Tour *tour)
{
	int origin = world_step_count(tour->world);

	for (int64 lap_limit = FIRST_LAP_LIMIT;; lap_limit *= 8)
	{
		Round round = {.tour = tour,
		               .lap_limit = Min(lap_limit, PG_INT32_MAX),
		               .visited = fingerprint_table(sizeof(Fingerprint)),
		               .laps = fingerprint_table(sizeof(Laps))};
		TourEnd end = search(&round);

		while (round.path != NIL)
			leave_state(&round);
		hash_destroy(round.visited);
		hash_destroy(round.laps);
		if (end != TOUR_ARRIVED)
			world_rewind(tour->world, origin);
		if (end != TOUR_CUT_SHORT || *tour->steps_left <= 0)
			return end;
	}
}
