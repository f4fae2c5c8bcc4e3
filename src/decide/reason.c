/* A verdict in words, for the reader of a report. */
#include "postgres.h"

#include "mb/pg_wchar.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"

#include "datalog/domain/values.h"
#include "datalog/passes/passes.h"
#include "decide/check.h"

#define MAX_NAMES_LISTED 4
#define MAX_VALUE_CHARACTERS 40
#define MADE_UP_PER_SERIES 8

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
why_untouched(const Slice *slice)
{
	char *tables = enumerate(tables_read(slice, false), "or");

	foreach_ptr (TableRead, read, slice->report->reads)
		if (!list_member_oid(slice->fixed, read->relid))
			return psprintf("The model changes no column of %s that the query reads.", tables);
	return psprintf("No process%s writes to %s.",
	                slice->relations->model->change_rules ? " or change rule" : "", tables);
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
		return why_untouched(slice);
	if (slice->change_rules != NIL)
		return psprintf(
			"The model changes %s, but no %s can reach the rows that this result depends on.",
			enumerate(tables_read(slice, true), "and"),
			slice->nets ? "step or change rule" : "change rule");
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

/* Such a value stands for any other, and would only puzzle the reader. */
static bool
is_made_up(const Instance *instance, AttrNumber column)
{
	Form_pg_attribute shape = TupleDescAttr(instance->net->desc, column - 1);
	ValueType type = {.typmod = shape->atttypmod, .collation = shape->attcollation};

	type.type = getBaseTypeAndTypmod(shape->atttypid, &type.typmod);
	if (instance->nulls[column - 1] || values_kind(type.type) == VALUES_FEW)
		return false;
	for (int i = 0; i < FRESH_SERIES * MADE_UP_PER_SERIES; i++)
	{
		Const *fresh = values_fresh(type, i % FRESH_SERIES, i / FRESH_SERIES);

		if (fresh != NULL && datum_image_eq(fresh->constvalue, instance->values[column - 1],
		                                    shape->attbyval, shape->attlen))
			return true;
	}
	return false;
}

/* "id 7 and state draft", or NULL if there is nothing to say or the caller may not be told. */
static char *
describe_columns(const Check *check, const Instance *instance, const Bitmapset *columns, bool all)
{
	List *values = NIL;

	foreach_member (column, check->slice->restricted ? NULL : columns)
		if (all || !is_made_up(instance, (AttrNumber) column))
			values = lappend(
				values,
				makeString(psprintf(
					"%s %s", NameStr(TupleDescAttr(instance->net->desc, column - 1)->attname),
					value_text(instance, (AttrNumber) column))));
	return values ? enumerate(values, "and") : NULL;
}

static char *
describe_instance(const Check *check, const Instance *instance)
{
	if (instance->starter == NULL)
		return psprintf("instance %s", instance->id);

	char *inputs = describe_columns(
		check, instance,
		bms_del_member(slice_inputs(check->slice, instance->net), instance->net->place_column),
		false);

	return inputs ? psprintf("a new instance, say with %s,", inputs) : "a new instance";
}

static const char *
verb_of(CmdType command)
{
	return command == CMD_INSERT ? "add rows to" : command == CMD_UPDATE ? "update" : "delete from";
}

static char *
describe_change(const Check *check, const Step *step, const char *others)
{
	const Write *write = linitial(transition_action(step->transition)->writes);
	const Net *net = step->instance->net;
	Bitmapset *key = NULL;
	Bitmapset *set = NULL;

	foreach_int (column, write->command == CMD_INSERT ? NIL : write->key)
		key = bms_add_member(key, column);
	foreach_int (column, write->columns)
		if (bms_is_member(column,
		                  translator_scan(check->slice->relations, net->relid, true)->read) ||
		    bms_is_member(new_row_parameter(net, column),
		                  transition_action(step->transition)->inputs))
			set = bms_add_member(set, new_row_parameter(net, column));

	char *row = describe_columns(check, step->instance, key, true);
	char *values = describe_columns(check, step->instance, set, false);

	return psprintf("Change rule \"%s\" can still %s %s%s%s%s%s%s.", step->transition->name,
	                verb_of(write->command), relation_label(write->target),
	                row ? ": the row with " : "", row ? row : "",
	                values == NULL ? ""
	                : row          ? ", say to "
	                               : ", say with ",
	                values ? values : "", others);
}

/* The first of the transition's writes, or of their cascades, that changes a table of the report.
 */
static const Write *
write_to_report(const Slice *slice, const Transition *transition)
{
	foreach_ptr (Write, outline, outlines_with_cascades(transition->outlines))
		foreach_ptr (TableRead, read, slice->report->reads)
			if (changes_anything(outline_changes(outline, read->relid, read->with_children)) &&
			    slice_is_changed_by(slice, outline))
				return outline;
	return NULL;
}

/* With no step superfluous, it is the last that changes the result. */
static const char *
describe_witness(const Check *check, List *steps)
{
	const Step *last = llast(steps);
	const char *others = "";

	foreach_ptr (Step, step, steps)
		if (step->instance != last->instance)
			others = check->slice->change_rules ? ", after other steps"
			                                    : ", together with steps of other instances";
	if (last->transition == NULL)
		return psprintf("Process \"%s\" can still start new instances, which adds rows to %s.",
		                last->instance->starter->name, relation_label(last->instance->net->relid));
	if (net_is_change_rule(last->instance->net))
		return describe_change(check, last, others);

	const Write *write = write_to_report(check->slice, last->transition);

	return psprintf("Process \"%s\" can still %s %s: %s could take step \"%s\"%s.",
	                last->transition->process->name,
	                write ? verb_of(write->command) : "move instances in",
	                relation_label(write ? write->target : last->instance->net->relid),
	                describe_instance(check, last->instance), last->transition->name, others);
}

static bool
is_due_to_open_transaction(const Check *check)
{
	Check present = *check;

	present.as_of = check->asked_as_of;
	return check->as_of < check->asked_as_of && check_decide(&present).outcome == OUTCOME_STABLE;
}

static const char *
why_unstable(Check *check)
{
	const char *reason = describe_witness(check, check_witness(check));

	if (!is_due_to_open_transaction(check))
		return reason;
	return psprintf(
		"%s The cause is an open transaction of another session, which may still commit rows stamped with the time at which it began.",
		reason);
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
