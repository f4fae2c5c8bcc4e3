/* Takes moves and takes them back, updating only the gates that a changed fact feeds. */
#include "postgres.h"

#include "miscadmin.h"

#include "search/config.h"

static void
flood_spot(Config *config, int spot, int arrival)
{
	const int *first_move = config->system->first_move;

	config->arrival[spot] = arrival;
	ints_push(&config->flooded, spot);
	for (int m = first_move[spot]; m < first_move[spot + 1]; m++)
		agenda_add(&config->flood_moves, m);
}

static int
add_token(Config *config, int instance)
{
	ints_push(&config->spots, config->system->instances[instance].start);
	ints_push(&config->last_events, NONE);
	agenda_add(&config->woken, instance);
	return config->spots.count - 1;
}

Config *
config_make(const System *part)
{
	Config *config = palloc(sizeof(Config));

	*config =
		(Config){.system = part,
	             .values = memcpy(zeroed_array(bool, part->nnodes), part->initially, part->nnodes),
	             .false_inputs = zeroed_array(int, part->nnodes),
	             .culprit = ints_none(part->nnodes),
	             .added = ints_make(0),
	             .added_by = ints_none(part->nfacts + 1),
	             .added_at = ints_none(part->nfacts + 1),
	             .token_of = ints_none(part->ninstances),
	             .spots = ints_make(0),
	             .last_events = ints_make(0),
	             .copies = ints_make(0),
	             .flooded = ints_make(0),
	             .arrival = ints_none(part->nspots),
	             .event_tokens = ints_make(0),
	             .event_moves = ints_make(0),
	             .event_previous = ints_make(0),
	             .stale_gates = agenda_make(part->nnodes),
	             .flood_moves = agenda_make(part->nmoves),
	             .woken = agenda_make(part->ninstances)};
	for (int i = 0; i < part->gates.data.count; i++)
		if (!config_holds(config, part->gates.data.items[i]))
			config->false_inputs[part->reader[i]]++;
	for (int instance = 0; instance < part->ninstances; instance++)
		if (part->instances[instance].kind == INSTANCE_RUNNING)
			config->token_of[instance] = add_token(config, instance);
		else if (part->instances[instance].kind == INSTANCE_FLOOD)
			flood_spot(config, part->instances[instance].start, FLOOD_START);
	config->nrunning = config->spots.count;
	return config;
}

int
config_start_copy(Config *config, int instance)
{
	ints_push(&config->copies, instance);
	return add_token(config, instance);
}

static void
wake(Config *config, int number)
{
	const Move *move = &config->system->moves[number];

	if (config->system->instances[move->instance].kind == INSTANCE_FLOOD)
		agenda_add(&config->flood_moves, number);
	else if (move->benign)
		agenda_add(&config->woken, move->instance);
}

static void
flip(Config *config, int node, bool waking)
{
	const System *system = config->system;
	int risen = config->values[node] ? NEGATED(LITERAL(node)) : LITERAL(node);

	config->values[node] = !config->values[node];
	for (int i = system->readers.first[risen]; i != NONE; i = system->readers.next[i])
		if (--config->false_inputs[system->reader[i]] == 0)
			agenda_add(&config->stale_gates, system->reader[i]);
	for (int i = system->readers.first[NEGATED(risen)]; i != NONE; i = system->readers.next[i])
		if (config->false_inputs[system->reader[i]]++ == 0)
		{
			config->culprit[system->reader[i]] = NEGATED(risen);
			agenda_add(&config->stale_gates, system->reader[i]);
		}
	if (!waking)
		return;
	for (int m = system->guarded.first[risen]; m != NONE; m = system->guarded.next[m])
		wake(config, m);
	for (int e = system->filtered.first[risen]; e != NONE; e = system->filtered.next[e])
		wake(config, system->effects[e].move);
}

/* Flips the facts added from a position on, and every gate that follows from that. */
static void
flip_facts_from(Config *config, int position, bool waking)
{
	for (int i = position; i < config->added.count; i++)
		flip(config, config->added.items[i], waking);
	for (int gate; (gate = agenda_take(&config->stale_gates)) != NONE;)
	{
		CHECK_FOR_INTERRUPTS();
		if (config->values[gate] != (config->false_inputs[gate] == 0))
			flip(config, gate, waking);
	}
}

static void
run_writes(Config *config, const Move *move, int event)
{
	const Effect *effects = config->system->effects;

	for (int e = move->first_effect; e < move->end_effect;)
	{
		int before = config->added.count;

		for (int write = effects[e].write; e < move->end_effect && effects[e].write == write; e++)
		{
			int fact = effects[e].fact;

			if (config->added_by[fact] != NONE || !config_holds(config, effects[e].condition))
				continue;
			config->added_by[fact] = e;
			config->added_at[fact] = event;
			ints_push(&config->added, fact);
		}
		flip_facts_from(config, before, true);
	}
}

void
config_take(Config *config, int token, int number)
{
	const Move *move = &config->system->moves[number];
	int event = config->event_moves.count;

	Assert(config_holds(config, move->condition));
	ints_push(&config->event_tokens, token);
	ints_push(&config->event_moves, number);
	ints_push(&config->event_previous, token == NONE ? NONE : config->last_events.items[token]);
	if (token != NONE)
	{
		Assert(config->spots.items[token] == move->from);
		config->spots.items[token] = move->to;
		config->last_events.items[token] = event;
		agenda_add(&config->woken, move->instance);
	}
	run_writes(config, move, event);
}

bool
config_move_adds(const Config *config, const Move *move)
{
	const Effect *effects = config->system->effects;

	/* A write that adds nothing leaves the next one the same state to read. */
	for (int e = move->first_effect; e < move->end_effect; e++)
		if (!config->values[effects[e].fact] && config_holds(config, effects[e].condition))
			return true;
	return false;
}

/*
 * A flood's moves are benign. A path that was open once stays open to a further copy, so a move can
 * be repeated whenever it has more to add, and what it adds never hinders anything.
 */
void
config_flood(Config *config)
{
	for (int number; (number = agenda_take(&config->flood_moves)) != NONE;)
	{
		const Move *move = &config->system->moves[number];

		CHECK_FOR_INTERRUPTS();
		if (config->arrival[move->from] == NONE || !config_holds(config, move->condition))
			continue;
		if (config->arrival[move->to] == NONE)
			flood_spot(config, move->to, number);
		if (config_move_adds(config, move))
			config_take(config, NONE, number);
	}
}

ConfigMark
config_mark(const Config *config)
{
	return (ConfigMark){config->added.count, config->copies.count, config->flooded.count,
	                    config->event_moves.count};
}

void
config_undo(Config *config, ConfigMark mark)
{
	flip_facts_from(config, mark.added, false);
	while (config->added.count > mark.added)
		config->added_by[ints_pop(&config->added)] = NONE;
	while (config->flooded.count > mark.flooded)
		config->arrival[ints_pop(&config->flooded)] = NONE;
	while (config->event_moves.count > mark.events)
	{
		int token = ints_pop(&config->event_tokens);
		int move = ints_pop(&config->event_moves);
		int previous = ints_pop(&config->event_previous);

		if (token == NONE)
			continue;
		config->spots.items[token] = config->system->moves[move].from;
		config->last_events.items[token] = previous;
	}
	config->copies.count = mark.copies;
	config->spots.count = config->last_events.count = config->nrunning + mark.copies;
}
