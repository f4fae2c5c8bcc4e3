/*
 * A guard trigger that was made by hand. It cannot wait for the end of a statement or transaction,
 * so it tests each row by itself, and of a process only the commands and columns.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/sysattr.h"
#include "access/xact.h"
#include "miscadmin.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "common/compat.h"
#include "guard/permit/cache.h"
#include "guard/report.h"
#include "guard/trigger.h"

/*
 * An UPDATE that takes a row to another partition reaches row triggers as a DELETE and an INSERT.
 * This is what one trigger saw last; its copies on the partitions share a name. Only the same
 * command reads it, so nothing that an error left behind is believed.
 */
typedef struct LastEvent
{
	CommandId command;
	Oid relid;
	ItemPointerData updated; /* the subject of a BEFORE UPDATE */
	HeapTuple departed;
	TupleDesc desc;
} LastEvent;

static TextMap *last_events; /* by trigger name, for the current transaction */

static void
forget_events(void *arg pg_attribute_unused())
{
	last_events = NULL;
}

static LastEvent *
last_event_of(const Trigger *trigger)
{
	if (last_events == NULL)
	{
		MemoryContextCallback *callback = palloc0(sizeof(MemoryContextCallback));

		callback->func = forget_events;
		MemoryContextRegisterResetCallback(TopTransactionContext, callback);
		last_events = textmap_make();
	}
	if (textmap_get(last_events, trigger->tgname) == NULL)
		textmap_put(last_events, pstrdup(trigger->tgname), palloc0(sizeof(LastEvent)));
	return textmap_get(last_events, trigger->tgname);
}

static bool
is_departure(const TriggerData *event, LastEvent *previous)
{
	if (!TRIGGER_FIRED_BY_DELETE(event->tg_event))
		return false;
	if (TRIGGER_FIRED_AFTER(event->tg_event))
		return event_has_stored_rows(event) &&
		       HeapTupleHeaderIndicatesMovedPartitions(event->tg_trigtuple->t_data);
	return ItemPointerIsValid(&previous->updated) &&
	       previous->relid == RelationGetRelid(event->tg_relation) &&
	       ItemPointerEquals(&previous->updated, &event->tg_trigtuple->t_self);
}

/* Turns an arrival into an UPDATE. Returns false for a half that needs no test of its own. */
static bool
join_halves(const TriggerData *event, Match *inquiry)
{
	MemoryContext outer = MemoryContextSwitchTo(TopTransactionContext);
	LastEvent *last = last_event_of(event->tg_trigger);
	CommandId command = GetActiveSnapshot()->curcid;
	LastEvent stale = *last;
	LastEvent previous = stale.command == command ? stale : (LastEvent){0};

	*last = (LastEvent){.command = command, .relid = inquiry->guard->relid};
	if (inquiry->command == CMD_UPDATE)
		last->updated = event->tg_trigtuple->t_self;
	if (is_departure(event, &previous))
	{
		last->departed = heap_copytuple(event->tg_trigtuple);
		last->desc = CreateTupleDescCopyConstr(inquiry->guard->desc);
	}
	MemoryContextSwitchTo(outer);

	bool is_arrival = inquiry->command == CMD_INSERT && previous.departed != NULL;

	if (is_arrival)
	{
		inquiry->command = CMD_UPDATE;
		inquiry->old = row_of_tuple(previous.relid, CreateTupleDescCopyConstr(previous.desc),
		                            heap_copytuple(previous.departed));
	}
	if (stale.departed != NULL)
	{
		heap_freetuple(stale.departed);
		FreeTupleDesc(stale.desc);
	}

	/* A BEFORE trigger has seen the whole change already, as an UPDATE. */
	return last->departed == NULL && !(is_arrival && TRIGGER_FIRED_BEFORE(event->tg_event));
}

/* A BEFORE trigger sees the statement's earlier rows. An AFTER trigger sees none, or all others. */
static bool
row_is_allowed(const TriggerData *event, Match *inquiry)
{
	CommandId statement = GetActiveSnapshot()->curcid;
	Moment moment = {.command = TRIGGER_FIRED_BEFORE(event->tg_event)
	                                ? GetCurrentCommandId(false) + 1
	                            : event_has_stored_rows(event) ? event_command(event)
	                                                           : statement};

	inquiry->may_be_cascade = TRIGGER_FIRED_BEFORE(event->tg_event) ? InNoForceRLSOperation()
	                                                                : moment.command != statement;
	inquiry->moment = &moment;
	PushCopiedSnapshot(GetTransactionSnapshot());

	bool allowed = change_is_allowed(inquiry);

	if (!allowed && event_has_stored_rows(event))
	{
		moment = (Moment){moment.command + 1, inquiry->new ? list_make1(inquiry->new) : NIL,
		                  inquiry->old ? list_make1(inquiry->old) : NIL};
		allowed = change_is_allowed(inquiry);
	}
	PopActiveSnapshot();
	inquiry->moment = NULL;
	return allowed;
}

static bool
statement_is_allowed(const TriggerData *event, Match *inquiry)
{
	foreach_member (member, inquiry->command == CMD_UPDATE ? event->tg_updatedcols : NULL)
	{
		int column = member + FirstLowInvalidHeapAttributeNumber;

		if (column > 0 && !TupleDescAttr(inquiry->guard->desc, column - 1)->attgenerated)
			inquiry->columns = bms_add_member(inquiry->columns, column);
	}
	return TRIGGER_FIRED_BY_TRUNCATE(event->tg_event) ? allows_any_delete(inquiry->guard)
	                                                  : command_is_allowed(inquiry);
}

bool
guard_fire_alone(const TriggerData *event, GuardMode mode, bool is_muted)
{
	Match inquiry = event_inquiry(event, guard_of(event->tg_relation, mode, false));
	bool for_row = TRIGGER_FIRED_FOR_ROW(event->tg_event);

	if ((for_row && event->tg_relation->rd_rel->relispartition && !join_halves(event, &inquiry)) ||
	    is_muted ||
	    (for_row ? row_is_allowed(event, &inquiry) : statement_is_allowed(event, &inquiry)))
		return false;
	if (TRIGGER_FIRED_BY_TRUNCATE(event->tg_event))
		report_truncate(&inquiry);
	else
		report_change(&inquiry, GetActiveSnapshot()->curcid, false);
	return true;
}
