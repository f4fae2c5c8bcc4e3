/* Which outgoing flows a node may take, and how a token travels along one. */
#include "postgres.h"

#include "bpmn/tokens.h"
#include "common/compat.h"

static bool
takes_one_flow(const Element *node)
{
	return node->kind == ELEMENT_EXCLUSIVE || node->kind == ELEMENT_EVENT_GATEWAY;
}

/*
 * Diagrams that are not executed leave out their guards, so each flow out of an inclusive gateway
 * is optional, and so is one of several for which the user gave a condition.
 */
static bool
is_optional(const Element *flow)
{
	const Element *node = flow->source;

	if (node->kind == ELEMENT_PARALLEL)
		return false;
	return node->kind == ELEMENT_INCLUSIVE || flow->has_guard ||
	       (flow->condition && list_length(node->outgoing) > 1);
}

static bool
is_default(const Element *flow)
{
	return flow == flow->source->default_flow && flow->source->kind != ELEMENT_PARALLEL;
}

/* A gateway that finds no flow fails. Any other node's token just ends. */
bool
node_may_take_no_flow(const Element *node)
{
	if (takes_one_flow(node) || node->kind == ELEMENT_INCLUSIVE)
		return node->outgoing == NIL;
	foreach_ptr (Element, flow, node->outgoing)
		if (is_default(flow) || !is_optional(flow))
			return false;
	return true;
}

/* Each list of flows that the node may take together. */
static List *
flow_choices(const Element *node)
{
	List *choices = NIL;
	List *certain = NIL;

	if (takes_one_flow(node) && node->outgoing != NIL)
	{
		foreach_ptr (Element, flow, node->outgoing)
			choices = lappend(choices, list_make1(flow));
		return choices;
	}

	foreach_ptr (Element, flow, node->outgoing)
		if (!is_default(flow) && !is_optional(flow))
			certain = lappend(certain, flow);
	choices = list_make1(certain);
	foreach_ptr (Element, flow, node->outgoing)
	{
		if (is_default(flow) || !is_optional(flow))
			continue;
		if (list_length(choices) >= 1 << MAX_CHOICES || list_length(certain) > MAX_TOKENS)
			refuse_as_too_large(node);
		for (int i = 0, count = list_length(choices); i < count; i++)
			choices = lappend(choices, lappend(list_copy(list_nth(choices, i)), flow));
	}
	if (certain == NIL && !node_may_take_no_flow(node))
		choices = list_delete_first(choices);

	/* Engines differ on whether an unconditional flow keeps the default from being taken. */
	if (node->default_flow && is_default(node->default_flow))
		choices = lappend(choices, lappend(list_copy(certain), node->default_flow));
	return choices;
}

/*
 * Whether a flow's condition and write are one step. An engine that takes several flows tests all
 * their conditions before it follows any.
 */
static bool
is_atomic(const Element *flow)
{
	const Element *node = flow->source;

	return !node->lingers && (takes_one_flow(node) || list_length(node->outgoing) == 1);
}

static Marking *
put_past_condition(Marking *marking, const Element *flow)
{
	if (flow->write || flow->source->lingers)
		return marking_put(marking, flow, PHASE_PASSED);
	return flow_arrive(marking, flow);
}

static Marking *
put_on_flows(Marking *marking, List *flows, int quantity)
{
	foreach_ptr (Element, flow, flows)
		for (int i = 0; i < quantity; i++)
			marking = flow->condition ? marking_put(marking, flow, PHASE_WAITING)
			                          : put_past_condition(marking, flow);
	return marking;
}

static void
take_flows(Moves *moves, TokenStep step, Marking *rest, List *flows)
{
	const Element *node = step.element;
	const Element *only = list_length(flows) == 1 ? linitial(flows) : NULL;
	bool applies_rule = step.applies != NO_RULE && element_has_rule(node);

	if (flows == NIL)
		scope_lose_token(moves, step, rest, node->scope);
	else if (only && element_has_rule(only) && is_atomic(only) && !applies_rule)
		moves_add(moves, (TokenStep){.element = only, .applies = WHOLE_RULE},
		          flow_arrive(rest, only));
	else
		moves_add(moves, step, put_on_flows(rest, flows, 1));

	/* The standard heeds completionQuantity; engines do not. */
	if (flows != NIL && node->completion_quantity > 1)
		moves_add(moves, step, put_on_flows(rest, flows, node->completion_quantity));
}

void
node_take_flows(Moves *moves, TokenStep step, Marking *rest)
{
	List *choices = flow_choices(step.element);

	foreach_ptr (List, flows, choices)
	{
		step.flows = list_length(choices) > 1 ? flows : NIL;
		take_flows(moves, step, rest, flows);
	}
}

void
flow_advance(Moves *moves, Marking *rest, const Element *flow, Phase phase)
{
	TokenStep step = {.element = flow,
	                  .applies = phase == PHASE_PASSED ? ACTION_WRITE : WHOLE_RULE};

	if (phase == PHASE_PASSED || is_atomic(flow))
		moves_add(moves, step, flow_arrive(rest, flow));
	else
	{
		step.applies = ACTION_CONDITION;
		moves_add(moves, step, put_past_condition(rest, flow));
	}
}
