/*
 * Walking actors to the transitions that a derivation needs: first one lead after another, then as
 * a race, and last in every interleaving.
 */
#include "postgres.h"

#include "common/compat.h"
#include "simulate/report.h"
#include "witness/dfs.h"
#include "witness/landmarks.h"

/* The judge may run a slow report, and other leads may do better than more paths for these. */
#define MAX_JUDGEMENTS 16

/* A walk leaves a quarter of the steps to others, unless it would then have fewer than this. */
#define MIN_WALK_STEPS 256

typedef struct Walk
{
	Lead *lead;
	bool must_add_rows;
} Walk;

typedef struct Quest
{
	World *world;
	List *leads;
	int steps_left;
	Judge judge;
	void *arg;
	HTAB *judged;
} Quest;

static bool
lead_is_met(Lead *lead)
{
	Member *member = member_of(lead->actor);

	if (lead->transitions == NIL)
		return !member_awaits_start(member);
	for (Event *event = member->latest; event; event = event->earlier)
		if (list_member_ptr(lead->transitions, event->step.transition))
			return true;
	return false;
}

static bool
walk_has_arrived(void *arg, Step step, bool added_rows)
{
	Walk *walk = arg;

	if (step.transition == NULL)
		return walk->lead->transitions == NIL;
	return list_member_ptr(walk->lead->transitions, step.transition) &&
	       (added_rows || !walk->must_add_rows || step.transition->targets == NIL);
}

/* Takes one of the lead's transitions, whether or not that was done before. */
static bool
walk_to(World *world, Lead *lead, bool must_add_rows, int *steps_left)
{
	Traveller traveller = traveller_towards(lead->actor, lead->transitions);
	int granted = Max(*steps_left / 4 * 3, Min(*steps_left, MIN_WALK_STEPS));
	int unused = granted;
	Tour tour = {.world = world,
	             .travellers = &traveller,
	             .traveller_count = 1,
	             .steps_left = &unused,
	             .has_arrived = walk_has_arrived,
	             .arg = &(Walk){lead, must_add_rows}};
	TourEnd end = tour_run(&tour);

	*steps_left -= granted - unused;
	pfree(traveller.distances);
	return end == TOUR_ARRIVED;
}

/* Returns the leads that could add no row, reversed in case they were given backwards. */
static List *
follow_fruitful(World *world, List *leads, int *steps_left)
{
	List *failed = NIL;
	List *reversed = NIL;

	foreach_ptr (Lead, lead, leads)
		if (!walk_to(world, lead, true, steps_left))
			failed = lappend(failed, lead);
	for (; failed != NIL; failed = list_delete_last(failed))
		reversed = lappend(reversed, llast(failed));
	list_free(leads);
	return reversed;
}

/* Settles for leads whose transition adds no row, until that takes a step. Returns the rest. */
static List *
follow_fruitless(World *world, List *leads, int *steps_left)
{
	int step_count = world_step_count(world);
	List *rest = NIL;

	foreach_ptr (Lead, lead, leads)
		if (world_step_count(world) > step_count ||
		    !(lead_is_met(lead) || walk_to(world, lead, false, steps_left)))
			rest = lappend(rest, lead);
	list_free(leads);
	return rest;
}

bool
leads_follow(World *world, List *leads, int *steps_left)
{
	List *pending = list_copy(leads);

	while (pending != NIL)
	{
		int count = list_length(pending);

		pending = follow_fruitful(world, pending, steps_left);
		if (list_length(pending) == count)
			pending = follow_fruitless(world, pending, steps_left);
		if (list_length(pending) == count)
		{
			list_free(pending);
			return false;
		}
	}
	return true;
}

static bool
is_accepted(Quest *quest)
{
	World *world = quest->world;
	Fingerprint print =
		fingerprint_add(world->rows_print, reading_instances_print(report_reading(world)));

	if (hash_get_num_entries(quest->judged) >= MAX_JUDGEMENTS)
		quest->steps_left = 0;
	else if (fingerprint_is_new(quest->judged, print))
		return quest->judge(world, quest->arg);
	return false;
}

/* The leads that were met may be enough even if some were not. */
static bool
try_in_turn(Quest *quest, int origin)
{
	bool all_met = leads_follow(quest->world, quest->leads, &quest->steps_left);

	if ((all_met || world_step_count(quest->world) > origin) && is_accepted(quest))
		return true;
	world_rewind(quest->world, origin);
	return false;
}

/* Every actor passes its checks before any acts on them. */
static bool
try_as_race(Quest *quest, int origin)
{
	World *world = quest->world;
	Bitmapset *lined_up = NULL;

	foreach_ptr (Lead, lead, quest->leads)
	{
		int number = member_of(lead->actor)->number;

		if (!bms_is_member(number, lined_up) && walk_to(world, lead, true, &quest->steps_left))
			world_rewind(world, world_step_count(world) - 1);
		lined_up = bms_add_member(lined_up, number);
	}
	return try_in_turn(quest, origin);
}

static int
count_met_leads(void *arg)
{
	int count = 0;

	foreach_ptr (Lead, lead, ((Quest *) arg)->leads)
		count += lead_is_met(lead);
	return count;
}

static bool
quest_has_arrived(void *arg, Step step pg_attribute_unused(), bool added pg_attribute_unused())
{
	Quest *quest = arg;

	return count_met_leads(quest) == list_length(quest->leads) && is_accepted(quest);
}

static bool
try_interleavings(Quest *quest)
{
	List **goals = palloc0(sizeof(List *) * quest->world->actor_count);
	Bitmapset *enrolled = NULL;
	Tour tour = {.world = quest->world,
	             .travellers = palloc(sizeof(Traveller) * list_length(quest->leads)),
	             .steps_left = &quest->steps_left,
	             .has_arrived = quest_has_arrived,
	             .progress = count_met_leads,
	             .arg = quest};

	foreach_ptr (Lead, lead, quest->leads)
	{
		int number = member_of(lead->actor)->number;

		goals[number] = list_concat_unique_ptr(goals[number], lead->transitions);
	}
	foreach_ptr (Lead, lead, quest->leads)
	{
		int number = member_of(lead->actor)->number;

		if (!bms_is_member(number, enrolled))
			tour.travellers[tour.traveller_count++] = traveller_towards(lead->actor, goals[number]);
		enrolled = bms_add_member(enrolled, number);
	}
	return tour_run(&tour) == TOUR_ARRIVED;
}

bool
witness_from_leads(World *world, List *leads, int max_steps, Judge judge, void *arg)
{
	Quest quest = {world, leads, max_steps, judge, arg, fingerprint_table(sizeof(Fingerprint))};
	int origin = world_step_count(world);
	bool found = try_in_turn(&quest, origin) ||
	             (list_length(leads) > 1 && try_as_race(&quest, origin)) ||
	             try_interleavings(&quest);

	hash_destroy(quest.judged);
	return found;
}
