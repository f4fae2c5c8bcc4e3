/* One BPMN process as a graph, with a copy of each called process inside its call activity. */
#ifndef MDBP_BPMN_GRAPH_H
#define MDBP_BPMN_GRAPH_H

#include "nodes/bitmapset.h"
#include "utils/jsonb.h"

#include "bpmn/xml.h"
#include "common/textmap.h"

typedef enum ElementKind
{
	ELEMENT_FLOW,
	ELEMENT_TASK,  /* any activity with nothing inside */
	ELEMENT_SCOPE, /* the process, or a subprocess or call activity with something inside */
	ELEMENT_START,
	ELEMENT_INTERMEDIATE,
	ELEMENT_BOUNDARY,
	ELEMENT_END,
	ELEMENT_EXCLUSIVE,
	ELEMENT_EVENT_GATEWAY,
	ELEMENT_INCLUSIVE,
	ELEMENT_PARALLEL
} ElementKind;

typedef enum Repetition
{
	ONCE,
	AT_LEAST_ONCE,
	ANY_NUMBER_IN_TURN,
	ANY_NUMBER_AT_ONCE
} Repetition;

/* What an event throws or catches, as far as that changes where tokens go. */
typedef enum Signal
{
	SIGNAL_OTHER,
	SIGNAL_ERROR,
	SIGNAL_ESCALATION,
	SIGNAL_TERMINATE,
	SIGNAL_LINK
} Signal;

typedef struct Element Element;

struct Element
{
	ElementKind kind;
	const Tag *tag; /* NULL for the flow that joins two link events */
	const char *id;
	const char *name; /* or NULL */
	int index;        /* into graph->elements, where a scope's contents follow it ... */
	int last;         /* ... up to this index */
	Element *scope;   /* NULL for the process */
	List *children;

	const char *condition; /* the user's rule */
	const char *write;

	List *incoming;
	List *outgoing;
	Element *default_flow;
	Element *source; /* of a flow */
	Element *target;
	Bitmapset *upstream; /* of a flow into an inclusive join; see joins.c */

	/* Handlers are boundary events and the start events of event subprocesses. */
	List *handlers;
	Element *watched; /* the element among whose handlers this is */
	bool interrupts;
	bool is_event_subprocess;
	Signal signal;
	const char *signal_name; /* which error, escalation or link; NULL catches all */

	Repetition repetition;
	int start_quantity;
	int completion_quantity;
	bool instantiates; /* starts the process, like a start event */
	bool has_guard;    /* an expression or timer that only the engine can evaluate */
	bool async_before;
	bool async_leave; /* Flowable's way to linger */
	bool lingers;     /* an engine may show a token here that has already passed */
	bool uncounted;   /* there is no bound on its tokens, so one stands for one or more */
};

typedef struct FlowGraph
{
	List *elements;       /* the process is the first */
	TextMap *definitions; /* the tags directly under <definitions>, by id */
} FlowGraph;

static inline Element *
graph_element(const FlowGraph *graph, int index)
{
	return list_nth(graph->elements, index);
}

static inline bool
element_has_rule(const Element *element)
{
	return element->condition || element->write;
}

/* Whether several copies of a scope's contents can be running at once. */
static inline bool
scope_has_copies(const Element *scope)
{
	return scope->uncounted || scope->repetition == ANY_NUMBER_AT_ONCE;
}

/* pool.c: the <process> that the user means. The pool may be NULL. */
extern const Tag *pool_choose(const Tag *definitions, const char *pool);

/* element.c */
extern bool tag_is_element(const Tag *tag);
extern bool tag_has_elements(const Tag *tag);
extern Element *element_read(const FlowGraph *graph, const Tag *tag);
extern char *element_describe(const Element *element);
extern void element_refuse(const Tag *tag, const char *why, const char *hint)
	__attribute__((noreturn));

/* graph.c */
extern FlowGraph *graph_build(const Tag *definitions, const Tag *process);

/* rules.c: gives each rule to the element that its key names. */
extern void rules_attach(FlowGraph *graph, Jsonb *rules);

#endif
