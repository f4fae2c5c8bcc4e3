/* Markings: where the tokens of one instance are. */
#include "postgres.h"

#include "bpmn/tokens.h"
#include "common/compat.h"

static bool
is_uncounted(const Element *element, Phase phase)
{
	return phase_is_inside(phase) ? scope_has_copies(element) : element->uncounted;
}

/* Nothing can tell one token that is about to vanish from several. */
static bool
only_vanishes(const Element *element)
{
	return element->kind == ELEMENT_END && element->signal == SIGNAL_OTHER &&
	       !element_has_rule(element);
}

Marking *
marking_put(Marking *marking, const Element *element, Phase phase)
{
	Token token = token_make(element, phase);
	int position = 0;

	if ((is_uncounted(element, phase) || only_vanishes(element)) && list_member_int(marking, token))
		return marking;
	if (list_length(marking) >= MAX_TOKENS)
		refuse_as_too_large(element);
	while (position < list_length(marking) && list_nth_int(marking, position) < token)
		position++;
	return list_insert_nth_int(list_copy(marking), position, token);
}

Marking *
marking_remove(Marking *marking, Token token, int count)
{
	Marking *rest = list_copy(marking);

	for (int i = 0; i < count; i++)
		rest = list_delete_int(rest, token);
	return rest;
}

List *
marking_take(Marking *marking, const Element *element, Phase phase)
{
	List *outcomes = list_make1(marking_remove(marking, token_make(element, phase), 1));

	return is_uncounted(element, phase) ? lappend(outcomes, marking) : outcomes;
}

/* Removes the tokens inside a scope. If only one of several copies goes, any of them may stay. */
List *
marking_cancel(Marking *marking, const Element *scope, bool one_of_several)
{
	List *outcomes = list_make1(marking);

	foreach_int (token, marking)
	{
		if (!token_is_inside(token, scope))
			continue;
		if (list_length(outcomes) >= 1 << MAX_CHOICES)
			refuse_as_too_large(scope);

		List *without = NIL;

		foreach_ptr (Marking, outcome, outcomes)
			without = lappend(without, marking_remove(outcome, token, 1));
		outcomes = one_of_several ? list_concat(without, outcomes) : without;
	}
	return outcomes;
}

int
marking_count(const Marking *marking, Token token)
{
	int count = 0;

	foreach_int (other, marking)
		count += other == token;
	return count;
}

bool
marking_covers(const Marking *larger, const Marking *smaller)
{
	int matched = 0;

	foreach_int (token, larger)
		if (matched < list_length(smaller) && list_nth_int(smaller, matched) == token)
			matched++;
	return matched == list_length(smaller);
}

bool
token_is_inside(Token token, const Element *scope)
{
	if (token_index(token) == scope->index)
		return phase_is_inside(token_phase(token));
	return token_index(token) > scope->index && token_index(token) <= scope->last;
}

bool
marking_is_inside(const Marking *marking, const Element *scope)
{
	foreach_int (token, marking)
		if (token_is_inside(token, scope))
			return true;
	return false;
}
