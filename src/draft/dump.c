/* The stored model as a script. A rule that is broken is written as it is stored. */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "common/compat.h"
#include "common/settings.h"
#include "draft/draft.h"
#include "draft/script.h"
#include "model/action/canonical.h"
#include "model/change_rule.h"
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

/* PostgreSQL may print an expression in another way after reading its own text; then it settles. */
#define MAX_REPRINTS 4

typedef struct Reprint
{
	const ProcessRow *process; /* or NULL for a change rule */
	const ChangeRow *rule;
	TransitionDefinition texts;
} Reprint;

static bool
is_same_text(const char *a, const char *b)
{
	return a == NULL || strcmp(a, b) == 0;
}

static void
reprint(void *arg)
{
	Reprint *work = arg;
	const Net *net = work->process ? model_add_process(palloc0(sizeof(Model)), work->process)->net
	                               : change_rule_load(work->rule)->process->net;
	bool is_settled = false;

	for (int i = 0; i < MAX_REPRINTS && !is_settled; i++)
	{
		Canonical next = canonical_action(net, &work->texts);

		is_settled = is_same_text(next.condition, work->texts.condition) &&
		             is_same_text(next.write, work->texts.write);
		work->texts.condition = next.condition;
		work->texts.write = next.write;
	}
}

/* Gives the texts the form that defining them again leaves as it is, with instants in UTC. */
static void
settle_texts(Reprint work, char **condition, char **write)
{
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "mdbp dump", ALLOCSET_DEFAULT_SIZES);
	MemoryContext outer = MemoryContextSwitchTo(scratch);

	work.texts.condition = *condition;
	work.texts.write = *write;
	if (*condition != NULL || *write != NULL)
		script_try(reprint, &work);
	MemoryContextSwitchTo(outer);
	*condition = *condition ? pstrdup(work.texts.condition) : NULL;
	*write = *write ? pstrdup(work.texts.write) : NULL;
	MemoryContextDelete(scratch);
}

static void
dump_transitions(StringInfo script, const ProcessRow *process, List *transitions)
{
	appendStringInfoChar(script, '\n');
	foreach_ptr (TransitionRow, transition, transitions)
	{
		if (strcmp(transition->process, process->name) != 0)
			continue;
		settle_texts((Reprint){process, .texts.name = transition->name}, &transition->condition,
		             &transition->write);
		script_transition(script, transition);
	}
}

/* All processes come first, since the id of one may be the key that a write or a rule needs. */
char *
dump_model(void)
{
	int level = neutral_settings_begin();
	List *processes = stored_processes();
	List *rules = stored_changes();
	List *transitions = stored_transitions();
	StringInfoData script;

	setting_override("TimeZone", "UTC");
	initStringInfo(&script);
	script_comment(&script,
	               "An mdbp model. It replaces the processes and change rules of the same names.");
	foreach_ptr (ProcessRow, process, processes)
		dump_process(&script, process);
	foreach_ptr (ProcessRow, process, processes)
		dump_transitions(&script, process, transitions);
	foreach_ptr (ChangeRow, rule, rules)
	{
		appendStringInfoChar(&script, '\n');
		dump_drop(&script, "mdbp_drop_change", rule->name);
		settle_texts((Reprint){.rule = rule, .texts.name = rule->name}, &rule->condition,
		             &(char *){NULL});
		script_change_rule(&script, rule);
	}
	if (processes == NIL && rules == NIL)
		script_nothing(&script, "the model is empty");
	neutral_settings_end(level);
	return script.data;
}
