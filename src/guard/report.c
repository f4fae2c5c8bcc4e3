/* The guard's messages. They name tables, columns and rules, and never a value. */
#include "postgres.h"

#include "access/relation.h"
#include "access/xact.h"
#include "utils/builtins.h"
#include "utils/rel.h"

#include "common/compat.h"
#include "guard/permit/instances.h"
#include "guard/record.h"
#include "guard/report.h"
#include "guard/satisfy.h"

static const char *
column_name(const Guard *guard, int column)
{
	return NameStr(TupleDescAttr(guard->desc, column - 1)->attname);
}

static char *
column_names(const Guard *guard, const Bitmapset *columns)
{
	StringInfoData names;

	initStringInfo(&names);
	foreach_member (column, columns)
		appendStringInfo(&names, "%s\"%s\"", names.len > 0 ? ", " : "", column_name(guard, column));
	return psprintf("%s %s", bms_num_members(columns) == 1 ? "column" : "columns", names.data);
}

/* The process whose instances the table holds, by preference a closed one; or NULL. */
static const ProcessRow *
process_of(const Guard *guard, bool prefers_closed)
{
	const ProcessRow *process = NULL;

	foreach_ptr (InstanceRole, role, guard->roles)
		if (role->holds_instances && (process == NULL || (prefers_closed && !process->closed)))
			process = role->process;
	return process;
}

/* The permit for UPDATE that sets most of the changed columns, among those that a user wrote. */
static const Permit *
nearest_by_columns(const Match *inquiry)
{
	const Permit *nearest = NULL;
	int most = -1;

	foreach_ptr (Permit, permit, inquiry->guard->permits)
	{
		int shared = bms_num_members(bms_intersect(permit->columns, inquiry->columns));

		if (permit->command == CMD_UPDATE && permit->kind != PERMIT_CASCADE && shared > most)
		{
			nearest = permit;
			most = shared;
		}
	}
	return nearest;
}

static char *
describe_columns(const Match *inquiry, const Bitmapset *forbidden)
{
	const Guard *guard = inquiry->guard;
	const Permit *nearest = nearest_by_columns(inquiry);

	if (nearest == NULL)
		return pstrdup("Rows are assumed never to change once they are there.");
	if (guard->roles != NIL && nearest->kind < PERMIT_RULE)
		return psprintf(
			"Only the place of an instance of process \"%s\" is assumed to change, not %s.",
			((InstanceRole *) linitial(guard->roles))->process->name,
			column_names(guard, forbidden));
	return psprintf("Nothing in the model sets %s. The nearest is %s.",
	                column_names(guard, forbidden), nearest->label);
}

static char *
describe_absence(const Match *inquiry)
{
	const ProcessRow *process = process_of(inquiry->guard, inquiry->command == CMD_INSERT);

	if (inquiry->command == CMD_UPDATE)
		return describe_columns(inquiry, inquiry->columns);
	if (inquiry->command == CMD_DELETE)
		return process ? psprintf("Instances of process \"%s\" are assumed never to be removed.",
		                          process->name)
		               : pstrdup("Rows are assumed never to be removed.");
	if (inquiry->new != NULL && closed_process_started(inquiry->guard, inquiry->new))
		process = closed_process_started(inquiry->guard, inquiry->new);
	return process && process->closed
	           ? psprintf("Process \"%s\" is closed, so it is assumed to start no new instances.",
	                      process->name)
	           : pstrdup("No process writes this table, so it is assumed fixed.");
}

