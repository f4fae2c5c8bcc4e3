/* What the steps taken have changed in one relation, as a scan of it would see it. */
#include "postgres.h"

#include "catalog/pg_inherits.h"
#include "miscadmin.h"
#include "utils/lsyscache.h"

#include "common/compat.h"
#include "simulate/overlay.h"

/* NULL if the scan never shows rows that are inserted there. */
static Feed *
feed_make(Overlay *overlay, Oid relid)
{
	Feed *feed = palloc0(sizeof(Feed));

	feed->relid = relid;
	if (relid == overlay->relid && (overlay->with_children || !has_subclass(relid)))
		return feed;

	Visibility *visibility = table_visibility(overlay->relid, overlay->with_children, relid);

	if (visibility == NULL)
		return NULL;
	feed->source = visibility->source;
	if (visibility->filter)
	{
		TupleDesc desc = relation_columns(relid);

		feed->filter = calculation_make(visibility->filter, desc);
		feed->filter_columns = columns_in((Node *) visibility->filter, desc);
	}
	return feed;
}

static bool
feed_shows(Feed *feed, Row row)
{
	return feed && (feed->filter == NULL || calculation_holds(feed->filter, row, false));
}

static Row
feed_arrange(Feed *feed, Row row, int width)
{
	if (feed->source == NULL)
		return row;

	Row arranged = row_of_nulls(width);

	for (int i = 0; i < width; i++)
	{
		if (feed->source[i] == InvalidAttrNumber)
			continue;
		arranged.values[i] = row.values[feed->source[i] - 1];
		arranged.nulls[i] = row.nulls[feed->source[i] - 1];
	}
	return arranged;
}

static Overlay *
overlay_make(Simulation *sim, Oid relid, bool with_children)
{
	Overlay *overlay = palloc0(sizeof(Overlay));
	List *targets = NIL;

	overlay->sim = sim;
	overlay->relid = relid;
	overlay->with_children = with_children;
	overlay->desc = relation_columns(relid);
	foreach_ptr (Transition, transition, sim->transitions)
		targets = list_concat_unique_oid(targets, transition->targets);
	foreach_oid (target, targets)
	{
		Feed *feed = feed_make(overlay, target);

		if (feed)
			overlay->feeds = lappend(overlay->feeds, feed);
	}
	return overlay;
}

Overlay *
overlay_of(Simulation *sim, Oid relid, bool with_children)
{
	with_children |= !has_subclass(relid);
	foreach_ptr (Overlay, known, sim->overlays)
		if (known->relid == relid && known->with_children == with_children)
			return known;

	MemoryContext context = MemoryContextSwitchTo(sim->context);
	Overlay *overlay = overlay_make(sim, relid, with_children);

	sim->overlays = lappend(sim->overlays, overlay);
	MemoryContextSwitchTo(context);
	return overlay;
}

/* Whether some row could belong to both relations. */
static bool
are_related(Oid a, Oid b)
{
	if (a == b || !(has_subclass(a) || has_subclass(b)))
		return a == b;

	List *family = find_all_inheritors(a, NoLock, NULL);

	foreach_oid (relative, find_all_inheritors(b, NoLock, NULL))
		if (list_member_oid(family, relative))
			return true;
	return false;
}

static bool
lies_beneath(Oid relid, Marking *marking)
{
	if (marking->beneath)
		foreach_ptr (TableRead, read, marking->beneath->reads)
			if (are_related(relid, read->relid))
				return true;
	return false;
}

static void
tie_to(Overlay *overlay, Marking *marking)
{
	Oid instances = marking->net->relid;
	Tie tie = {.marking = marking};

	if (are_related(overlay->relid, instances))
	{
		tie.kind = instances == overlay->relid && overlay->with_children ? TIE_SAME : TIE_RELATIVE;
		tie.feed = feed_make(overlay, instances);
	}
	else if (lies_beneath(overlay->relid, marking))
		tie.kind = TIE_BENEATH;
	else
		return;
	overlay->ties = lappend(overlay->ties, memcpy(palloc(sizeof(Tie)), &tie, sizeof(Tie)));
}

List *
overlay_ties(Overlay *overlay)
{
	Simulation *sim = overlay->sim;
	MemoryContext context = MemoryContextSwitchTo(sim->context);

	for (; overlay->markings_seen < list_length(sim->markings); overlay->markings_seen++)
		tie_to(overlay, list_nth(sim->markings, overlay->markings_seen));
	MemoryContextSwitchTo(context);
	return overlay->ties;
}

