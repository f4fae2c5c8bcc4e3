/* What one tag means as an element of the graph, and which tags are refused. */
#include "postgres.h"

#include "miscadmin.h"

#include "bpmn/graph.h"
#include "bpmn/names.h"
#include "common/compat.h"

#define MAX_ID_BYTES 255
#define MAX_QUANTITY 8

static const struct
{
	const char *tag;
	ElementKind kind;
} kinds[] = {
	{"sequenceFlow", ELEMENT_FLOW},
	{"task", ELEMENT_TASK},
	{"userTask", ELEMENT_TASK},
	{"manualTask", ELEMENT_TASK},
	{"serviceTask", ELEMENT_TASK},
	{"scriptTask", ELEMENT_TASK},
	{"businessRuleTask", ELEMENT_TASK},
	{"sendTask", ELEMENT_TASK},
	{"receiveTask", ELEMENT_TASK},
	{"process", ELEMENT_SCOPE},
	{"subProcess", ELEMENT_SCOPE},
	{"callActivity", ELEMENT_SCOPE},
	{"startEvent", ELEMENT_START},
	{"intermediateCatchEvent", ELEMENT_INTERMEDIATE},
	{"intermediateThrowEvent", ELEMENT_INTERMEDIATE},
	{"boundaryEvent", ELEMENT_BOUNDARY},
	{"endEvent", ELEMENT_END},
	{"exclusiveGateway", ELEMENT_EXCLUSIVE},
	{"eventBasedGateway", ELEMENT_EVENT_GATEWAY},
	{"inclusiveGateway", ELEMENT_INCLUSIVE},
	{"parallelGateway", ELEMENT_PARALLEL},
};

/* What a process or subprocess may hold that has no bearing on where tokens go. */
static const char *const inert_tags[] = {"association",
                                         "auditing",
                                         "categoryValueRef",
                                         "correlationSubscription",
                                         "dataInputAssociation",
                                         "dataObject",
                                         "dataObjectReference",
                                         "dataOutputAssociation",
                                         "dataStoreReference",
                                         "documentation",
                                         "group",
                                         "humanPerformer",
                                         "incoming",
                                         "ioBinding",
                                         "ioSpecification",
                                         "laneSet",
                                         "monitoring",
                                         "multiInstanceLoopCharacteristics",
                                         "outgoing",
                                         "performer",
                                         "potentialOwner",
                                         "property",
                                         "resourceRole",
                                         "standardLoopCharacteristics",
                                         "supportedInterfaceRef",
                                         "supports",
                                         "textAnnotation"};

void
element_refuse(const Tag *tag, const char *why, const char *hint)
{
	ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
	        errmsg("cannot import %s", tag_describe(tag)), errdetail("%s", why),
	        hint ? errhint("%s", hint) : 0);
}

char *
element_describe(const Element *element)
{
	return name_describe(element->tag ? element->tag->name : "link", element->id, element->name);
}

bool
tag_is_element(const Tag *tag)
{
	CHECK_FOR_INTERRUPTS();
	for (size_t i = 0; i < lengthof(inert_tags); i++)
		if (tag_is(tag, inert_tags[i]))
			return false;
	return true;
}

bool
tag_has_elements(const Tag *tag)
{
	foreach_ptr (Tag, child, tag->children)
		if (tag_is_element(child))
			return true;
	return false;
}

static ElementKind
kind_of(const Tag *tag)
{
	for (size_t i = 0; i < lengthof(kinds); i++)
		if (tag_is(tag, kinds[i].tag))
			return kinds[i].kind;
	if (tag_is(tag, "complexGateway"))
		element_refuse(tag, "Only the engine knows when a complex gateway fires and resets.",
		               "Draw it with inclusive, exclusive or parallel gateways.");
	if (tag_is(tag, "adHocSubProcess"))
		element_refuse(tag, "An ad-hoc subprocess does not say which activities run, or how often.",
		               "Draw it as a loop around an exclusive gateway.");
	if (tag_is(tag, "transaction"))
		element_refuse(tag, "Cancelling a transaction undoes work, and a model only adds rows.",
		               "Draw it as a subprocess with an error boundary event.");
	element_refuse(tag, "It is not a flow element of a BPMN 2.0 process.", NULL);
}

static void
refuse_compensation(const Tag *tag)
{
	element_refuse(tag,
	               "Compensation depends on what an instance has completed, which its place does "
	               "not record.",
	               "Draw the compensating tasks as ordinary steps.");
}

