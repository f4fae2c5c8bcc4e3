/* The text of a shape. */
#include "postgres.h"

#include "common/compat.h"
#include "draft/shape.h"

char *
status_value(const char *text)
{
	size_t length = strnlen(text, NAMEDATALEN);

	if (length == NAMEDATALEN || strpbrk(text, "\r\n") != NULL)
		return NULL;

	char *value = palloc(length + 2);

	value[0] = '=';
	memcpy(value + 1, text, length + 1);
	return value;
}

void
shape_append(StringInfo shape, const Fact *fact)
{
	appendStringInfo(shape, "%c %u %d %s\n", fact->kind, fact->constraint, fact->column,
	                 fact->value);
}

List *
shape_facts(const char *shape)
{
	List *facts = NIL;

	for (const char *end; (end = strchr(shape, '\n')) != NULL; shape = end + 1)
	{
		char *line = pnstrdup(shape, end - shape);
		Fact *fact = palloc0(sizeof(Fact));
		char *rest = line;

		if (line[0] == '\0')
			continue;
		fact->kind = (unsigned char) *rest++;
		fact->constraint = strtoul(rest, &rest, 10);
		fact->column = strtol(rest, &rest, 10);
		fact->value = rest + 1;
		if (*rest == ' ' && fact->column >= 0)
			facts = lappend(facts, fact);
	}
	return facts;
}

char *
shape_without_values(const char *shape)
{
	StringInfoData result;

	initStringInfo(&result);
	foreach_ptr (Fact, fact, shape_facts(shape))
		if (fact->kind == FACT_CHANGED)
			shape_append(&result, fact);
	return result.data;
}

char *
shape_of_anything(void)
{
	StringInfoData result;

	initStringInfo(&result);
	shape_append(&result, &(Fact){FACT_CHANGED, .value = ""});
	return result.data;
}
