/* Building the graph of a process: its scopes, flows, links and handlers. */
#include "postgres.h"

#include "miscadmin.h"

#include "bpmn/graph.h"
#include "common/compat.h"
#include "model/model.h"

/* More could not fit the limit on transitions, and nested calls multiply elements. */
#define MAX_ELEMENTS (3 * MAX_TRANSITIONS)

static void
add_element(FlowGraph *graph, Element *scope, Element *element)
{
	CHECK_FOR_INTERRUPTS();
	if (list_length(graph->elements) >= MAX_ELEMENTS)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
		        errmsg("the BPMN process has more than %d elements", MAX_ELEMENTS),
		        errdetail("The limit was reached at %s.", element_describe(element)));
	element->index = element->last = list_length(graph->elements);
	element->scope = scope;
	graph->elements = lappend(graph->elements, element);
	if (scope)
		scope->children = lappend(scope->children, element);
}

static void
connect_flow(Element *flow, Element *source, Element *target)
{
	flow->source = source;
	flow->target = target;
	source->outgoing = lappend(source->outgoing, flow);
	target->incoming = lappend(target->incoming, flow);
}

static void
watch(Element *handler, Element *watched)
{
	handler->watched = watched;
	watched->handlers = lappend(watched->handlers, handler);
}

/* The node in the same scope to which an attribute refers. */
static Element *
sibling(TextMap *siblings, const Element *element, const char *attribute)
{
	const char *reference = tag_attribute(element->tag, attribute);
	Element *found = reference ? textmap_get(siblings, reference) : NULL;

	if (reference && found == NULL)
		found = textmap_get(siblings, reference_id(reference));
	if (found == NULL || found->kind == ELEMENT_FLOW)
		element_refuse(
			element->tag,
			psprintf("Its %s names nothing in the same process or subprocess.", attribute),
			"Connect it, or delete it.");
	return found;
}

static void
resolve_flow(TextMap *siblings, Element *flow)
{
	connect_flow(flow, sibling(siblings, flow, "sourceRef"), sibling(siblings, flow, "targetRef"));
	if (flow->source->kind == ELEMENT_END)
		element_refuse(flow->tag, "It leaves an end event.", "Use an intermediate event instead.");
	if (flow->id == NULL)
		flow->id = psprintf("%s>%s", flow->source->id, flow->target->id);

	const char *default_id = tag_attribute(flow->source->tag, "default");

	if (default_id && strcmp(default_id, flow->id) == 0)
		flow->source->default_flow = flow;
}

static void
resolve_event_subprocess(Element *subprocess)
{
	bool has_start = false;

	foreach_ptr (Element, child, subprocess->children)
		if (child->kind == ELEMENT_START)
		{
			watch(child, subprocess->scope);
			has_start = true;
		}
	if (!has_start)
		element_refuse(subprocess->tag,
		               "An event subprocess with no start event does not say if it interrupts.",
		               "Give it a start event.");
}

static bool
is_link(const Element *element, const char *tag)
{
	return element->signal == SIGNAL_LINK && tag_is(element->tag, tag);
}

static bool
same_name(const char *a, const char *b)
{
	return strcmp(a ? a : "", b ? b : "") == 0;
}

/* Some tools generate the names of the definitions, and pair the events by their own names. */
static List *
link_catchers(const Element *thrower)
{
	List *by_definition = NIL;
	List *by_event = NIL;

	foreach_ptr (Element, other, thrower->scope->children)
	{
		if (!is_link(other, "intermediateCatchEvent"))
			continue;
		if (same_name(other->signal_name, thrower->signal_name))
			by_definition = lappend(by_definition, other);
		if (thrower->name != NULL && same_name(other->name, thrower->name))
			by_event = lappend(by_event, other);
	}
	return by_definition != NIL ? by_definition : by_event;
}

static void
resolve_link(FlowGraph *graph, Element *thrower)
{
	List *catchers = link_catchers(thrower);

	if (list_length(catchers) != 1)
		element_refuse(thrower->tag,
		               psprintf("%d link events of that name catch it, instead of one.",
		                        list_length(catchers)),
		               NULL);

	Element *flow = palloc0(sizeof(Element));

	flow->kind = ELEMENT_FLOW;
	flow->id = psprintf("%s>", thrower->id);
	add_element(graph, thrower->scope, flow);
	connect_flow(flow, thrower, linitial(catchers));
}

