/* Noticing the changes to a table that the model says never happen. */
#include "postgres.h"

#include "access/sysattr.h"
#include "catalog/pg_type.h"
#include "executor/spi.h"
#include "nodes/makefuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parse_coerce.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/rel.h"

#include "common/compat.h"
#include "guard/guard.h"
#include "guard/moves.h"
#include "guard/role.h"

struct Guard
{
	int level;
	List *roles;
	List *fixed_columns; /* of all the roles */
	bool written_is_known;
	bool written;
	bool reported[TRIGGER_EVENT_OPMASK + 1];
};

Guard *
guard_create(Relation table, int level)
{
	Guard *guard = palloc0(sizeof(Guard));

	guard->level = level;
	guard->roles = instance_roles(table);
	foreach_ptr (InstanceRole, role, guard->roles)
		guard->fixed_columns = list_concat(guard->fixed_columns, role->fixed_columns);
	return guard;
}

static bool
is_written(Guard *guard, Relation table)
{
	if (!guard->written_is_known)
		guard->written = table_is_written(table);
	guard->written_is_known = true;
	return guard->written;
}

/* The new row's place as the model reads it, or NULL if this event does not show it. */
static char *
new_place(const TriggerData *event, const InstanceRole *role)
{
	TupleDesc desc = RelationGetDescr(event->tg_relation);
	int column = role->place_column ? SPI_fnumber(desc, role->place_column) : 0;

	if (column <= 0 || !TRIGGER_FIRED_FOR_ROW(event->tg_event))
		return NULL;

	Form_pg_attribute attribute = TupleDescAttr(desc, column - 1);
	bool isnull;
	Datum value = slot_getattr(event->tg_trigslot, column, &isnull);
	Const *place = makeConst(attribute->atttypid, attribute->atttypmod, attribute->attcollation,
	                         attribute->attlen, value, isnull, attribute->attbyval);
	Node *cast = coerce_to_target_type(NULL, (Node *) place, attribute->atttypid, TEXTOID, -1,
	                                   COERCION_EXPLICIT, COERCE_EXPLICIT_CAST, -1);

	place = castNode(Const, evaluate_expr((Expr *) cast, TEXTOID, -1, InvalidOid));
	return place->constisnull ? NULL : TextDatumGetCString(place->constvalue);
}

static bool
starts_here(const TriggerData *event, const InstanceRole *role)
{
	const char *place = new_place(event, role);

	return place != NULL && strcmp(place, role->process->start_place) == 0;
}

/* Where open and closed processes share a table, the start place tells whose instance it is. */
static const ProcessRow *
closed_process_entered(const Guard *guard, const TriggerData *event)
{
	List *open = NIL;
	List *closed = NIL;

	foreach_ptr (InstanceRole, role, guard->roles)
	{
		if (role->holds_instances && role->process->closed)
			closed = lappend(closed, role);
		else if (role->holds_instances)
			open = lappend(open, role);
	}
	if (closed == NIL)
		return NULL;
	foreach_ptr (InstanceRole, role, open)
		if (starts_here(event, role))
			return NULL;
	foreach_ptr (InstanceRole, role, closed)
		if (starts_here(event, role))
			return role->process;
	return open == NIL ? ((InstanceRole *) linitial(closed))->process : NULL;
}

static const char *
judge_insert(Guard *guard, const TriggerData *event)
{
	const ProcessRow *closed = closed_process_entered(guard, event);

	if ((guard->roles != NIL && closed == NULL) || is_written(guard, event->tg_relation))
		return NULL;
	if (closed != NULL)
		return psprintf("Process \"%s\" is closed, so it is assumed to start no new instances.",
		                closed->name);
	return "No process writes this table, so it is assumed fixed.";
}

