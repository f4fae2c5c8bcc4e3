/* The stored model as a script. It analyses nothing, so it works for a model that is broken too. */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "common/compat.h"
#include "common/settings.h"
#include "draft/draft.h"
#include "draft/script.h"
#include "model/load.h"

static char *
literal(const char *text)
{
	return text ? quote_literal_cstr(text) : pstrdup("NULL");
}

static void
dump_drop(StringInfo script, const char *function, const char *name)
{
	appendStringInfo(script, "SELECT %s(%s, if_exists => true);\n", script_name(function),
	                 literal(name));
}

/* mdbp_create_process takes the zone from the session, which may have any. */
static void
dump_process(StringInfo script, const ProcessRow *process)
{
	appendStringInfoChar(script, '\n');
	dump_drop(script, "mdbp_drop_process", process->name);
	appendStringInfo(script,
	                 "SELECT %s(%s, %s, start_place => %s, closed => %s,\n"
	                 "  id_column => %s, place_column => %s, time_column => %s);\n",
	                 script_name("mdbp_create_process"), literal(process->name),
	                 literal(process->instances), literal(process->start_place),
	                 process->closed ? "true" : "false", literal(process->id_column),
	                 literal(process->place_column), literal(process->time_column));

	Oid instances = process_row_instances(process);
	AttrNumber time = process->time_column ? get_attnum(instances, process->time_column) : 0;

	if (process->time_zone != NULL ||
	    (time > 0 && getBaseType(get_atttype(instances, time)) != TIMESTAMPTZOID))
		appendStringInfo(script, "UPDATE %s SET time_zone = %s WHERE process = %s;\n",
		                 script_name("mdbp_process"), literal(process->time_zone),
		                 literal(process->name));
}

/* All processes come first, since the id of one may be the key that a write or a rule needs. */
char *
dump_model(void)
{
	int level = neutral_settings_begin();
	List *processes = stored_processes();
	List *rules = stored_changes();
	const char *last_process = NULL;
	StringInfoData script;

	initStringInfo(&script);
	script_comment(&script,
	               "An mdbp model. It replaces the processes and change rules of the same names.");
	foreach_ptr (ProcessRow, process, processes)
		dump_process(&script, process);
	foreach_ptr (TransitionRow, transition, stored_transitions())
	{
		if (last_process == NULL || strcmp(last_process, transition->process) != 0)
			appendStringInfoChar(&script, '\n');
		last_process = transition->process;
		script_transition(&script, transition);
	}
	foreach_ptr (ChangeRow, rule, rules)
	{
		appendStringInfoChar(&script, '\n');
		dump_drop(&script, "mdbp_drop_change", rule->name);
		script_change_rule(&script, rule);
	}
	if (processes == NIL && rules == NIL)
		script_nothing(&script, "the model is empty");
	neutral_settings_end(level);
	return script.data;
}
