/*
 * Which tokens a node needs before it runs. An uncounted join cannot tell how many have arrived,
 * so it may run as soon as one has.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "bpmn/tokens.h"
#include "common/compat.h"

Marking *
flow_arrive(Marking *marking, const Element *flow)
{
	const Element *node = flow->target;

	if (node->kind == ELEMENT_INCLUSIVE && list_length(node->incoming) > 1 && !node->uncounted)
		return marking_put(marking, flow, PHASE_ARRIVED);
	return marking_put(marking, node, PHASE_WAITING);
}

/*
 * Engines fire a parallel join on as many tokens as it has flows, whichever flows they came by,
 * which includes every case in which the standard does. They ignore startQuantity.
 */
List *
node_consume(Marking *marking, const Element *node)
{
	Token token = token_make(node, PHASE_WAITING);
	bool is_join = node->kind == ELEMENT_PARALLEL && list_length(node->incoming) > 1;
	int needed = is_join ? list_length(node->incoming) : node->start_quantity;
	List *outcomes = NIL;

	if (!is_join || node->uncounted)
		outcomes = marking_take(marking, node, PHASE_WAITING);
	if (needed > 1 && marking_count(marking, token) >= needed)
		outcomes = lappend(outcomes, marking_remove(marking, token, needed));
	return outcomes;
}

/* The elements from which sequence flows lead to this flow, other than through its own join. */
static Bitmapset *
upstream_of(Element *flow)
{
	if (flow->upstream)
		return flow->upstream;

	List *pending = list_make1(flow);

	for (int i = 0; i < list_length(pending); i++)
	{
		const Element *element = list_nth(pending, i);

		CHECK_FOR_INTERRUPTS();
		if (element == flow->target || element->tag == NULL ||
		    bms_is_member(element->index, flow->upstream))
			continue;
		flow->upstream = bms_add_member(flow->upstream, element->index);
		pending = element->source ? lappend(pending, element->source)
		                          : list_concat(pending, element->incoming);
	}
	list_free(pending);
	return flow->upstream;
}

/* The standard's test: a join waits for a token that can reach only flows that are still empty. */
static bool
waits_for(const Element *join, const Element *holder, const Marking *marking)
{
	bool reaches_empty_flow = false;

	while (holder && holder->scope != join->scope)
		holder = holder->scope;
	if (holder == NULL)
		return false;
	foreach_ptr (Element, flow, join->incoming)
	{
		if (!bms_is_member(holder->index, upstream_of(flow)))
			continue;
		if (list_member_int(marking, token_make(flow, PHASE_ARRIVED)))
			return false;
		reaches_empty_flow = true;
	}
	return reaches_empty_flow;
}

/*
 * The standard takes one token from each flow that has any. Engines take them all, and also fire
 * on as many tokens as there are flows.
 */
List *
inclusive_join_consume(const FlowGraph *graph, Marking *marking, const Element *join)
{
	Marking *less_one_each = marking;
	Marking *less_all = marking;
	bool waits = false;

	foreach_ptr (Element, flow, join->incoming)
	{
		Token token = token_make(flow, PHASE_ARRIVED);
		int count = marking_count(marking, token);

		if (count == 0)
			continue;
		less_one_each = marking_remove(less_one_each, token, 1);
		less_all = marking_remove(less_all, token, count);
	}
	foreach_int (token, less_all)
		waits = waits || waits_for(join, token_element(graph, token), marking);
	if (waits && list_length(marking) - list_length(less_all) < list_length(join->incoming))
		return NIL;
	if (list_length(less_all) == list_length(less_one_each))
		return list_make1(less_all);
	return list_make2(less_one_each, less_all);
}
