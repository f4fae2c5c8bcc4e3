/* Obstacles that an instances view hides: a step is really a change to the tables beneath it. */
#include "postgres.h"

#include "common/compat.h"
#include "encode/footprint.h"
#include "encode/obstacles.h"
#include "model/table.h"
#include "query/parse.h"

typedef struct Inspection
{
	const Slice *slice;
	Query *report;
	Doubt *doubt;
} Inspection;

static Doubt *
trigger_beneath(const Footprint *footprint)
{
	const Net *net = footprint->net;
	Doubt *doubt = NULL;

	foreach_oid (table, footprint->tables)
	{
		if (doubt == NULL && net->transitions != NIL)
			doubt = unseen_effect(table, CMD_UPDATE);
		if (doubt == NULL && (net_is_open(net) || !footprint->at_home))
			doubt = unseen_effect(table, CMD_INSERT);
	}
	return doubt;
}

/* The columns that the report reads of the view's rows; 0 stands for all. */
static Bitmapset *
columns_scanned(const Inspection *inspection, const Scanned *scanned)
{
	const Slice *slice = inspection->slice;
	Oid view = scanned->predicate->relid;
	Bitmapset *columns = NULL;

	if (list_member_ptr(slice->read_by_rules, scanned))
		return bms_make_singleton(0);
	foreach_ptr (NamedColumns, scan,
	             named_columns(views_expand(inspection->report, slice->relations->kept_views)))
		if (scan->rte->relid == view)
			columns = bms_add_members(columns, scan->columns);
	return columns;
}

static Doubt *
view_follows_place(const Inspection *inspection, const Footprint *footprint)
{
	const Net *net = footprint->net;
	Scanned *scanned = translator_scan(inspection->slice->relations, net->relid, true);
	Bitmapset *read = slice_inputs(inspection->slice, net);

	if (list_member_ptr(inspection->slice->moving, scanned))
	{
		if (footprint_changes_membership(footprint))
			return doubt_make("Give the process a view that has the instances at every place.",
			                  "An instance may leave %s when it moves.",
			                  relation_label(net->relid));
		read = bms_add_members(read, columns_scanned(inspection, scanned));
	}
	for (int i = 1; i <= net->desc->natts; i++)
		if (i != net->place_column && (bms_is_member(i, read) || bms_is_member(0, read)) &&
		    footprint_changes(footprint, list_nth(footprint->lineage->columns, i - 1)))
			return doubt_make(
				"Leave that column out of the view.",
				"Column \"%s\" of %s changes with the place, but an input must never change.",
				NameStr(TupleDescAttr(net->desc, i - 1)->attname), relation_label(net->relid));
	return NULL;
}

static Doubt *
view_is_disturbed(const Footprint *view, List *movers)
{
	foreach_ptr (Footprint, mover, movers)
		if (mover->net->relid != view->net->relid && footprint_disturbs(mover, view))
			return doubt_make(
				"Let both use one relation, or filter their views on different values of a column that never changes.",
				"Process \"%s\" may change the instances of process \"%s\".", net_name(mover->net),
				net_name(view->net));
	return NULL;
}

static void
inspect(void *arg)
{
	Inspection *inspection = arg;
	List *movers = NIL;
	Doubt *doubt = NULL;

	foreach_ptr (Net, net, inspection->slice->relations->model->nets)
		if (net_moves(net))
			movers = lappend(movers, footprint_of(net));
	foreach_ptr (Footprint, footprint, movers)
	{
		CHECK_FOR_INTERRUPTS();
		if (footprint->definition == NULL)
			continue;
		doubt = doubt ? doubt : trigger_beneath(footprint);
		if (!list_member_ptr(inspection->slice->nets, footprint->net))
			continue;
		doubt = doubt ? doubt : view_is_disturbed(footprint, movers);
		doubt = doubt ? doubt : view_follows_place(inspection, footprint);
	}
	inspection->doubt = doubt;
}

Doubt *
trouble_beneath_views(const Slice *slice, Query *report)
{
	Inspection inspection = {slice, report, NULL};
	bool has_views = false;

	foreach_ptr (Net, net, slice->relations->model->nets)
		has_views |= net_is_view(net);
	if (!has_views || slice->report->reads == NIL)
		return NULL;

	Doubt *failure = attempt(inspect, &inspection);

	return failure ? failure : inspection.doubt;
}
