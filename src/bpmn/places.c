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

static const char *
shown_by_engine(const FlowGraph *graph, const State *state, const char *start_place)
{
	List *ids = NIL;

	if (state->parent == NULL)
		return start_place;
	foreach_int (token, state->marking)
		ids = add_ids_of_token(ids, token_element(graph, token), token_phase(token));

	char *shown = join_distinct(ids);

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
