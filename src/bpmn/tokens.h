/*
 * How tokens move through the graph.
 *
 * Every run of an engine must be a run here. So a token may rest at every element, what only the
 * engine can evaluate may go either way, and where engines differ from each other or from the
 * standard, each behaviour is allowed. A step applies at most one rule: rules that meet, such as a
 * task's and its flows', take a step each, in any order that an engine could choose.
 */
#ifndef MDBP_BPMN_TOKENS_H
#define MDBP_BPMN_TOKENS_H

#include "bpmn/graph.h"

/* Beyond this many independent choices, their combinations exceed the limit on transitions. */
#define MAX_CHOICES 13
#define MAX_TOKENS 64

typedef enum Phase
{
	PHASE_WAITING,  /* at a node; on a flow, its condition is still to hold */
	PHASE_STARTING, /* some instances of a parallel multi-instance scope may not have begun */
	PHASE_ENDING,   /* a scope's contents have finished, and its own rule is still to apply */
	PHASE_PASSED,   /* a node's rule has applied; on a flow, its write is still to run */
	PHASE_ARRIVED,  /* at the end of a flow into an inclusive join */
	PHASES
} Phase;

typedef int Token;

/* A sorted list of tokens, with repeats. Never changed in place. */
typedef List Marking;

typedef enum RulePart
{
	NO_RULE = 0,
	ACTION_CONDITION = 1,
	ACTION_WRITE = 2,
	WHOLE_RULE = ACTION_CONDITION | ACTION_WRITE
} RulePart;

typedef struct TokenStep
{
	const Element *element;
	RulePart applies; /* only what the element's rule has */
	const char *verb; /* for the step's name, or NULL */
	List *flows;      /* the ones that it chose, if there was a choice */
	Marking *result;
} TokenStep;

/* The steps from one marking, as they are found. */
typedef struct Moves
{
	const FlowGraph *graph;
	List *steps;
} Moves;

/* Whether a token in this phase at a scope means that the scope is running. */
static inline bool
phase_is_inside(Phase phase)
{
	return phase == PHASE_STARTING || phase == PHASE_ENDING;
}

static inline Token
token_make(const Element *element, Phase phase)
{
	return element->index * PHASES + (int) phase;
}

static inline Phase
token_phase(Token token)
{
	return (Phase) (token % PHASES);
}

static inline int
token_index(Token token)
{
	return token / PHASES;
}

static inline Element *
token_element(const FlowGraph *graph, Token token)
{
	return graph_element(graph, token_index(token));
}

/* marking.c. Taking an uncounted token may leave it there, so these return each outcome. */
extern Marking *marking_put(Marking *marking, const Element *element, Phase phase);
extern Marking *marking_remove(Marking *marking, Token token, int count);
extern List *marking_take(Marking *marking, const Element *element, Phase phase);
extern List *marking_cancel(Marking *marking, const Element *scope, bool one_of_several);
extern int marking_count(const Marking *marking, Token token);
extern bool marking_covers(const Marking *larger, const Marking *smaller);
extern bool token_is_inside(Token token, const Element *scope);
extern bool marking_is_inside(const Marking *marking, const Element *scope);

/* steps.c */
extern List *steps_from(const FlowGraph *graph, Marking *marking);
extern void moves_add(Moves *moves, TokenStep step, Marking *result);
extern void node_complete(Moves *moves, Marking *rest, const Element *node);
extern void refuse_as_too_large(const Element *culprit) __attribute__((noreturn));

/* flows.c */
extern bool node_may_take_no_flow(const Element *node);
extern void node_take_flows(Moves *moves, TokenStep step, Marking *rest);
extern void flow_advance(Moves *moves, Marking *rest, const Element *flow, Phase phase);

/* joins.c. The first two return each way to take the tokens that a node needs. */
extern List *node_consume(Marking *marking, const Element *node);
extern List *inclusive_join_consume(const FlowGraph *graph, Marking *marking, const Element *join);
extern Marking *flow_arrive(Marking *marking, const Element *flow);

/* scopes.c */
extern void scope_enter(Moves *moves, Marking *rest, const Element *scope);
extern void scope_start_instance(Moves *moves, Marking *rest, const Element *scope);
extern void scope_end(Moves *moves, Marking *rest, const Element *scope);
extern void scope_lose_token(Moves *moves, TokenStep step, Marking *rest, const Element *scope);
extern void scope_terminate(Moves *moves, TokenStep step, Marking *rest, const Element *scope);

/* handlers.c */
extern void handlers_fire(Moves *moves, Marking *marking);
extern bool throw_always_interrupts(const Element *event);

#endif
