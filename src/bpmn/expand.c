/* A breadth-first search for the markings that an instance can reach. */
#include "postgres.h"

#include "miscadmin.h"

#include "bpmn/expand.h"
#include "common/compat.h"
#include "model/model.h"

/* Several edges can become one transition, so the search goes somewhat beyond that limit. */
#define MAX_EDGES (5 * MAX_TRANSITIONS)

/* With fewer on one element, a join may yet absorb them. */
#define SUSPECT_TOKEN_COUNT 3

typedef struct MarkingSearch
{
	NetExpansion *expansion;
	TextMap *states; /* by marking_key */
	int edge_count;
	int most_tokens;
} MarkingSearch;

static char *
marking_key(const Marking *marking)
{
	char *key = palloc(list_length(marking) * 12 + 1);
	char *end = key;

	*end = '\0';
	foreach_int (token, marking)
		end += sprintf(end, "%d ", token);
	return key;
}

/* Steps that lead from a marking to a larger one can be repeated without end. */
static void
refuse_unbounded_growth(const FlowGraph *graph, const State *state)
{
	foreach_int (token, state->marking)
	{
		int count = marking_count(state->marking, token);
		const Element *element = token_element(graph, token);

		if (count < SUSPECT_TOKEN_COUNT)
			continue;
		for (const State *earlier = state->parent; earlier; earlier = earlier->parent)
			if (marking_covers(state->marking, earlier->marking) &&
			    marking_count(earlier->marking, token) == count - 1)
				element_refuse((element->target ? element->target : element)->tag,
				               "A loop splits off more tokens than it joins, so there is no limit "
				               "to how many can wait here.",
				               "Join the branches before the loop repeats.");
	}
}

static State *
state_for(MarkingSearch *search, Marking *marking, State *parent)
{
	char *key = marking_key(marking);
	State *state = textmap_get(search->states, key);

	if (state)
		return state;
	state = palloc0(sizeof(State));
	state->marking = marking;
	state->parent = parent;
	textmap_put(search->states, key, state);
	search->expansion->states = lappend(search->expansion->states, state);
	refuse_unbounded_growth(search->expansion->graph, state);
	return state;
}

static void
note_reached(NetExpansion *expansion, const Element *element)
{
	for (; element && !bms_is_member(element->index, expansion->reached);
	     element = element->source ? element->source : element->scope)
		expansion->reached = bms_add_member(expansion->reached, element->index);
}

static void
follow(MarkingSearch *search, State *state, const TokenStep *step)
{
	NetExpansion *expansion = search->expansion;

	CHECK_FOR_INTERRUPTS();
	note_reached(expansion, step->element);
	if (step->applies != NO_RULE)
		expansion->applied = bms_add_member(expansion->applied, step->element->index);
	if (list_length(step->result) > search->most_tokens)
	{
		search->most_tokens = list_length(step->result);
		expansion->widest = step->element;
	}
	if (++search->edge_count > MAX_EDGES)
		refuse_as_too_large(expansion->widest);

	/* An instance whose last token could vanish stays at that token's place instead. */
	if (step->result == NIL)
	{
		if (step->applies != NO_RULE)
			elog(ERROR, "the rule of %s has no place to lead to", element_describe(step->element));
		return;
	}

	NetEdge *edge = palloc(sizeof(NetEdge));

	edge->step = step;
	edge->target = state_for(search, step->result, state);
	state->edges = lappend(state->edges, edge);
}

NetExpansion *
graph_expand(const FlowGraph *graph)
{
	NetExpansion *expansion = palloc0(sizeof(NetExpansion));
	MarkingSearch search = {.expansion = expansion, .states = textmap_make()};

	expansion->graph = graph;
	expansion->widest = graph_element(graph, 0);
	state_for(&search, marking_put(NIL, graph_element(graph, 0), PHASE_WAITING), NULL);
	for (int i = 0; i < list_length(expansion->states); i++)
	{
		State *state = list_nth(expansion->states, i);

		foreach_int (token, state->marking)
		{
			const Element *element = token_element(graph, token);

			note_reached(expansion,
			             token_phase(token) == PHASE_ARRIVED ? element->target : element);
		}
		foreach_ptr (TokenStep, step, steps_from(graph, state->marking))
			follow(&search, state, step);
	}
	return expansion;
}
