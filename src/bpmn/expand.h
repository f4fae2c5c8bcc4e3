/* From the graph to the markings that an instance can reach, and from those to a net. */
#ifndef MDBP_BPMN_EXPAND_H
#define MDBP_BPMN_EXPAND_H

#include "bpmn/tokens.h"

typedef struct State
{
	Marking *marking;
	struct State *parent; /* from which it was first reached; NULL before the process starts */
	List *edges;
	const char *shown; /* the set of waiting elements, as an engine shows it */
	int group;         /* equal for the states that share a place */
	const char *place;
} State;

typedef struct NetEdge
{
	const TokenStep *step;
	State *target;
} NetEdge;

typedef struct NetExpansion
{
	const FlowGraph *graph;
	List *states;
	Bitmapset *reached;    /* indexes of the elements that a token can get to */
	Bitmapset *applied;    /* of those whose rule some step applies */
	const Element *widest; /* whose step leaves the most tokens */
} NetExpansion;

/* Whether a state that behaves differently shows the same elements. */
static inline bool
state_is_ambiguous(const State *state)
{
	return strcmp(state->place, state->shown) != 0;
}

/* expand.c */
extern NetExpansion *graph_expand(const FlowGraph *graph);

/* places.c: gives each state its place. */
extern void places_assign(NetExpansion *expansion, const char *start_place);

/* transitions.c: a list of TransitionDefinition. */
extern List *transitions_of(const NetExpansion *expansion);

#endif
