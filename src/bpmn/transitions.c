/* The edges between states as named transitions between places. */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"

#include "bpmn/expand.h"
#include "common/compat.h"
#include "model/edit.h"
#include "model/model.h"

#define MAX_NAME_BYTES 200

typedef struct Collector
{
	const NetExpansion *expansion;
	List *transitions;
	TextMap *seen; /* the transitions so far, by their places and rule */
	TextMap *uses; /* of each name, as a pointer to a count */
} Collector;

static const char *
label(const Element *element)
{
	return element->name ? element->name : element->id;
}

static const char *
flow_label(const Element *flow)
{
	return flow->name ? flow->name : psprintf("to %s", label(flow->target));
}

/* Such as "Approve invoice", "Approved?: yes" or "start Checkout". */
static char *
step_name(const TokenStep *step)
{
	const Element *element = step->element;
	const char *separator = ": ";
	StringInfoData name;

	if (element->kind == ELEMENT_FLOW)
		return psprintf("%s: %s", label(element->source), flow_label(element));
	if (element->scope == NULL)
		return pstrdup("start");

	initStringInfo(&name);
	if (step->verb && step->flows == NIL)
		appendStringInfo(&name, "%s ", step->verb);
	appendStringInfoString(&name, label(element));
	foreach_ptr (Element, flow, step->flows)
	{
		appendStringInfo(&name, "%s%s", separator, flow_label(flow));
		separator = ", ";
	}
	return name.data;
}

static const char *
unique_name(Collector *collector, const char *wanted)
{
	int length = pg_mbcliplen(wanted, (int) strlen(wanted), MAX_NAME_BYTES);
	char *base = pnstrdup(wanted, length);
	char *name = base;
	int *uses = textmap_get(collector->uses, base);

	while (uses && textmap_get(collector->uses, name))
		name = psprintf("%s (%d)", base, ++*uses);
	uses = palloc(sizeof(int));
	*uses = 1;
	textmap_put(collector->uses, name, uses);
	return name;
}

/* NULL if there is such a transition already. */
static TransitionDefinition *
add_transition(Collector *collector, const char *key, const char *from, const char *to)
{
	if (textmap_get(collector->seen, key))
		return NULL;
	if (list_length(collector->transitions) >= MAX_TRANSITIONS)
		refuse_as_too_large(collector->expansion->widest);

	TransitionDefinition *transition = palloc0(sizeof(TransitionDefinition));

	transition->from_place = from;
	transition->to_place = to;
	collector->transitions = lappend(collector->transitions, transition);
	textmap_put(collector->seen, key, transition);
	return transition;
}

static void
add_edge(Collector *collector, const State *state, const NetEdge *edge)
{
	const TokenStep *step = edge->step;

	if (step->applies == NO_RULE && state->group == edge->target->group)
		return;

	char *key = psprintf("%d %d %d %d", state->group, edge->target->group, step->applies,
	                     step->applies != NO_RULE ? step->element->index : 0);
	TransitionDefinition *transition =
		add_transition(collector, key, state->place, edge->target->place);

	if (transition == NULL)
		return;

	char *name = step_name(step);

	transition->name = unique_name(collector, name);
	transition->condition = step->applies & ACTION_CONDITION ? step->element->condition : NULL;
	transition->write = step->applies & ACTION_WRITE ? step->element->write : NULL;
	pfree(name);
}

/* An instance that shows an ambiguous set of elements may be at any of its numbered places. */
static void
add_resumption(Collector *collector, const State *state)
{
	TransitionDefinition *transition =
		add_transition(collector, psprintf("%d", state->group), state->shown, state->place);

	if (transition)
		transition->name = unique_name(collector, psprintf("resume at %s", state->place));
}

List *
transitions_of(const NetExpansion *expansion)
{
	Collector collector = {.expansion = expansion, .seen = textmap_make(), .uses = textmap_make()};

	foreach_ptr (State, state, expansion->states)
	{
		if (state_is_ambiguous(state))
			add_resumption(&collector, state);
		foreach_ptr (NetEdge, edge, state->edges)
		{
			CHECK_FOR_INTERRUPTS();
			add_edge(&collector, state, edge);
		}
	}
	return collector.transitions;
}
