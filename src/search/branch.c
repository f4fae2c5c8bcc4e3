/*
 * Chooses the branches of the search. Three reductions apply, to a saturated configuration.
 *
 * Cone. Only moves in the cone of the open targets, as relaxed from here, are tried (see cone.c).
 * Safe moves add nothing here, so the first step that matters is a critical move enabled now.
 *
 * Symmetry. Swapping two identical instances maps executions to executions with the same facts, so
 * only one token is tried of those that stand at the same spot of identical instances.
 *
 * Order. A token is settled if each kept move from its region is benign, is enabled, and would add
 * now every wanted fact that it ever can. Then only that token's critical moves are tried. For if
 * an execution takes it out of its region, that move can come first instead: it adds the same
 * wanted facts sooner and hinders nothing. If not, the token adds no wanted fact, and any of its
 * moves can come first. This cannot put off the others for ever: as long as the facts stay the
 * same, each such move enters a later strongly connected component.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "search/branch.h"

static int *
find_canonical_spots(const System *part, Ints *description)
{
	int *canonical = ints_none(part->nspots);
	int *first_spots = ints_none(part->ninstances);
	Interner classes = interner_make(part->ninstances);

	for (int a = 0; a < part->ninstances; a++)
	{
		const GroundInstance *instance = &part->instances[a];

		CHECK_FOR_INTERRUPTS();
		description->count = 0;
		system_describe_instance(part, instance, description);

		int class = interner_add(&classes, description->items, description->count);

		if (first_spots[class] == NONE)
			first_spots[class] = instance->first_spot;
		for (int spot = instance->first_spot; spot <= instance->last_spot; spot++)
			canonical[spot] = first_spots[class] + spot - instance->first_spot;
	}
	return canonical;
}

Brancher *
brancher_make(Config *config, Region *region)
{
	Brancher *brancher = palloc(sizeof(Brancher));

	brancher->config = config;
	brancher->region = region;
	brancher->relaxation = relaxation_make(config->system);
	brancher->cone = cone_make(brancher->relaxation);
	brancher->occupied = zeroed_array(bool, config->system->nspots);
	brancher->spots = ints_make(32);
	brancher->canonical = find_canonical_spots(config->system, &brancher->spots);
	return brancher;
}

static void
mark_cone(Brancher *brancher, const bool *reached, bool may_start)
{
	const Config *config = brancher->config;
	const System *part = config->system;
	Ints *spots = &brancher->spots;

	spots->count = 0;
	ints_append(spots, config->spots.items, config->spots.count);
	ints_append(spots, config->flooded.items, config->flooded.count);
	for (int a = 0; may_start && a < part->ninstances; a++)
		if (part->instances[a].kind == INSTANCE_OPTIONAL)
			ints_push(spots, part->instances[a].start);
	relaxation_run(brancher->relaxation, config->values, spots);
	cone_clear(brancher->cone);
	for (int t = 0; t < part->ntargets; t++)
		if (!reached[part->targets[t].goal])
			cone_want(brancher->cone, part->targets[t].literal);
	cone_close(brancher->cone);
}

static bool
gains_by_waiting(const Brancher *brancher, const Move *move)
{
	for (int e = move->first_effect; e < move->end_effect; e++)
	{
		const Effect *effect = &brancher->config->system->effects[e];

		if (cone_keeps_effect(brancher->cone, effect) &&
		    !config_holds(brancher->config, effect->condition))
			return true;
	}
	return false;
}

/* Pushes the token's kept, enabled, critical moves. Returns whether it is settled. */
static bool
push_critical_moves(Brancher *brancher, int token, Ints *choices)
{
	const Config *config = brancher->config;
	const System *part = config->system;
	Region *region = brancher->region;
	bool settled = true;

	region_find(region, config, token);
	for (int i = 0; i < region->spots.count; i++)
	{
		int spot = region->spots.items[i];

		for (int m = part->first_move[spot + 1] - 1; m >= part->first_move[spot]; m--)
		{
			const Move *move = &part->moves[m];
			bool enabled = config_holds(config, move->condition);

			if (!brancher->cone->kept[m])
				continue;
			if (!enabled || !move->benign || gains_by_waiting(brancher, move))
				settled = false;
			if (enabled && !region_move_is_safe(region, config, move))
			{
				ints_push(choices, token);
				ints_push(choices, m);
			}
		}
	}
	return settled;
}

/*
 * How soon to branch on a settled token; any order is exact. No choice at all comes first. Next are
 * the neighbours of those who have chosen, whose facts feed gates that are fixed by now, since they
 * fail soonest. At the start that leaves the token whose facts feed the most gates.
 */
static int64
urgency(const Brancher *brancher, const int *pairs, int count)
{
	const System *part = brancher->config->system;
	int64 score = 0;

	if (count == 2)
		return PG_INT64_MAX;
	for (int i = 1; i < count; i += 2)
		for (int e = part->moves[pairs[i]].first_effect; e < part->moves[pairs[i]].end_effect; e++)
		{
			int fact = LITERAL(part->effects[e].fact);

			for (int r = part->readers.first[fact]; r != NONE; r = part->readers.next[r])
				score += relaxation_fixes(brancher->relaxation, LITERAL(part->reader[r]))
				             ? part->nnodes
				             : 1;
		}
	return score;
}

static void
push_starts(const Brancher *brancher, Ints *choices)
{
	const System *part = brancher->config->system;

	for (int m = part->nmoves - 1; m >= 0; m--)
	{
		const Move *move = &part->moves[m];
		const GroundInstance *instance = &part->instances[move->instance];

		if (instance->kind == INSTANCE_OPTIONAL && move->from == instance->start &&
		    brancher->canonical[move->from] == move->from && brancher->cone->kept[m] &&
		    config_holds(brancher->config, move->condition))
		{
			ints_push(choices, NONE);
			ints_push(choices, m);
		}
	}
}

void
brancher_choose(Brancher *brancher, const bool *reached, bool may_start, Ints *choices)
{
	const Ints *spots = &brancher->config->spots;
	int base = choices->count;
	int best_first = NONE;
	int best_count = 0;
	int64 best_urgency = -1;

	mark_cone(brancher, reached, may_start);
	if (brancher->cone->moves.count == 0)
		return;
	if (may_start)
		push_starts(brancher, choices);
	memset(brancher->occupied, 0, brancher->config->system->nspots);
	for (int token = spots->count - 1; token >= 0 && best_urgency < PG_INT64_MAX; token--)
	{
		int spot = spots->items[token];
		int first = choices->count;

		CHECK_FOR_INTERRUPTS();
		if (!brancher->cone->leads[spot] || brancher->occupied[brancher->canonical[spot]])
			continue;
		brancher->occupied[brancher->canonical[spot]] = true;
		if (!push_critical_moves(brancher, token, choices) || choices->count == first)
			continue;

		int64 score = urgency(brancher, &choices->items[first], choices->count - first);

		if (score >= best_urgency)
		{
			best_urgency = score;
			best_first = first;
			best_count = choices->count - first;
		}
	}
	if (best_first == NONE)
		return;
	memmove(&choices->items[base], &choices->items[best_first], sizeof(int) * best_count);
	choices->count = base + best_count;
}
