/* Giving the user's conditions and writes to the elements that they name. */
#include "postgres.h"

#include "miscadmin.h"

#include "bpmn/graph.h"
#include "bpmn/names.h"
#include "common/compat.h"

#define RULES_HINT "Write rules as {\"id or name\": {\"condition\": \"...\", \"write\": \"...\"}}."

/* Steps to the next member of an object. Returns its key, or NULL at the end. */
static char *
next_member(JsonbIterator **iterator, JsonbValue *value)
{
	JsonbIteratorToken token;

	while ((token = JsonbIteratorNext(iterator, value, true)) != WJB_KEY)
		if (token == WJB_DONE)
			return NULL;

	char *key = pnstrdup(value->val.string.val, value->val.string.len);

	JsonbIteratorNext(iterator, value, true);
	return key;
}

/* Sets the condition and write of an element from the value under a key. */
static void
read_rule(Element *element, const char *key, const JsonbValue *rule)
{
	if (rule->type != jbvBinary || !JsonContainerIsObject(rule->val.binary.data))
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
		        errmsg("rule \"%s\" is not a JSON object", key), errhint(RULES_HINT));

	JsonbIterator *iterator = JsonbIteratorInit(rule->val.binary.data);
	JsonbValue value;

	for (const char *field; (field = next_member(&iterator, &value)) != NULL;)
	{
		bool is_write = strcmp(field, "write") == 0;

		if (!is_write && strcmp(field, "condition") != 0)
			ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			        errmsg("rule \"%s\" has the unknown field \"%s\"", key, field),
			        errhint(RULES_HINT));
		if (value.type == jbvNull)
			continue;
		if (value.type != jbvString)
			ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			        errmsg("the %s of rule \"%s\" is not a string", field, key),
			        errhint(RULES_HINT));
		*(is_write ? &element->write : &element->condition) =
			pnstrdup(value.val.string.val, value.val.string.len);
	}
}

/* The elements that can carry a rule. Of the copies made for calls, only the first is listed. */
static List *
carriers(const FlowGraph *graph)
{
	TextMap *seen = textmap_make();
	List *found = NIL;

	foreach_ptr (Element, element, graph->elements)
	{
		if (element->tag == NULL || element->scope == NULL)
			continue;

		const Element *first = textmap_get(seen, element->id);

		if (first == NULL)
			textmap_put(seen, element->id, element);
		if (first == NULL || first->tag != element->tag)
			found = lappend(found, element);
	}
	return found;
}

static List *
best_matches(List *elements, const char *key)
{
	NameMatch best = SAME_BUT_FOR_CASE;
	List *found = NIL;

	foreach_ptr (Element, element, elements)
	{
		NameMatch fit = name_likeness(key, element->id, element->name);

		CHECK_FOR_INTERRUPTS();
		if (fit >= best)
			found = lappend(fit > best ? NIL : found, element);
		best = Max(best, fit);
	}
	return found;
}

/* Tasks come first, as a long list is cut short. */
static char *
list_elements(List *elements)
{
	List *tasks = NIL;
	List *others = NIL;

	foreach_ptr (Element, element, elements)
	{
		List **list = element->kind == ELEMENT_TASK ? &tasks : &others;

		*list = lappend(*list, element_describe(element));
	}
	return name_list(list_concat(tasks, others));
}

static Element *
element_named(List *elements, const char *key)
{
	List *found = best_matches(elements, name_tidy(key));

	if (found == NIL)
		ereport(
			ERROR, errcode(ERRCODE_UNDEFINED_OBJECT),
			errmsg("rule \"%s\" matches no activity, event, gateway or flow of the process", key),
			errdetail("The candidates are %s.", list_elements(elements)));
	if (list_length(found) > 1)
		ereport(ERROR, errcode(ERRCODE_AMBIGUOUS_ALIAS),
		        errmsg("rule \"%s\" matches several elements", key),
		        errdetail("The candidates are %s.", list_elements(found)),
		        errhint("Name the element by its id."));
	return linitial(found);
}

void
rules_attach(FlowGraph *graph, Jsonb *rules)
{
	if (!JB_ROOT_IS_OBJECT(rules))
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
		        errmsg("rules must be a JSON object"), errhint(RULES_HINT));

	List *elements = carriers(graph);
	const char **keys = palloc0(list_length(graph->elements) * sizeof(char *));
	JsonbIterator *iterator = JsonbIteratorInit(&rules->root);
	JsonbValue rule;

	for (const char *key; (key = next_member(&iterator, &rule)) != NULL;)
	{
		const Element *named = element_named(elements, key);

		if (keys[named->index])
			ereport(ERROR, errcode(ERRCODE_DUPLICATE_OBJECT),
			        errmsg("rules \"%s\" and \"%s\" both match %s", keys[named->index], key,
			               element_describe(named)),
			        errhint("Merge them into one rule."));
		keys[named->index] = key;
		foreach_ptr (Element, element, graph->elements)
			if (element->tag == named->tag)
				read_rule(element, key, &rule);
	}
}