static bool
column_changes(const TriggerData *event, const char *name)
{
	TupleDesc desc = RelationGetDescr(event->tg_relation);
	int column = SPI_fnumber(desc, name);

	/* A generated column only follows the others, and a BEFORE trigger cannot see it. */
	if (column <= 0 || TupleDescAttr(desc, column - 1)->attgenerated)
		return false;
	if (TRIGGER_FIRED_FOR_STATEMENT(event->tg_event))
		return bms_is_member(column - FirstLowInvalidHeapAttributeNumber, event->tg_updatedcols);

	Form_pg_attribute attribute = TupleDescAttr(desc, column - 1);
	bool was_null, is_null;
	Datum before = slot_getattr(event->tg_trigslot, column, &was_null);
	Datum after = slot_getattr(event->tg_newslot, column, &is_null);

	if (was_null || is_null)
		return was_null != is_null;
	return !datum_image_eq(before, after, attribute->attbyval, attribute->attlen);
}

static const char *
judge_update(const Guard *guard, const TriggerData *event)
{
	if (guard->roles == NIL)
		return "Rows are assumed never to change once they are there.";
	foreach_ptr (InstanceRole, role, guard->roles)
		foreach_ptr (char, column, role->fixed_columns)
			if (column_changes(event, column))
				return psprintf("Only the place of an instance of process \"%s\" is assumed to "
				                "change, not column \"%s\".",
				                role->process->name, column);
	return NULL;
}

/* In a table that an instances view only joins in, removing a row may well be a step. */
static const char *
judge_removal(Guard *guard, const TriggerData *event)
{
	foreach_ptr (InstanceRole, role, guard->roles)
		if (role->holds_instances)
			return psprintf("Instances of process \"%s\" are assumed never to be removed.",
			                role->process->name);
	if (guard->roles == NIL || TRIGGER_FIRED_BY_TRUNCATE(event->tg_event) ||
	    is_written(guard, event->tg_relation))
		return "Rows are assumed never to be removed.";
	return NULL;
}

/* The assumption that the event breaks, as a sentence, or NULL. */
static const char *
judge(Guard *guard, const TriggerData *event)
{
	if (TRIGGER_FIRED_BY_INSERT(event->tg_event))
		return judge_insert(guard, event);
	if (TRIGGER_FIRED_BY_UPDATE(event->tg_event))
		return judge_update(guard, event);
	return judge_removal(guard, event);
}

static void
report(Guard *guard, Relation table, int operation, const char *assumption)
{
	static const char *const commands[] = {[TRIGGER_EVENT_INSERT] = "INSERT into",
	                                       [TRIGGER_EVENT_DELETE] = "DELETE from",
	                                       [TRIGGER_EVENT_UPDATE] = "UPDATE of",
	                                       [TRIGGER_EVENT_TRUNCATE] = "TRUNCATE of"};

	if (assumption == NULL || guard->reported[operation])
		return;
	guard->reported[operation] = true;
	ereport(
		guard->level,
		errcode(guard->level == ERROR ? ERRCODE_INTEGRITY_CONSTRAINT_VIOLATION : ERRCODE_WARNING),
		errmsg("%s \"%s\" breaks an assumption of the process model", commands[operation],
	           RelationGetRelationName(table)),
		errdetail("%s", assumption),
		errhint(
			"Reports that were found stable may change. Check them again, or correct the model."),
		errtable(table));
}

void
guard_examine(Guard *guard, const TriggerData *event)
{
	Relation table = event->tg_relation;
	int operation = (int) (event->tg_event & TRIGGER_EVENT_OPMASK);
	MovePart move = MOVE_NONE;

	if (guard->roles != NIL && table->rd_rel->relispartition &&
	    TRIGGER_FIRED_FOR_ROW(event->tg_event))
		move = move_track(event, guard->fixed_columns);
	if (move == MOVE_ALTERED)
		report(guard, table, TRIGGER_EVENT_UPDATE,
		       "Only the place of an instance is assumed to change.");
	else if (move == MOVE_NONE && !guard->reported[operation])
		report(guard, table, operation, judge(guard, event));
}
