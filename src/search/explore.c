/* Depth-first search over saturated configurations, each of which is expanded once. */
#include "postgres.h"

#include "miscadmin.h"

#include "search/branch.h"
#include "search/explore.h"

/* The search also ends when what it remembers passes this many integers, 256 MB. */
#define MAX_REMEMBERED (1 << 26)

/* Meeting a known configuration again costs this fraction of expanding a new one. */
#define REVISITS_PER_CONFIGURATION 16

typedef struct SearchLevel
{
	ConfigMark mark;
	int first_choice;
} SearchLevel;

#define FRAME_WIDTH ((int) (sizeof(SearchLevel) / sizeof(int)))

typedef struct GroupSearch
{
	Config *config;
	Brancher *brancher;
	Reporter *reporter;
	int max_copies;
	int64 budget; /* in revisits */
	Interner seen;
	Ints key;
	Ints frames;
	Ints choices; /* of all the frames */
} GroupSearch;

/*
 * Remembers the configuration, in full: a collision must not hide one. The facts determine where
 * floods can be. Identical instances are interchangeable, and tokens with no way out play no part.
 */
static bool
is_new(GroupSearch *explorer)
{
	const Config *config = explorer->config;
	const System *part = config->system;
	Ints *key = &explorer->key;
	int header = 2 + part->nfacts / 31;
	int known = interner_count(&explorer->seen);

	key->count = 0;
	ints_push(key, config->copies.count);
	while (key->count < header)
		ints_push(key, 0);
	for (int i = 0; i < config->added.count; i++)
		key->items[1 + config->added.items[i] / 31] |= 1 << (config->added.items[i] % 31);
	for (int token = 0; token < config->spots.count; token++)
	{
		int spot = config->spots.items[token];

		if (part->first_move[spot] < part->first_move[spot + 1])
			ints_push(key, explorer->brancher->canonical[spot]);
	}
	ints_sort(&key->items[header], key->count - header);
	return interner_add(&explorer->seen, key->items, key->count) == known;
}

/* Opens a frame for the configuration, unless it is known. False if the budget is spent. */
static bool
expand(GroupSearch *explorer)
{
	const Config *config = explorer->config;
	const Interner *seen = &explorer->seen;

	if (!is_new(explorer))
	{
		explorer->budget -= explore_cost(config->system);
		return explorer->budget >= 0;
	}
	if (explorer->budget <= 0 ||
	    seen->data.count + 2 * seen->nslots + explorer->choices.count > MAX_REMEMBERED)
		return false;
	explorer->budget -= explore_cost(config->system) * REVISITS_PER_CONFIGURATION;

	SearchLevel frame = {config_mark(config), explorer->choices.count};

	ints_append(&explorer->frames, (const int *) &frame, FRAME_WIDTH);
	brancher_choose(explorer->brancher, explorer->reporter->reached,
	                config->copies.count < explorer->max_copies, &explorer->choices);
	return true;
}

/* Goes to the next successor of the innermost frame that has one. False if none has. */
static bool
take_next_choice(GroupSearch *explorer)
{
	Config *config = explorer->config;

	for (; explorer->frames.count > 0; explorer->frames.count -= FRAME_WIDTH)
	{
		const SearchLevel *frame =
			(const SearchLevel *) &explorer->frames.items[explorer->frames.count - FRAME_WIDTH];

		if (explorer->choices.count == frame->first_choice)
			continue;

		int number = ints_pop(&explorer->choices);
		int token = ints_pop(&explorer->choices);
		const Move *move = &config->system->moves[number];

		config_undo(config, frame->mark);
		if (token == NONE)
			token = config_start_copy(config, move->instance);
		region_walk(explorer->brancher->region, config, token, move->from);
		config_take(config, token, number);
		greedy_saturate(explorer->brancher->region, config);
		return true;
	}
	return false;
}

/* Saturation adds no blocking fact, so a target that held during it still holds after it. */
static bool
search_from_start(GroupSearch *explorer)
{
	ConfigMark start = config_mark(explorer->config);

	explorer->seen = interner_make(0);
	if (!expand(explorer))
		return false;
	while (take_next_choice(explorer))
	{
		CHECK_FOR_INTERRUPTS();
		if (!report_targets(explorer->reporter, explorer->config))
			return true;
		if (!expand(explorer))
			return false;
	}
	config_undo(explorer->config, start);
	return true;
}

bool
explore_part(const System *part, int max_copies, int64 budget, Reporter *reporter)
{
	Config *config = config_make(part);
	Region *region = region_make(part);

	greedy_saturate(region, config);
	if (!report_targets(reporter, config) || (config->nrunning == 0 && !part->has_optional))
		return true;
	if (!part->has_optional)
		max_copies = 0;

	GroupSearch explorer = {.config = config,
	                        .brancher = brancher_make(config, region),
	                        .reporter = reporter,
	                        .max_copies = Min(max_copies, 1),
	                        .budget = budget * REVISITS_PER_CONFIGURATION,
	                        .key = ints_make(0),
	                        .frames = ints_make(0),
	                        .choices = ints_make(0)};

	/* Fewer copies first: those plans are shorter, and far quicker to find. */
	while (search_from_start(&explorer))
	{
		if (explorer.max_copies == max_copies || !report_has_open_target(reporter, part))
			return true;
		explorer.max_copies++;
	}
	return false;
}
