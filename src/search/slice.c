/*
 * Slices an execution down to the events that a literal depends on.
 *
 * A node is needed if its history must be kept. For a fact, that takes the event that added it. For
 * a gate that changes in one direction only, it takes the inputs that changed it; for any other
 * gate, all its inputs. An event needs the token's earlier events, its condition, and whatever
 * suppressed one of its effects. The plan is verified afterwards, so no verdict rests on this.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "search/plan.h"

struct PlanSlicer
{
	const Config *config;
	bool *node_needed;
	bool *event_needed;
	bool *spot_needed; /* of floods */
	Ints nodes;
	Ints events;
	Ints spots;

	/* By flood instance: its latest copy in the plan, or NONE, and where that stands. */
	int *copy;
	int *copy_spot;
	int ncopies;
	Ints path;
};

PlanSlicer *
slicer_make(const Config *config)
{
	const System *part = config->system;
	PlanSlicer *slicer = palloc(sizeof(PlanSlicer));

	*slicer = (PlanSlicer){.config = config,
	                       .node_needed = zeroed_array(bool, part->nnodes),
	                       .event_needed = zeroed_array(bool, config->event_moves.count),
	                       .spot_needed = zeroed_array(bool, part->nspots),
	                       .nodes = ints_make(0),
	                       .events = ints_make(0),
	                       .spots = ints_make(0),
	                       .copy = ints_none(part->ninstances),
	                       .copy_spot = ints_none(part->ninstances),
	                       .path = ints_make(0)};
	return slicer;
}

static void
need(bool *needed, Ints *list, int item)
{
	if (item == NONE || needed[item])
		return;
	needed[item] = true;
	ints_push(list, item);
}

static void
need_literal(PlanSlicer *slicer, int literal)
{
	if (NODE(literal) != NODE(ALWAYS))
		need(slicer->node_needed, &slicer->nodes, NODE(literal));
}

static void
follow_node(PlanSlicer *slicer, int node)
{
	const Config *config = slicer->config;
	const System *part = config->system;
	bool can_fall = part->can_fall[LITERAL(node)];
	bool can_rise = part->can_fall[NEGATED(LITERAL(node))];

	if (!(can_fall && can_rise) && config->values[node] == part->initially[node])
		return;
	if (system_is_fact(part, node))
	{
		need(slicer->event_needed, &slicer->events, config->added_at[node]);
		need_literal(slicer, part->effects[config->added_by[node]].condition);
	}
	else if (!can_rise)
		need_literal(slicer, config->culprit[node]);
	else
		for (int i = 0; i < gate_width(part, node); i++)
			need_literal(slicer, gate_inputs(part, node)[i]);
}

static void
follow_event(PlanSlicer *slicer, int event)
{
	const Config *config = slicer->config;
	const System *part = config->system;
	const Move *move = &part->moves[config->event_moves.items[event]];

	need_literal(slicer, move->condition);
	need(slicer->event_needed, &slicer->events, config->event_previous.items[event]);
	for (int e = move->first_effect; !move->benign && e < move->end_effect; e++)
		if (part->blocking[part->effects[e].fact] && part->can_fall[part->effects[e].condition])
			need_literal(slicer, part->effects[e].condition);
	if (config->event_tokens.items[event] != NONE)
		return;
	while (!slicer->spot_needed[move->from] && config->arrival[move->from] != FLOOD_START)
	{
		need(slicer->spot_needed, &slicer->spots, move->from);
		move = &part->moves[config->arrival[move->from]];
		need_literal(slicer, move->condition);
	}
}

static void
add_step(Ints *plan, const Move *move, int copy)
{
	ints_push(plan, move->origin);
	ints_push(plan, copy);
}

/* Brings a copy to the move: the latest one if it stands on the way there, or else a new one. */
static void
add_flood_steps(PlanSlicer *slicer, int number, Ints *plan)
{
	const Config *config = slicer->config;
	const Move *moves = config->system->moves;
	int instance = moves[number].instance;

	for (int m = number;; m = config->arrival[moves[m].from])
	{
		ints_push(&slicer->path, m);
		if (slicer->copy[instance] != NONE && slicer->copy_spot[instance] == moves[m].from)
			break;
		if (config->arrival[moves[m].from] == FLOOD_START)
		{
			slicer->copy[instance] = ++slicer->ncopies;
			break;
		}
	}
	while (slicer->path.count > 0)
		add_step(plan, &moves[ints_pop(&slicer->path)], slicer->copy[instance]);
	slicer->copy_spot[instance] = moves[number].to;
}

static void
write_plan(PlanSlicer *slicer, Ints *plan)
{
	const Config *config = slicer->config;

	plan->count = 0;
	slicer->ncopies = config->copies.count;
	ints_sort(slicer->events.items, slicer->events.count);
	for (int i = 0; i < slicer->events.count; i++)
	{
		int token = config->event_tokens.items[slicer->events.items[i]];
		int move = config->event_moves.items[slicer->events.items[i]];

		CHECK_FOR_INTERRUPTS();
		if (token == NONE)
			add_flood_steps(slicer, move, plan);
		else
			add_step(plan, &config->system->moves[move], Max(token + 1 - config->nrunning, 0));
	}
}

void
slicer_plan(PlanSlicer *slicer, int literal, Ints *plan)
{
	const Config *config = slicer->config;

	need_literal(slicer, literal);
	for (int node = 0, event = 0; node < slicer->nodes.count || event < slicer->events.count;)
	{
		CHECK_FOR_INTERRUPTS();
		if (node < slicer->nodes.count)
			follow_node(slicer, slicer->nodes.items[node++]);
		else
			follow_event(slicer, slicer->events.items[event++]);
	}
	write_plan(slicer, plan);

	while (slicer->nodes.count > 0)
		slicer->node_needed[ints_pop(&slicer->nodes)] = false;
	while (slicer->spots.count > 0)
		slicer->spot_needed[ints_pop(&slicer->spots)] = false;
	while (slicer->events.count > 0)
	{
		int event = ints_pop(&slicer->events);

		slicer->event_needed[event] = false;
		slicer->copy[config->system->moves[config->event_moves.items[event]].instance] = NONE;
	}
}
