/* Joining the two halves of a row's move between partitions. */
#include "postgres.h"

#include "access/htup_details.h"
#include "executor/spi.h"
#include "lib/stringinfo.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "common/compat.h"
#include "common/textmap.h"
#include "guard/moves.h"

/*
 * What one trigger saw last. Its copies on the partitions share a name and fire for the halves of a
 * move in succession. Only the same command reads this, so nothing left by an error is believed.
 */
typedef struct LastEvent
{
	CommandId command;
	Oid updated_table; /* with updated_row, the subject of a BEFORE UPDATE */
	ItemPointerData updated_row;
	bool departed;
	StringInfoData image; /* of the departed row */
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
	MemoryContext outer = MemoryContextSwitchTo(TopTransactionContext);

	if (last_events == NULL)
	{
		MemoryContextCallback *callback = palloc0(sizeof(MemoryContextCallback));

		callback->func = forget_events;
		MemoryContextRegisterResetCallback(TopTransactionContext, callback);
		last_events = textmap_make();
	}

	LastEvent *last = textmap_get(last_events, trigger->tgname);

	if (last == NULL)
	{
		last = palloc0(sizeof(LastEvent));
		initStringInfo(&last->image);
		textmap_put(last_events, pstrdup(trigger->tgname), last);
	}
	MemoryContextSwitchTo(outer);
	return last;
}

static char *
row_image(const TriggerData *event, List *columns)
{
	TupleDesc desc = RelationGetDescr(event->tg_relation);
	StringInfoData image;

	initStringInfo(&image);
	foreach_ptr (char, name, columns)
	{
		int column = SPI_fnumber(desc, name);

		if (column <= 0 || TupleDescAttr(desc, column - 1)->attgenerated)
			continue;

		char *value = SPI_getvalue(event->tg_trigtuple, desc, column);

		appendStringInfo(&image, "%d:%s", value ? (int) strlen(value) : -1, value ? value : "");
	}
	return image.data;
}

static bool
is_departure(const TriggerData *event, LastEvent *previous)
{
	if (TRIGGER_FIRED_AFTER(event->tg_event))
		return HeapTupleHeaderIndicatesMovedPartitions(event->tg_trigtuple->t_data);
	return previous->updated_table == RelationGetRelid(event->tg_relation) &&
	       ItemPointerEquals(&previous->updated_row, &event->tg_trigtuple->t_self);
}

MovePart
move_track(const TriggerData *event, List *fixed_columns)
{
	LastEvent *last = last_event_of(event->tg_trigger);
	CommandId command = GetActiveSnapshot()->curcid;
	LastEvent previous = last->command == command ? *last : (LastEvent){0};

	*last = (LastEvent){.command = command, .image = last->image};
	if (TRIGGER_FIRED_BY_UPDATE(event->tg_event))
	{
		last->updated_table = RelationGetRelid(event->tg_relation);
		last->updated_row = event->tg_trigtuple->t_self;
	}
	else if (TRIGGER_FIRED_BY_DELETE(event->tg_event) && is_departure(event, &previous))
	{
		last->departed = true;
		resetStringInfo(&last->image);
		appendStringInfoString(&last->image, row_image(event, fixed_columns));
		return MOVE_HARMLESS;
	}
	else if (TRIGGER_FIRED_BY_INSERT(event->tg_event) && previous.departed)
	{
		/* A BEFORE trigger has judged the change already, as an UPDATE. */
		if (TRIGGER_FIRED_BEFORE(event->tg_event) ||
		    strcmp(last->image.data, row_image(event, fixed_columns)) == 0)
			return MOVE_HARMLESS;
		return MOVE_ALTERED;
	}
	return MOVE_NONE;
}
