/* Building a process's net from a BPMN 2.0 file, and saying what the net leaves open. */
#include "postgres.h"

#include "miscadmin.h"

#include "bpmn/expand.h"
#include "bpmn/import.h"
#include "bpmn/names.h"
#include "common/compat.h"
#include "model/edit.h"

typedef bool (*ElementTest)(const NetExpansion *expansion, const Element *element);

static bool
is_reached(const NetExpansion *expansion, const Element *element)
{
	/* No token rests on a flow without a rule. */
	return bms_is_member((element->source ? element->source : element)->index, expansion->reached);
}

static bool
is_unreached_node(const NetExpansion *expansion, const Element *element)
{
	return element->kind != ELEMENT_FLOW && !is_reached(expansion, element);
}

static bool
has_unreached_rule(const NetExpansion *expansion, const Element *element)
{
	return element_has_rule(element) && !bms_is_member(element->index, expansion->applied);
}

static bool
has_open_guard(const NetExpansion *expansion, const Element *element)
{
	return element->has_guard && element->condition == NULL && is_reached(expansion, element);
}

static bool
repeats_freely(const NetExpansion *expansion, const Element *element)
{
	return (element->repetition != ONCE || (element->watched && !element->interrupts)) &&
	       is_reached(expansion, element);
}

static bool
is_uncounted_join(const NetExpansion *expansion, const Element *element)
{
	return (element->kind == ELEMENT_PARALLEL || element->kind == ELEMENT_INCLUSIVE) &&
	       element->uncounted && list_length(element->incoming) > 1 &&
	       is_reached(expansion, element);
}

/* The descriptions of the elements that pass a test, once for all copies made for calls. */
static List *
elements_where(const NetExpansion *expansion, ElementTest test)
{
	TextMap *seen = textmap_make();
	List *found = NIL;

	foreach_ptr (Element, element, expansion->graph->elements)
	{
		CHECK_FOR_INTERRUPTS();
		if (!test(expansion, element) || textmap_get(seen, element->id))
			continue;
		textmap_put(seen, element->id, element);
		found = lappend(found, element_describe(element));
	}
	return found;
}

static List *
ambiguous_places(const NetExpansion *expansion)
{
	TextMap *seen = textmap_make();
	List *found = NIL;

	foreach_ptr (State, state, expansion->states)
		if (state_is_ambiguous(state) && textmap_get(seen, state->shown) == NULL)
		{
			textmap_put(seen, state->shown, state);
			found = lappend(found, psprintf("\"%s\"", state->shown));
		}
	return found;
}

static void
notify(List *subjects, const char *message, const char *hint)
{
	if (subjects != NIL)
		ereport(NOTICE, errmsg("%s", message), errdetail("This concerns %s.", name_list(subjects)),
		        hint ? errhint("%s", hint) : 0);
}

static bool
has_message_flows(const Tag *definitions)
{
	foreach_ptr (Tag, tag, definitions->children)
		if (tag_is(tag, "collaboration") && tag_child(tag, "messageFlow"))
			return true;
	return false;
}

static void
explain_what_is_open(const Tag *definitions, const NetExpansion *expansion)
{
	notify(elements_where(expansion, has_open_guard),
	       "the engine's guard expressions and timers may go either way",
	       "A rule with a condition narrows one.");
	notify(elements_where(expansion, repeats_freely),
	       "loops and non-interrupting events may repeat any number of times", NULL);
	notify(elements_where(expansion, is_uncounted_join),
	       "a join with no bound on its tokens may fire as soon as one arrives", NULL);
	notify(
		ambiguous_places(expansion),
		"some places do not tell exactly how far an instance is, so it may go on in several ways",
		NULL);
	notify(elements_where(expansion, is_unreached_node),
	       "elements that no instance can reach have no place", NULL);
	if (has_message_flows(definitions))
		ereport(NOTICE, errmsg("messages between pools may arrive at any time, or never"));
}

static void
warn_of_unreached_rules(const NetExpansion *expansion)
{
	List *unreached = elements_where(expansion, has_unreached_rule);

	if (unreached != NIL)
		ereport(WARNING, errmsg("a rule never applies, as no instance can pass its element"),
		        errdetail("This concerns %s.", name_list(unreached)),
		        errhint("Look for a missing flow, or a parallel join after an exclusive split."));
}

int
bpmn_import(const char *process, const char *bytes, size_t length, Jsonb *rules, const char *pool)
{
	const char *start_place = process_start_place(process);
	const Tag *definitions = xml_read_bpmn(bytes, length);
	FlowGraph *graph = graph_build(definitions, pool_choose(definitions, pool));

	rules_attach(graph, rules);

	NetExpansion *expansion = graph_expand(graph);

	places_assign(expansion, start_place);

	List *transitions = transitions_of(expansion);

	transitions_replace(process, transitions);
	explain_what_is_open(definitions, expansion);
	warn_of_unreached_rules(expansion);
	return list_length(transitions);
}
