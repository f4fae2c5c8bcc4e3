/*
 * Naming the places.
 *
 * An engine shows at which elements an instance waits, but not reliably how many tokens are at
 * each, by which flows they came or from which call. So a place is named by a set of ids. States
 * that show the same set and behave alike share that place. Where they differ, each kind gets a
 * numbered place, so that a run stays exact, and the plain name leads to all of them.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "bpmn/expand.h"
#include "common/compat.h"

static List *
add_id(List *ids, const Element *element, const char *suffix)
{
	return lappend(ids, psprintf("%s%s", element->id, suffix));
}

/* A suffix marks a position between two rules, which no engine shows. */
static List *
add_ids_of_token(List *ids, const Element *element, Phase phase)
{
	if (phase == PHASE_ARRIVED)
		return add_id(ids, element->target, "");
	if (element->kind == ELEMENT_FLOW && phase == PHASE_WAITING)
		return add_id(ids, element, "/check");
	if (element->kind == ELEMENT_FLOW)
		return add_id(ids, element->source->lingers ? element->source : element, "");
	if (phase == PHASE_PASSED && element->kind == ELEMENT_EVENT_GATEWAY &&
	    list_length(element->outgoing) > 1)
	{
		foreach_ptr (Element, flow, element->outgoing)
			ids = add_id(ids, flow->target, "");
		return ids;
	}
	if (phase == PHASE_WAITING || phase == PHASE_STARTING || element->lingers)
		return add_id(ids, element, "");
	return add_id(ids, element, phase == PHASE_ENDING ? "/end" : "/done");
}

static int
compare_strings(const ListCell *a, const ListCell *b)
{
	return strcmp(lfirst(a), lfirst(b));
}

static char *
join_distinct(List *strings)
{
	StringInfoData text;
	const char *previous = NULL;

	initStringInfo(&text);
	list_sort(strings, compare_strings);
	foreach_ptr (char, string, strings)
	{
		if (previous == NULL || strcmp(previous, string) != 0)
			appendStringInfo(&text, "%s%s", previous ? "+" : "", string);
		previous = string;
	}

	char *joined = pstrdup(text.data);

	pfree(text.data);
	return joined;
}

static bool
is_at_process_start(const Element *element)
{
	const Element *node = element->source ? element->source : element;

	return node->kind == ELEMENT_START && node->scope->scope == NULL;
}

/*
 * Flowable keeps a row for a handler that may fire, and with asyncLeave also for one that has. The
 * two look alike, so the instances view shows neither. Returns the handler if the token is such.
 */
static const Element *
hidden_handler(const Element *element, Phase phase)
{
	bool is_flow = element->kind == ELEMENT_FLOW;
	const Element *node = is_flow ? element->source : element;

	if (phase == PHASE_ARRIVED || phase == PHASE_WAITING || phase == PHASE_STARTING)
		return NULL;
	return node->async_leave && (node->kind == ELEMENT_BOUNDARY ||
	                             (node->kind == ELEMENT_START && node->scope->is_event_subprocess))
	           ? node
	           : NULL;
}

static bool
shows_token_within(const FlowGraph *graph, const State *state, const Element *scope)
{
	foreach_int (token, state->marking)
	{
		const Element *element = token_element(graph, token);
		const Element *outer = element->scope;

		/* A token that is hidden further in shows as its own scope. */
		if (outer == scope && hidden_handler(element, token_phase(token)) != NULL)
			continue;
		for (; outer != NULL; outer = outer->scope)
			if (outer == scope)
				return true;
	}
	return false;
}

/* A subprocess in which no token shows is itself shown; a process has no element to show. */
static List *
ids_shown(const FlowGraph *graph, const State *state)
{
	List *ids = NIL;

	foreach_int (token, state->marking)
	{
		const Element *element = token_element(graph, token);
		const Element *scope = element->scope;

		if (hidden_handler(element, token_phase(token)) == NULL)
			ids = add_ids_of_token(ids, element, token_phase(token));
		else if (scope->scope != NULL && !tag_is(scope->tag, "callActivity") &&
		         !shows_token_within(graph, state, scope))
			ids = add_id(ids, scope, "");
	}
	return ids == NIL && state->marking != NIL ? list_make1("(unknown)") : ids;
}

