/* Writing a script of calls to this extension's functions. */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_type.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "common/compat.h"
#include "common/subtransaction.h"
#include "draft/script.h"

char *
script_name(const char *name)
{
	Oid schema = catalog_schema();

	return quote_qualified_identifier(
		list_member_oid(fetch_search_path(true), schema) ? NULL : get_namespace_name(schema), name);
}

void
script_comment(StringInfo script, const char *format, ...)
{
	int start = script->len;
	int needed;

	appendStringInfoString(script, "-- ");
	do
	{
		va_list arguments;

		va_start(arguments, format);
		needed = appendStringInfoVA(script, format, arguments);
		va_end(arguments);
		enlargeStringInfo(script, needed);
	} while (needed > 0);
	for (char *c = script->data + start; *c != '\0'; c++)
		if (*c == '\n' || *c == '\r')
			*c = ' ';
	appendStringInfoChar(script, '\n');
}

/* A named argument that holds SQL, on a line of its own; nothing for NULL. */
static void
script_sql_argument(StringInfo script, const char *name, const char *sql)
{
	char *quote = "$$";

	if (sql == NULL)
		return;
	for (int i = 1; strstr(sql, quote) != NULL; i++)
		quote = psprintf("$sql%d$", i);
	appendStringInfo(script, ",\n  %s => %s %s %s", name, quote, sql, quote);
}

static char *
array_literal(List *texts)
{
	ArrayBuildState *array = initArrayResult(TEXTOID, CurrentMemoryContext, false);

	foreach_ptr (char, element, texts)
		accumArrayResult(array, CStringGetTextDatum(element), false, TEXTOID, CurrentMemoryContext);
	return quote_literal_cstr(
		OidOutputFunctionCall(F_ARRAY_OUT, makeArrayResult(array, CurrentMemoryContext)));
}

void
script_change_rule(StringInfo script, const ChangeRow *rule)
{
	appendStringInfo(script, "SELECT %s(%s, %s, '%s'", script_name("mdbp_allow_change"),
	                 quote_literal_cstr(rule->name), quote_literal_cstr(rule->relation),
	                 command_name(rule->command));
	if (rule->lists_columns)
		appendStringInfo(script, ",\n  columns => %s", array_literal(rule->columns));
	script_sql_argument(script, "condition", rule->condition);
	appendStringInfoString(script, ");\n");
}

void
script_transition(StringInfo script, const TransitionRow *transition)
{
	appendStringInfo(script, "SELECT %s(%s, %s, %s, %s", script_name("mdbp_add_transition"),
	                 quote_literal_cstr(transition->process), quote_literal_cstr(transition->name),
	                 quote_literal_cstr(transition->from_place),
	                 quote_literal_cstr(transition->to_place));
	script_sql_argument(script, "condition", transition->condition);
	script_sql_argument(script, "write", transition->write);
	appendStringInfoString(script, ");\n");
}

void
script_nothing(StringInfo script, const char *reason)
{
	appendStringInfo(script, "SELECT %s AS note;\n", quote_literal_cstr(reason));
}

ErrorData *
script_try(void (*work)(void *), void *arg)
{
	ErrorData *error = try_in_subtransaction(work, arg);

	if (error != NULL && (ERRCODE_TO_CATEGORY(error->sqlerrcode) == ERRCODE_OPERATOR_INTERVENTION ||
	                      ERRCODE_TO_CATEGORY(error->sqlerrcode) == ERRCODE_TRANSACTION_ROLLBACK))
		ReThrowError(error);
	return error;
}

char *
times_text(int64 count)
{
	return count == 1 ? pstrdup("once") : psprintf(INT64_FORMAT " times", count);
}

char *
unused_name(TextMap *taken, const char *name)
{
	char *candidate = pstrdup(name);

	for (int number = 2; textmap_get(taken, candidate) != NULL; number++)
		candidate = psprintf("%s %d", name, number);
	textmap_put(taken, candidate, candidate);
	return candidate;
}
