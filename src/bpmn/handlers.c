/*
 * Boundary events and event subprocesses. Each may fire whenever what it watches is running: a
 * message or timer can come at any time, and the code behind any element can throw.
 */
#include "postgres.h"

#include "bpmn/tokens.h"
#include "common/compat.h"

static void
start_handler(Moves *moves, Marking *rest, const Element *handler)
{
	const Element *first = handler;

	if (handler->kind == ELEMENT_START && handler->scope->async_before)
		first = handler->scope;
	if (first->async_before)
		moves_add(moves, (TokenStep){.element = handler, .verb = "trigger"},
		          marking_put(rest, first, PHASE_WAITING));
	else
		node_complete(moves, rest, handler);
}

static void
fire(Moves *moves, Marking *marking, const Element *handler, List *interrupted)
{
	foreach_ptr (Marking, rest, handler->interrupts ? interrupted : list_make1(marking))
		start_handler(moves, rest, handler);
}

/* For a token at the activity itself. */
static void
fire_on_activity(Moves *moves, Marking *marking, const Element *activity, Phase phase)
{
	foreach_ptr (Element, handler, activity->handlers)
		if (handler->kind == ELEMENT_BOUNDARY)
			fire(moves, marking, handler, marking_take(marking, activity, phase));
}

/* Whether an event subprocess's scope is running. The subprocess does not interrupt itself. */
static bool
has_token_for(const Marking *marking, const Element *start)
{
	const Element *subprocess = start->scope;

	foreach_int (token, marking)
	{
		bool is_own = token_index(token) == subprocess->index || token_is_inside(token, subprocess);

		if (token_is_inside(token, start->watched) && token_index(token) != start->watched->index &&
		    !(is_own && start->interrupts))
			return true;
	}
	return false;
}

/* A boundary event cancels all instances of its activity; an event subprocess, only its own. */
static void
fire_on_scope(Moves *moves, Marking *marking, const Element *scope)
{
	foreach_ptr (Element, handler, scope->handlers)
	{
		bool is_boundary = handler->kind == ELEMENT_BOUNDARY;
		bool one_of_several = is_boundary ? scope->uncounted : scope_has_copies(scope);

		if (!is_boundary && !has_token_for(marking, handler))
			continue;
		if (handler->interrupts)
			fire(moves, marking, handler, marking_cancel(marking, scope, one_of_several));
		else
			start_handler(moves, marking, handler);
	}
}

void
handlers_fire(Moves *moves, Marking *marking)
{
	Bitmapset *running = NULL;

	foreach_int (token, marking)
	{
		const Element *element = token_element(moves->graph, token);
		Phase phase = token_phase(token);

		if (phase == PHASE_WAITING || (phase == PHASE_PASSED && element->lingers))
			fire_on_activity(moves, marking, element, phase);
		for (const Element *scope = phase_is_inside(phase) ? element : element->scope; scope;
		     scope = scope->scope)
			if (scope->handlers != NIL)
				running = bms_add_member(running, scope->index);
	}
	foreach_member (index, running)
		fire_on_scope(moves, marking, graph_element(moves->graph, index));
}

static bool
surely_catches(const Element *handler, const Element *event)
{
	return handler->signal_name == NULL ||
	       (event->signal_name && strcmp(handler->signal_name, event->signal_name) == 0);
}

/* Whether an event throws an error or escalation that is sure to cancel its token. */
bool
throw_always_interrupts(const Element *event)
{
	if (event->signal != SIGNAL_ERROR && event->signal != SIGNAL_ESCALATION)
		return false;
	if (event->kind != ELEMENT_END && !tag_is(event->tag, "intermediateThrowEvent"))
		return false;

	for (const Element *inner = event; inner->scope; inner = inner->scope)
	{
		bool caught = false;

		foreach_ptr (Element, handler, inner->scope->handlers)
		{
			if (handler->signal != event->signal)
				continue;
			if (!handler->interrupts)
				return false;

			/* Engines differ on whether one event subprocess catches what another throws. */
			if (handler->kind == ELEMENT_BOUNDARY || !inner->is_event_subprocess)
				caught = caught || surely_catches(handler, event);
		}
		if (caught)
			return true;
	}
	return false;
}