static void
read_event_definition(Element *event, const Tag *definition)
{
	if (tag_is(definition, "compensateEventDefinition") ||
	    tag_is(definition, "cancelEventDefinition"))
		refuse_compensation(event->tag);
	else if (tag_is(definition, "timerEventDefinition") ||
	         tag_is(definition, "conditionalEventDefinition"))
		event->has_guard = true;
	else if (tag_is(definition, "errorEventDefinition"))
	{
		event->signal = SIGNAL_ERROR;
		event->signal_name = reference_id(tag_attribute(definition, "errorRef"));
	}
	else if (tag_is(definition, "escalationEventDefinition"))
	{
		event->signal = SIGNAL_ESCALATION;
		event->signal_name = reference_id(tag_attribute(definition, "escalationRef"));
	}
	else if (tag_is(definition, "linkEventDefinition"))
	{
		const char *name = tag_attribute(definition, "name");

		event->signal = SIGNAL_LINK;
		event->signal_name = name ? name : event->name;
	}
	else if (tag_is(definition, "terminateEventDefinition"))
	{
		if (tag_vendor_flag(definition, "", "terminateMultiInstance"))
			element_refuse(event->tag, "The terminateMultiInstance extension is not supported.",
			               "Use an error end event and a boundary event.");
		event->signal = SIGNAL_TERMINATE;
	}
}

static void
read_event(const FlowGraph *graph, Element *event)
{
	foreach_ptr (Tag, child, event->tag->children)
	{
		const char *reference = reference_id(tag_text(child));
		const Tag *definition = reference ? textmap_get(graph->definitions, reference) : child;

		if (definition == NULL)
			element_refuse(event->tag, "Its event definition is not in this file.", NULL);

		Signal earlier = event->signal;

		read_event_definition(event, definition);
		if (earlier != SIGNAL_OTHER && earlier != event->signal)
			element_refuse(event->tag,
			               "It is more than one of error, escalation, terminate and link.",
			               "Draw one event for each.");
	}
	event->interrupts =
		event->signal == SIGNAL_ERROR ||
		tag_flag(event->tag, event->kind == ELEMENT_START ? "isInterrupting" : "cancelActivity",
	             true);
}

static Repetition
repetition_of(const Tag *activity)
{
	const Tag *loop = tag_child(activity, "standardLoopCharacteristics");
	const Tag *multiple = tag_child(activity, "multiInstanceLoopCharacteristics");

	if (multiple)
		return tag_flag(multiple, "isSequential", false) ? ANY_NUMBER_IN_TURN : ANY_NUMBER_AT_ONCE;
	if (loop)
		return tag_flag(loop, "testBefore", false) ? ANY_NUMBER_IN_TURN : AT_LEAST_ONCE;
	return ONCE;
}

static int
quantity_of(const Tag *activity, const char *attribute)
{
	const char *text = tag_attribute(activity, attribute);
	long quantity = text ? strtol(text, NULL, 10) : 1;

	if (quantity > MAX_QUANTITY)
		element_refuse(activity, psprintf("Its %s is over %d.", attribute, MAX_QUANTITY), NULL);
	return (int) Max(quantity, 1);
}

static void
read_activity(Element *activity)
{
	const Tag *tag = activity->tag;

	if (tag_flag(tag, "isForCompensation", false))
		refuse_compensation(tag);
	activity->is_event_subprocess = tag_flag(tag, "triggeredByEvent", false);
	activity->repetition = repetition_of(tag);
	activity->start_quantity = quantity_of(tag, "startQuantity");
	activity->completion_quantity = quantity_of(tag, "completionQuantity");
}

/* The attributes with which Camunda 7 and Flowable let a token rest where it otherwise cannot. */
static void
read_continuations(Element *element)
{
	const Tag *tag = element->tag;

	element->async_before =
		tag_vendor_flag(tag, "", "asyncBefore") || tag_vendor_flag(tag, "camunda", "async");
	element->async_leave = tag_vendor_flag(tag, "", "asyncLeave");
	element->lingers = tag_vendor_flag(tag, "", "asyncAfter") || element->async_leave ||
	                   tag_vendor_flag(tag, "", "completeAsync");
}

Element *
element_read(const FlowGraph *graph, const Tag *tag)
{
	Element *element = palloc0(sizeof(Element));

	element->tag = tag;
	element->kind = kind_of(tag);
	element->id = tag_attribute(tag, "id");
	element->name = tag_attribute(tag, "name");
	element->instantiates = tag_flag(tag, "instantiate", false);
	element->start_quantity = element->completion_quantity = 1;
	if (element->id && strpbrk(element->id, "+/#"))
		element_refuse(tag, "The characters +, / and # are not allowed in an id.", NULL);
	if (element->id && strlen(element->id) > MAX_ID_BYTES)
		element_refuse(tag, psprintf("Its id is longer than %d bytes.", MAX_ID_BYTES), NULL);
	read_continuations(element);

	const char *gateway_type = tag_attribute(tag, "eventGatewayType");

	if (gateway_type && strcmp(gateway_type, "Parallel") == 0 &&
	    element->kind == ELEMENT_EVENT_GATEWAY)
		element->kind = ELEMENT_PARALLEL;
	if (element->kind == ELEMENT_FLOW)
		element->has_guard = tag_child(tag, "conditionExpression") != NULL;
	else if (element->kind == ELEMENT_TASK || element->kind == ELEMENT_SCOPE)
		read_activity(element);
	else if (strstr(tag->name, "Event"))
		read_event(graph, element);
	return element;
}
