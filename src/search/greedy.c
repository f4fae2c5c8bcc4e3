/*
 * The greedy sequences of the paper, for any part: only benign moves are taken without a choice.
 *
 * Say that one configuration dominates another if each token is in the same region, and every
 * literal that the cone wants holds in it if it holds in the other. It can then imitate any move of
 * the other and still dominate it: safe moves stay enabled, so the token can walk to the move, and
 * the rest is the induction in cone.c. A safe move adds only facts whose absence is never wanted.
 * So it leads to a dominating configuration, and taking it loses no target.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "search/greedy.h"

#define ORIGIN (-2)

Region *
region_make(const System *part)
{
	Region *region = palloc0(sizeof(Region));

	region->spots = ints_make(0);
	region->contains = zeroed_array(bool, part->nspots);
	if (part->has_cycle)
	{
		region->reached = ints_make(0);
		region->via = ints_none(part->nspots);
		region->path = ints_make(0);
	}
	return region;
}

static bool
is_open(const Config *config, const Move *move)
{
	return move->benign && config_holds(config, move->condition);
}

/* Breadth first over the open moves, until the destination is reached, if there is one. */
static void
reach_from(Region *region, const Config *config, int origin, int destination)
{
	const System *part = config->system;

	while (region->reached.count > 0)
		region->via[ints_pop(&region->reached)] = NONE;
	region->via[origin] = ORIGIN;
	ints_push(&region->reached, origin);
	for (int i = 0; i < region->reached.count && region->reached.items[i] != destination; i++)
	{
		int spot = region->reached.items[i];

		CHECK_FOR_INTERRUPTS();
		for (int m = part->first_move[spot]; m < part->first_move[spot + 1]; m++)
			if (region->via[part->moves[m].to] == NONE && is_open(config, &part->moves[m]))
			{
				region->via[part->moves[m].to] = m;
				ints_push(&region->reached, part->moves[m].to);
			}
	}
}

static const GroundInstance *
instance_of(const Config *config, int token)
{
	const System *part = config->system;
	int spot = config->spots.items[token];

	if (part->first_move[spot] == part->first_move[spot + 1])
		return NULL;
	return &part->instances[part->moves[part->first_move[spot]].instance];
}

static void
include(Region *region, int spot)
{
	region->contains[spot] = true;
	ints_push(&region->spots, spot);
}

void
region_find(Region *region, const Config *config, int token)
{
	const System *part = config->system;
	const GroundInstance *instance = instance_of(config, token);

	while (region->spots.count > 0)
		region->contains[ints_pop(&region->spots)] = false;
	include(region, config->spots.items[token]);
	if (instance == NULL || !instance->cyclic)
		return;
	reach_from(region, config, config->spots.items[token], NONE);
	for (int i = 0; i < region->spots.count; i++)
		for (int m = part->entering.first[region->spots.items[i]]; m != NONE;
		     m = part->entering.next[m])
		{
			const Move *move = &part->moves[m];

			if (!region->contains[move->from] && region->via[move->from] != NONE &&
			    is_open(config, move))
				include(region, move->from);
		}
}

void
region_walk(Region *region, Config *config, int token, int spot)
{
	if (config->spots.items[token] == spot)
		return;
	reach_from(region, config, config->spots.items[token], spot);
	for (; region->via[spot] != ORIGIN; spot = config->system->moves[region->via[spot]].from)
		ints_push(&region->path, region->via[spot]);
	while (region->path.count > 0)
		config_take(config, token, ints_pop(&region->path));
}

/* One round of the region. Taking a move wakes the token for another. */
static void
take_safe_moves(Region *region, Config *config, int token)
{
	const System *part = config->system;

	region_find(region, config, token);
	for (int i = region->spots.count - 1; i >= 0; i--)
	{
		int spot = region->spots.items[i];

		for (int m = part->first_move[spot]; m < part->first_move[spot + 1]; m++)
			if (region_move_is_safe(region, config, &part->moves[m]) &&
			    config_move_adds(config, &part->moves[m]))
			{
				region_walk(region, config, token, spot);
				config_take(config, token, m);
			}
	}
}

/*
 * A move is forced if it is the token's only one, is open, and would add all that it ever can. An
 * execution either takes it later, to no better effect, or leaves the token alone, and is not
 * harmed by it. The instance is acyclic, so this ends.
 */
static void
take_forced_move(Config *config, int token)
{
	const System *part = config->system;
	int spot = config->spots.items[token];
	const Move *move = &part->moves[part->first_move[spot]];

	if (part->first_move[spot + 1] != part->first_move[spot] + 1 || !is_open(config, move))
		return;
	for (int e = move->first_effect; e < move->end_effect; e++)
		if (!config->values[part->effects[e].fact] &&
		    !config_holds(config, part->effects[e].condition))
			return;
	config_take(config, token, part->first_move[spot]);
}

static void
advance(Region *region, Config *config, int instance, int token)
{
	if (config->system->instances[instance].cyclic)
		take_safe_moves(region, config, token);
	else
		take_forced_move(config, token);
}

void
greedy_saturate(Region *region, Config *config)
{
	config_flood(config);
	for (int instance; (instance = agenda_take(&config->woken)) != NONE;)
	{
		CHECK_FOR_INTERRUPTS();
		if (config->token_of[instance] != NONE)
			advance(region, config, instance, config->token_of[instance]);
		else
			for (int i = 0; i < config->copies.count; i++)
				if (config->copies.items[i] == instance)
					advance(region, config, instance, config->nrunning + i);
		config_flood(config);
	}
}