AttrNumber
tie_column(Overlay *overlay, Tie *tie, AttrNumber column)
{
	if (tie->kind == TIE_SAME)
		return column;
	return get_attnum(overlay->relid,
	                  NameStr(TupleDescAttr(tie->marking->net->desc, column - 1)->attname));
}

static AddedRow *
added_row(Simulation *sim, int position)
{
	return list_nth(sim->rows, position);
}

static void
drop_rewound_rows(Overlay *overlay)
{
	while (overlay->shown != NIL)
	{
		ShownRow *last = llast(overlay->shown);

		if (last->position < list_length(overlay->sim->rows) &&
		    added_row(overlay->sim, last->position)->serial == last->serial)
			return;
		pfree(last);
		overlay->shown = list_delete_last(overlay->shown);
	}
}

static void
show_row(Overlay *overlay, Feed *feed, int position)
{
	AddedRow *added = added_row(overlay->sim, position);
	MemoryContext context = MemoryContextSwitchTo(added->context);
	Row row = feed_arrange(feed, added->row, overlay->desc->natts);

	MemoryContextSwitchTo(overlay->sim->context);

	ShownRow *shown = palloc(sizeof(ShownRow));

	*shown = (ShownRow){position, added->serial, row};
	overlay->shown = lappend(overlay->shown, shown);
	MemoryContextSwitchTo(context);
}

List *
overlay_written_rows(Overlay *overlay)
{
	Simulation *sim = overlay->sim;
	int position = list_length(sim->rows);

	if (overlay->feeds == NIL)
		return NIL;
	drop_rewound_rows(overlay);
	while (position > 0 && added_row(sim, position - 1)->serial > overlay->last_seen)
		position--;
	for (; position < list_length(sim->rows); position++)
	{
		AddedRow *added = added_row(sim, position);

		CHECK_FOR_INTERRUPTS();
		foreach_ptr (Feed, feed, overlay->feeds)
			if (feed->relid == added->relid && feed_shows(feed, added->row))
				show_row(overlay, feed, position);
		overlay->last_seen = added->serial;
	}
	return overlay->shown;
}

void
overlay_started_rows(Overlay *overlay, AddedRowSink sink, void *arg)
{
	foreach_ptr (Tie, tie, overlay_ties(overlay))
		foreach_ptr (TrackedInstance, tracked, tie->marking->active)
		{
			if (tracked->instance.starter == NULL)
				continue;

			Row row = tracked_row(tracked);

			if (!feed_shows(tie->feed, row))
				continue;
			row = feed_arrange(tie->feed, row, overlay->desc->natts);
			sink(row.values, row.nulls, arg);
		}
}

bool
overlay_is_changed(Overlay *overlay, Marking *except)
{
	foreach_ptr (Tie, tie, overlay_ties(overlay))
		if (tie->marking != except && tie->marking->active != NIL)
			return true;
	return overlay_written_rows(overlay) != NIL;
}

void
simulation_added_rows(Simulation *sim, Oid relid, bool with_children, AddedRowSink sink, void *arg)
{
	Overlay *overlay = overlay_of(sim, relid, with_children);

	foreach_ptr (ShownRow, shown, overlay_written_rows(overlay))
		sink(shown->row.values, shown->row.nulls, arg);
	overlay_started_rows(overlay, sink, arg);
}

void
simulation_changed_rows(Simulation *sim, Oid relid, bool with_children, RowChangeSink sink,
                        void *arg)
{
	Overlay *overlay = overlay_of(sim, relid, with_children);

	foreach_ptr (ShownRow, shown, overlay_written_rows(overlay))
		sink(NULL, &shown->row, arg);
	foreach_ptr (Tie, tie, overlay_ties(overlay))
		foreach_ptr (TrackedInstance, tracked, tie->marking->active)
		{
			Row today = {tracked->instance.values, tracked->instance.nulls};
			Row present = tracked_row(tracked);

			if (tie->kind != TIE_SAME || tie->marking->altered != NULL)
				give_up(doubt_make(NULL, "The model does not say how a step changes %s.",
				                   relation_label(relid)));
			if (tracked->instance.starter || tracked->place != tracked->first_place)
				sink(tracked->instance.starter ? NULL : &today, &present, arg);
		}
}
