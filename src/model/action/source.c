/* The text of one condition or write while it is examined, and errors that point into it. */
#include "postgres.h"

#include "mb/pg_wchar.h"

#include "model/action/source.h"

static void
describe_error(void *arg)
{
	const ActionSource *source = arg;
	int position = geterrposition();

	if (position > 0)
	{
		errposition(0);
		internalerrposition(position);
		internalerrquery(source->text);
	}
	if (source->syntax_hint != NULL && geterrcode() == ERRCODE_SYNTAX_ERROR)
		errhint("%s", source->syntax_hint);
	if (source->operator_hint != NULL && geterrcode() == ERRCODE_UNDEFINED_FUNCTION)
		errhint("%s", source->operator_hint);
	errcontext("%s of %s \"%s\"", source_noun(source),
	           source_is_change_rule(source) ? "change rule" : "transition", source->transition);
}

void
source_begin(ActionSource *source, ActionPart kind, const char *text, const char *transition,
             const Net *net)
{
	*source = (ActionSource){
		.kind = kind,
		.text = text,
		.transition = transition,
		.net = net,
		.callback = {.previous = error_context_stack, .callback = describe_error, .arg = source}};
	error_context_stack = &source->callback;
}

void
source_end(ActionSource *source)
{
	error_context_stack = source->callback.previous;
}

bool
source_is_change_rule(const ActionSource *source)
{
	return source->net != NULL && net_is_change_rule(source->net);
}

const char *
source_noun(const ActionSource *source)
{
	return source->kind == ACTION_CONDITION ? "condition" : "write";
}

int
source_position(const ActionSource *source, int location)
{
	return location < 0 ? 0 : errposition(pg_mbstrlen_with_len(source->text, location) + 1);
}