static TextMap *
index_children(const Element *scope)
{
	TextMap *children = textmap_make();

	foreach_ptr (Element, child, scope->children)
	{
		if (child->id == NULL && child->kind == ELEMENT_FLOW)
			continue;
		if (child->id == NULL)
			element_refuse(child->tag, "It has no id to name its place.", NULL);
		if (textmap_get(children, child->id))
			element_refuse(child->tag, "Another element has the same id.", NULL);
		textmap_put(children, child->id, child);
	}
	return children;
}

static void
resolve_references(FlowGraph *graph, Element *scope)
{
	TextMap *children = index_children(scope);

	foreach_ptr (Element, child, list_copy(scope->children))
	{
		CHECK_FOR_INTERRUPTS();
		if (child->kind == ELEMENT_FLOW)
			resolve_flow(children, child);
		else if (child->kind == ELEMENT_BOUNDARY)
			watch(child, sibling(children, child, "attachedToRef"));
		else if (child->is_event_subprocess)
			resolve_event_subprocess(child);
		else if (is_link(child, "intermediateThrowEvent"))
			resolve_link(graph, child);
	}
}

/* The tag that holds a scope's contents, or NULL for a call to a global task or to nothing. */
static const Tag *
contents_of(const FlowGraph *graph, const Element *scope, List *callers)
{
	if (!tag_is(scope->tag, "callActivity"))
		return scope->tag;

	const char *id = reference_id(tag_attribute(scope->tag, "calledElement"));
	const Tag *called = id ? textmap_get(graph->definitions, id) : NULL;

	if (id == NULL || id[0] == '\0')
	{
		ereport(NOTICE, errmsg("%s names no process to call, and is imported as a task",
		                       element_describe(scope)));
		return NULL;
	}
	if (called && strncmp(called->name, "global", strlen("global")) == 0)
		return NULL;
	if (called == NULL || !tag_is(called, "process"))
		element_refuse(scope->tag, psprintf("It calls \"%s\", which is not in this file.", id),
		               "Put the called process in the same file, or draw the call as a task.");
	if (list_member_ptr(callers, called))
		element_refuse(scope->tag, psprintf("It calls \"%s\" recursively.", id),
		               "Draw the repetition as a loop.");
	return called;
}

static void
fill_scope(FlowGraph *graph, Element *scope, List *callers)
{
	const Tag *contents = contents_of(graph, scope, callers);

	check_stack_depth();
	if (contents == NULL || !tag_has_elements(contents))
	{
		scope->kind = ELEMENT_TASK;
		return;
	}
	callers = lappend(list_copy(callers), unconstify(Tag *, contents));
	foreach_ptr (Tag, tag, contents->children)
	{
		if (!tag_is_element(tag))
			continue;

		Element *child = element_read(graph, tag);

		add_element(graph, scope, child);
		if (child->kind == ELEMENT_SCOPE)
			fill_scope(graph, child, callers);
	}
	list_free(callers);
	resolve_references(graph, scope);
	scope->last = list_length(graph->elements) - 1;
}

/* Marks these elements as uncounted, and all that their tokens can reach within their scopes. */
static void
stop_counting(List *elements)
{
	List *pending = list_copy(elements);

	for (int i = 0; i < list_length(pending); i++)
	{
		Element *element = list_nth(pending, i);

		if (element->uncounted)
			continue;
		element->uncounted = true;
		pending = list_concat(pending, element->outgoing);
		pending = list_concat(pending, element->children);
		pending = list_concat(pending, element->handlers);
		if (element->target)
			pending = lappend(pending, element->target);
	}
	list_free(pending);
}

static void
find_uncounted(const FlowGraph *graph)
{
	foreach_ptr (Element, element, graph->elements)
	{
		CHECK_FOR_INTERRUPTS();
		if (element->repetition == ANY_NUMBER_AT_ONCE)
			stop_counting(element->children);
		if (element->watched && !element->interrupts)
			stop_counting(list_make1(element->kind == ELEMENT_START ? element->scope : element));
	}
}

FlowGraph *
graph_build(const Tag *definitions, const Tag *process)
{
	FlowGraph *graph = palloc0(sizeof(FlowGraph));

	graph->definitions = textmap_make();
	foreach_ptr (Tag, tag, definitions->children)
	{
		const char *id = tag_attribute(tag, "id");

		CHECK_FOR_INTERRUPTS();
		if (id)
			textmap_put(graph->definitions, id, tag);
	}

	Element *root = element_read(graph, process);

	if (root->id == NULL)
		root->id = "";
	add_element(graph, NULL, root);
	fill_scope(graph, root, NIL);
	find_uncounted(graph);
	return graph;
}
