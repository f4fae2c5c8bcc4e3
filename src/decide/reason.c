/* A verdict in words, for the reader of a report. */
#include "postgres.h"

#include "mb/pg_wchar.h"
#include "utils/lsyscache.h"

#include "decide/check.h"

#define MAX_NAMES_LISTED 4
#define MAX_VALUE_CHARACTERS 40

/* "a", "a and b", "a, b and c", or "a, b, c, d and 3 more". */
static char *
enumerate(List *names, const char *conjunction)
{
	int listed = Min(list_length(names), MAX_NAMES_LISTED);
	bool cut = listed < list_length(names);
	StringInfoData text;

	initStringInfo(&text);
	for (int i = 0; i < listed; i++)
		appendStringInfo(&text, "%s%s",
		                 i == 0                  ? ""
		                 : i < listed - 1 || cut ? ", "
		                                         : psprintf(" %s ", conjunction),
		                 strVal(list_nth(names, i)));
	if (cut)
		appendStringInfo(&text, " %s %d more", conjunction, list_length(names) - listed);
	return text.data;
}

static List *
add_name(List *names, char *name)
{
	return list_append_unique(names, makeString(name));
}

static List *
tables_read(const Slice *slice, bool only_changing)
{
	List *names = NIL;

	foreach_ptr (TableRead, read, slice->report->reads)
		if (!only_changing ||
		    translator_scan(slice->relations, read->relid, read->with_children)->changes)
			names = add_name(names, relation_label(read->relid));
	return names;
}

static const char *
why_stable(const Check *check, const char *method)
{
	const Slice *slice = check->slice;
	List *processes = NIL;
	bool open = false;

	if (slice->report->reads == NIL)
		return "The query reads no table.";
	if (slice->changing == NIL)
		return psprintf("No process writes to %s.", enumerate(tables_read(slice, false), "or"));
	foreach_ptr (Net, net, slice->nets)
		foreach_ptr (Process, process, net->processes)
		{
			processes = add_name(processes, psprintf("\"%s\"", process->name));
			open |= !process->closed;
		}

	bool one = list_length(processes) == 1;
	char *subject =
		psprintf("%s %s %s %s", one ? "Process" : "Processes", enumerate(processes, "and"),
	             one ? "changes" : "change", enumerate(tables_read(slice, true), "and"));

	if (strcmp(method, "envelope") == 0)
		return psprintf(
			"%s, but no running instance%s can get to a step that would affect this result.",
			subject, open ? ", and none that can still start," : "");
	return psprintf(
		"%s, but the steps that it would take to affect this result cannot all happen in one execution.",
		subject);
}

static char *
value_text(const Instance *instance, AttrNumber column)
{
	Oid output;
	bool varlena;

	if (instance->nulls[column - 1])
		return "NULL";
	getTypeOutputInfo(TupleDescAttr(instance->net->desc, column - 1)->atttypid, &output, &varlena);

	char *text = OidOutputFunctionCall(output, instance->values[column - 1]);
	int length = pg_mbcharcliplen(text, (int) strlen(text), MAX_VALUE_CHARACTERS);

	return text[length] == '\0' ? text : psprintf("%.*s...", length, text);
}

static char *
describe_instance(const Check *check, const Instance *instance)
{
	List *inputs = NIL;

	if (instance->starter == NULL)
		return psprintf("instance %s", instance->id);

	Bitmapset *read =
		bms_del_member(slice_inputs(check->slice, instance->net), instance->net->place_column);

	foreach_member (column, read)
		inputs = lappend(
			inputs, makeString(psprintf(
						"%s %s", NameStr(TupleDescAttr(instance->net->desc, column - 1)->attname),
						value_text(instance, (AttrNumber) column))));
	return inputs == NIL || check->slice->restricted
	           ? "a new instance"
	           : psprintf("a new instance, say with %s,", enumerate(inputs, "and"));
}

static Oid
report_table_written(const Slice *slice, const Transition *transition)
{
	foreach_oid (target, transition ? transition->targets : NIL)
		foreach_ptr (TableRead, read, slice->report->reads)
			if (table_visibility(read->relid, read->with_children, target) != NULL)
				return target;
	return InvalidOid;
}

static const char *
why_unstable(const Check *check)
{
	List *steps = simulation_steps(check->sim);
	const Step *decisive = llast(steps);
	const char *others = "";

	foreach_ptr (Step, step, steps)
		if (OidIsValid(report_table_written(check->slice, step->transition)))
			decisive = step;
	foreach_ptr (Step, step, steps)
		if (step->instance != decisive->instance)
			others = ", together with steps of other instances";
	if (decisive->transition == NULL)
		return psprintf("Process \"%s\" can still start new instances, which adds rows to %s.",
		                decisive->instance->starter->name,
		                relation_label(decisive->instance->net->relid));

	Oid table = report_table_written(check->slice, decisive->transition);
	const Transition *transition = decisive->transition;

	return psprintf("Process \"%s\" can still %s %s: %s could take step \"%s\"%s.",
	                transition->process->name,
	                OidIsValid(table) ? "add rows to" : "move instances in",
	                relation_label(OidIsValid(table) ? table : decisive->instance->net->relid),
	                describe_instance(check, decisive->instance), transition->name, others);
}

const char *
verdict_reason(Check *check, Verdict verdict)
{
	if (verdict.outcome == OUTCOME_UNDECIDED)
		return verdict.doubt->hint ? psprintf("%s %s", verdict.doubt->reason, verdict.doubt->hint)
		                           : verdict.doubt->reason;
	return verdict.outcome == OUTCOME_STABLE ? why_stable(check, verdict.method)
	                                         : why_unstable(check);
}

void
warn_with_doubt(const char *message, const Doubt *doubt)
{
	ereport(WARNING, errmsg("%s", message), errdetail("%s", doubt->reason),
	        doubt->hint ? errhint("%s", doubt->hint) : 0);
}
