/* The steps that a marking allows, token by token. */
#include "postgres.h"

#include "miscadmin.h"

#include "bpmn/tokens.h"
#include "common/compat.h"
#include "model/model.h"

void
refuse_as_too_large(const Element *culprit)
{
	ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
	        errmsg("the BPMN process expands to more than %d transitions", MAX_TRANSITIONS),
	        errdetail("Each combination of waiting elements is a place, and they multiply at %s.",
	                  element_describe(culprit)),
	        errhint("Collapse the parallel branches that need no rule into single tasks."));
}

void
moves_add(Moves *moves, TokenStep step, Marking *result)
{
	TokenStep *copy = palloc(sizeof(TokenStep));

	CHECK_FOR_INTERRUPTS();
	if (list_length(moves->steps) > 2 * MAX_TRANSITIONS)
		refuse_as_too_large(step.element);
	*copy = step;
	copy->applies &=
		(step.element->condition ? ACTION_CONDITION : 0) | (step.element->write ? ACTION_WRITE : 0);
	copy->result = result;
	moves->steps = lappend(moves->steps, copy);
}

/* Sends on a token that has passed its node. */
static void
leave(Moves *moves, TokenStep step, Marking *rest)
{
	const Element *node = step.element;

	if (node->kind == ELEMENT_END && node->signal == SIGNAL_TERMINATE)
		scope_terminate(moves, step, rest, node->scope);
	else if (!throw_always_interrupts(node))
		node_take_flows(moves, step, rest);
}

/*
 * Whether a token rests once more after passing a node. If it is about to vanish, that lets
 * handlers fire after the node's rule. After an event-based gateway it waits for all the events.
 */
static bool
rests_after(const Element *node)
{
	if (node->lingers)
		return true;
	if (node->kind == ELEMENT_EVENT_GATEWAY && list_length(node->outgoing) > 1)
		return true;
	return element_has_rule(node) && (node_may_take_no_flow(node) || throw_always_interrupts(node));
}

static void
pass(Moves *moves, TokenStep step, Marking *rest)
{
	if (rests_after(step.element))
		moves_add(moves, step, marking_put(rest, step.element, PHASE_PASSED));
	else
		leave(moves, step, rest);
}

static bool
may_be_skipped(const Element *node)
{
	return node->repetition == ANY_NUMBER_IN_TURN || node->repetition == ANY_NUMBER_AT_ONCE;
}

/* One completion of a node whose token has been taken. */
void
node_complete(Moves *moves, Marking *rest, const Element *node)
{
	TokenStep step = {.element = node, .applies = WHOLE_RULE};

	if (!may_be_skipped(node))
		pass(moves, step, rest);
	if (node->repetition != ONCE)
		moves_add(moves, step, marking_put(rest, node, PHASE_WAITING));
}

static void
run(Moves *moves, Marking *rest, const Element *node)
{
	if (node->kind == ELEMENT_SCOPE)
		scope_enter(moves, rest, node);
	else
		node_complete(moves, rest, node);
	if (may_be_skipped(node))
		pass(moves, (TokenStep){.element = node, .verb = "leave"}, rest);
}

static void
move_token(Moves *moves, Marking *marking, const Element *element, Phase phase)
{
	if (phase == PHASE_ARRIVED)
	{
		foreach_ptr (Marking, rest, inclusive_join_consume(moves->graph, marking, element->target))
			run(moves, rest, element->target);
		return;
	}
	if (phase == PHASE_WAITING && element->kind != ELEMENT_FLOW)
	{
		foreach_ptr (Marking, rest, node_consume(marking, element))
			run(moves, rest, element);
		return;
	}
	foreach_ptr (Marking, rest, marking_take(marking, element, phase))
	{
		if (element->kind == ELEMENT_FLOW)
			flow_advance(moves, rest, element, phase);
		else if (phase == PHASE_STARTING)
			scope_start_instance(moves, rest, element);
		else if (phase == PHASE_ENDING)
			scope_end(moves, rest, element);
		else
			leave(moves, (TokenStep){.element = element, .verb = "leave"}, rest);
	}
}

List *
steps_from(const FlowGraph *graph, Marking *marking)
{
	Moves moves = {.graph = graph};
	Token previous = -1;

	foreach_int (token, marking)
	{
		if (token != previous)
			move_token(&moves, marking, token_element(graph, token), token_phase(token));
		previous = token;
	}
	handlers_fire(&moves, marking);
	return moves.steps;
}