static const char *
shown_by_engine(const FlowGraph *graph, const State *state, const char *start_place)
{
	if (state->parent == NULL)
		return start_place;

	char *shown = join_distinct(ids_shown(graph, state));

	/* The start place may double as the start event, but an instance must not start over. */
	if (strcmp(shown, start_place) == 0 && state->parent->parent &&
	    !is_at_process_start(token_element(graph, linitial_int(state->marking))))
		ereport(ERROR, errcode(ERRCODE_DUPLICATE_OBJECT),
		        errmsg("the start place \"%s\" is also the id of an element within the process",
		               start_place),
		        errhint("Create the process with another start_place."));
	return shown;
}

/* Equal for two states that show the same and have the same steps to the same groups. */
static char *
signature_of(const State *state, const char *start_place)
{
	List *parts = list_make1(psprintf("%d", state->group));

	if (strcmp(state->shown, start_place) == 0)
		return join_distinct(parts);
	foreach_ptr (NetEdge, edge, state->edges)
	{
		const TokenStep *step = edge->step;

		if (step->applies != NO_RULE || edge->target->group != state->group)
			parts = lappend(parts, psprintf("%d %d %d", edge->target->group, step->applies,
			                                step->applies != NO_RULE ? step->element->index : 0));
	}
	return join_distinct(parts);
}

/* Puts the states with equal keys in one group. Returns the number of groups. */
static int
regroup(List *states, List *keys)
{
	TextMap *firsts = textmap_make();
	int count = 0;

	foreach_ptr (State, state, states)
	{
		const char *key = list_nth(keys, foreach_current_index(state));
		const State *first = textmap_get(firsts, key);

		state->group = first ? first->group : count++;
		if (first == NULL)
			textmap_put(firsts, key, state);
	}
	return count;
}

/* Splits the groups until the states in each behave alike. */
static void
refine_groups(List *states, int count, const char *start_place)
{
	MemoryContext round =
		AllocSetContextCreate(CurrentMemoryContext, "mdbp places", ALLOCSET_DEFAULT_SIZES);
	MemoryContext outer = MemoryContextSwitchTo(round);

	for (int before = 0; count > before && count < list_length(states);)
	{
		List *signatures = NIL;

		foreach_ptr (State, state, states)
		{
			CHECK_FOR_INTERRUPTS();
			signatures = lappend(signatures, signature_of(state, start_place));
		}
		before = count;
		count = regroup(states, signatures);
		MemoryContextReset(round);
	}
	MemoryContextSwitchTo(outer);
	MemoryContextDelete(round);
}

static void
name_groups(NetExpansion *expansion)
{
	TextMap *groups = textmap_make(); /* for each set shown, a list of group numbers */

	foreach_ptr (State, state, expansion->states)
	{
		List *numbers = list_append_unique_int(textmap_get(groups, state->shown), state->group);

		CHECK_FOR_INTERRUPTS();
		textmap_put(groups, state->shown, numbers);
	}
	foreach_ptr (State, state, expansion->states)
	{
		const List *numbers = textmap_get(groups, state->shown);
		int variant = 0;

		CHECK_FOR_INTERRUPTS();
		while (list_nth_int(numbers, variant) != state->group)
			variant++;
		state->place =
			list_length(numbers) > 1 ? psprintf("%s#%d", state->shown, variant + 1) : state->shown;
	}
}

void
places_assign(NetExpansion *expansion, const char *start_place)
{
	List *shown = NIL;

	foreach_ptr (State, state, expansion->states)
	{
		CHECK_FOR_INTERRUPTS();
		state->shown = shown_by_engine(expansion->graph, state, start_place);
		shown = lappend(shown, unconstify(char *, state->shown));
	}
	refine_groups(expansion->states, regroup(expansion->states, shown), start_place);
	name_groups(expansion);
}
