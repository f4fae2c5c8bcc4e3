/* How the process, its subprocesses and its calls begin and end. */
#include "postgres.h"

#include "bpmn/tokens.h"
#include "common/compat.h"

static bool
is_start(const Element *node)
{
	return node->kind == ELEMENT_START || (node->instantiates && node->incoming == NIL);
}

/* The standard starts a node that nothing leads to along with its scope. Engines do not. */
static bool
is_loose(const Element *node)
{
	return node->incoming == NIL && !is_start(node) && node->kind != ELEMENT_FLOW &&
	       node->kind != ELEMENT_BOUNDARY && node->kind != ELEMENT_END &&
	       node->signal != SIGNAL_LINK && !node->is_event_subprocess;
}

static Marking *
put_at_nodes(Marking *marking, List *nodes)
{
	foreach_ptr (Element, node, nodes)
		marking = marking_put(marking, node, PHASE_WAITING);
	return marking;
}

static void
start_at(Moves *moves, TokenStep step, Marking *rest, List *starts, List *loose)
{
	Marking *started = put_at_nodes(rest, starts);

	if (starts != NIL)
		moves_add(moves, step, started);
	if (loose != NIL)
		moves_add(moves, step, put_at_nodes(started, loose));
}

static void
start_contents(Moves *moves, Marking *rest, const Element *scope)
{
	TokenStep step = {.element = scope, .verb = "start"};
	List *starts = NIL;
	List *loose = NIL;

	foreach_ptr (Element, child, scope->children)
	{
		if (is_start(child))
			starts = lappend(starts, child);
		else if (is_loose(child))
			loose = lappend(loose, child);
	}
	if (starts == NIL && loose == NIL)
		element_refuse(scope->tag, "Nothing in it can start.", "Give it a start event.");

	foreach_ptr (Element, start, starts)
		start_at(moves, step, rest, list_make1(start), loose);

	/* The start events of a subprocess may be meant as alternatives or as parallel branches. */
	if (starts == NIL || (list_length(starts) > 1 && tag_is(scope->tag, "subProcess")))
		start_at(moves, step, rest, starts, loose);
}

void
scope_enter(Moves *moves, Marking *rest, const Element *scope)
{
	if (!scope->uncounted && marking_is_inside(rest, scope))
		element_refuse(scope->tag,
		               "A second token can enter it while the first is inside, and a place cannot "
		               "keep the two runs apart.",
		               "Join the parallel branches before it.");
	if (scope->repetition == ANY_NUMBER_AT_ONCE)
		moves_add(moves, (TokenStep){.element = scope, .verb = "start"},
		          marking_put(rest, scope, PHASE_STARTING));
	else
		start_contents(moves, rest, scope);
}

/* Engines show an instance that has finished like one that has not begun, so it may be either. */
void
scope_start_instance(Moves *moves, Marking *rest, const Element *scope)
{
	TokenStep step = {.element = scope, .verb = "leave"};
	bool goes_on = marking_is_inside(rest, scope);

	start_contents(moves, rest, scope);
	if (goes_on)
		moves_add(moves, step, rest);
	if (!goes_on || scope->uncounted)
		moves_add(moves, step, marking_put(rest, scope, PHASE_WAITING));
}

/* One run of the contents has finished. */
void
scope_end(Moves *moves, Marking *rest, const Element *scope)
{
	if (scope->repetition != ANY_NUMBER_AT_ONCE)
	{
		node_complete(moves, rest, scope);
		return;
	}

	/* The other instances go on, or a completion condition cancels them. */
	if (marking_is_inside(rest, scope))
		moves_add(moves, (TokenStep){.element = scope, .applies = WHOLE_RULE}, rest);
	foreach_ptr (Marking, cancelled, marking_cancel(rest, scope, scope->uncounted))
		node_complete(moves, cancelled, scope);
}

/* A token has vanished. The scope ends if that was the last one of some copy. */
void
scope_lose_token(Moves *moves, TokenStep step, Marking *rest, const Element *scope)
{
	bool goes_on = scope->scope == NULL || marking_is_inside(rest, scope);

	if (goes_on)
		moves_add(moves, step, rest);
	if (!goes_on || scope_has_copies(scope))
		moves_add(moves, step, marking_put(rest, scope, PHASE_ENDING));
}

void
scope_terminate(Moves *moves, TokenStep step, Marking *rest, const Element *scope)
{
	foreach_ptr (Marking, cancelled, marking_cancel(rest, scope, scope_has_copies(scope)))
		scope_lose_token(moves, step, cancelled, scope);

	/* Engines differ on whether this also ends the scope that an event subprocess belongs to. */
	if (scope->is_event_subprocess && scope->scope)
		scope_terminate(moves, step, rest, scope->scope);
}