static char *
describe_mismatch(const Match *inquiry)
{
	const Permit *permit = inquiry->nearest;

	switch (inquiry->mismatch)
	{
		case MISMATCH_NONE:
		case MISMATCH_CAUSE:
			break;
		case MISMATCH_PLACE:
			if (permit->kind == PERMIT_START)
				return psprintf("An instance of process \"%s\" must begin at its start place.",
				                permit->process->name);
			return psprintf(
				"No transition leads from the old place to the new one. The nearest is %s.",
				permit->label);
		case MISMATCH_STEP:
			return psprintf(
				"The nearest is %s, but no instance that took it in this transaction writes this row.",
				permit->label);
		case MISMATCH_START_TIME:
			return psprintf(
				"An instance of process \"%s\" cannot have a start time before its transaction began.",
				permit->process->name);
		case MISMATCH_CONDITION:
			if (permit->kind == PERMIT_LOOP)
				return psprintf(
					"The nearest is %s, but no instance that can take it writes this row.",
					permit->label);
			if (permit->test->remote != NULL && permit->test->remote->fault != NULL)
				return psprintf("The nearest is %s, which the table's owner cannot test: %s.",
				                permit->label, permit->test->remote->fault);
			return psprintf("The nearest is %s, whose condition is not met.", permit->label);
		case MISMATCH_DEFAULT:
			return psprintf(
				"The nearest is %s, which leaves column \"%s\" to its default.", permit->label,
				column_name(inquiry->guard,
			                column_without_default(permit->test->defaults, inquiry->new)));
		case MISMATCH_OMISSION:
			return psprintf("The nearest is %s, but this transaction lacks its write.",
			                permit->label);
		case MISMATCH_FAULT:
			return psprintf("The nearest is %s, which is broken; see mdbp_validate().",
			                permit->label);
	}
	return describe_absence(inquiry);
}

/* A trigger that was made by hand keeps the message that programs may be matching. */
static void
complain(const Guard *guard, const char *action, const Bitmapset *columns, const char *detail,
         const char *hint)
{
	Relation table = relation_open(guard->relid, NoLock);
	const char *name = RelationGetRelationName(table);

	ereport(guard->mode == GUARD_ERROR ? ERROR : WARNING,
	        errcode(guard->mode == GUARD_ERROR ? ERRCODE_INTEGRITY_CONSTRAINT_VIOLATION
	                                           : ERRCODE_WARNING),
	        !guard->is_complete
	            ? errmsg("%s \"%s\" breaks an assumption of the process model", action, name)
	        : columns != NULL ? errmsg("the model does not allow this %s %s of \"%s\"", action,
	                                   column_names(guard, columns), name)
	                          : errmsg("the model does not allow this %s \"%s\"", action, name),
	        errdetail("%s", detail), errhint("%s", hint), errtable(table));
	relation_close(table, NoLock);
}

static const char *
usual_hint(const Guard *guard)
{
	if (guard->is_complete && guard->mode == GUARD_ERROR)
		return "If the change is right, add it to the model with mdbp_allow_change.";
	return "Reports that were found stable may change. Check them again, or correct the model.";
}

void
report_change(Match *inquiry, CommandId command, bool is_race)
{
	const Guard *guard = inquiry->guard;

	if (guard->mode == GUARD_RECORD)
	{
		record_change(inquiry, command);
		return;
	}
	if (inquiry->old != NULL && inquiry->new != NULL)
		inquiry->columns =
			changed_columns(row_converted(inquiry->old, guard->relid, guard->desc), inquiry->new);

	Bitmapset *forbidden = forbidden_columns(inquiry);

	complain(guard,
	         inquiry->command == CMD_INSERT   ? "INSERT into"
	         : inquiry->command == CMD_UPDATE ? "UPDATE of"
	                                          : "DELETE from",
	         inquiry->columns,
	         bms_is_empty(forbidden) ? describe_mismatch(inquiry)
	                                 : describe_columns(inquiry, forbidden),
	         is_race ? "Another transaction has committed a change to what the condition reads."
	                 : usual_hint(guard));
}

void
report_truncate(Match *inquiry)
{
	const char *detail = describe_mismatch(inquiry);

	if (inquiry->needs_data || inquiry->awaits_step ||
	    (inquiry->old == NULL && command_is_allowed(inquiry)))
		detail = "Whether a row may be removed depends on a condition, which only DELETE tests.";
	complain(inquiry->guard, "TRUNCATE of", NULL, detail, usual_hint(inquiry->guard));
}
