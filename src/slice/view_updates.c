/* Obstacles that an instances view hides: a step is really a change to the tables beneath it. */
#include "postgres.h"

#include "catalog/parse.h"
#include "catalog/table.h"
#include "common/compat.h"
#include "slice/obstacles.h"
#include "slice/write_set.h"

typedef struct Inspection
{
	const Slice *slice;
	Query *report;
	Doubt *doubt;
} Inspection;

static Bitmapset *
columns_set(const Footprint *footprint, Oid table)
{
	Bitmapset *columns = NULL;

	foreach_node (Var, var, footprint->changing)
		if (lineage_relid(footprint->lineage, var->varno) == table && var->varattno > 0)
			columns = bms_add_member(columns, var->varattno);
	return columns;
}

static Doubt *
trigger_beneath(const Footprint *footprint)
{
	const Net *net = footprint->net;
	Doubt *doubt = NULL;

	foreach_oid (table, footprint->tables)
	{
		if (doubt == NULL && net->transitions != NIL)
			doubt = unseen_effect(side_effects_of_setting(table, columns_set(footprint, table)));
		if (doubt == NULL && (net_is_open(net) || !footprint->at_home))
			doubt = unseen_effect(side_effects_of(table, CMD_INSERT));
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

/* The inputs that the report or the slice's rules read. */
static Bitmapset *
inputs_read(const Inspection *inspection, const Net *net, const Scanned *scanned)
{
	Bitmapset *read = slice_inputs(inspection->slice, net);

	if (list_member_ptr(inspection->slice->moving, scanned))
		read = bms_add_members(read, columns_scanned(inspection, scanned));
	if (bms_is_member(0, read))
		read = bms_add_range(NULL, 1, net->desc->natts);
	return bms_del_member(read, net->place_column);
}

static Doubt *
input_follows_place(const Footprint *footprint, const Bitmapset *inputs)
{
	const Net *net = footprint->net;

	foreach_member (input, inputs)
		if (footprint_changes(footprint, list_nth(footprint->lineage->columns, input - 1)))
			return doubt_make(
				"Leave that column out of the view.",
				"Column \"%s\" of %s changes with the place, but an input must never change.",
				NameStr(TupleDescAttr(net->desc, input - 1)->attname), relation_label(net->relid));
	return NULL;
}

/* What can make the view show an instance differently although it has not moved, or NULL. */
static const char *
outside_influence(const Footprint *footprint)
{
	if (footprint->survey->reads_clock)
		return "the clock";
	if (footprint->survey->volatile_call != NULL)
		return footprint->survey->volatile_call;
	if (footprint->survey->blind_spot != NULL)
		return footprint->survey->blind_spot;
	return footprint_disturbs_itself(footprint) ? "the other instances" : NULL;
}

/* No influence reaches an immutable function of the instance's row and of other tables' rows. */
static bool
is_sheltered(const Footprint *footprint, const Derivation *value)
{
	foreach_node (Var, var, value->sources)
		if (var->varno != footprint->home &&
		    list_member_oid(footprint->tables, lineage_relid(footprint->lineage, var->varno)))
			return false;
	return value->expression != NULL;
}

static Doubt *
view_drifts(const Footprint *footprint, const Bitmapset *inputs)
{
	const Lineage *lineage = footprint->lineage;
	const char *influence = outside_influence(footprint);
	List *used = lappend(list_copy(lineage->filters),
	                     list_nth(lineage->columns, footprint->net->place_column - 1));

	foreach_member (input, inputs)
		used = lappend(used, list_nth(lineage->columns, input - 1));
	foreach_ptr (Derivation, value, influence ? used : NIL)
		if (!is_sheltered(footprint, value))
			return doubt_make(
				"Let the view show stored values, and test them in the conditions.",
				"The view %s depends on %s, so an instance may change without a step.",
				relation_label(footprint->net->relid), influence);
	return NULL;
}

static Doubt *
view_is_unsteady(const Inspection *inspection, const Footprint *footprint)
{
	const Net *net = footprint->net;
	Scanned *scanned = translator_scan(inspection->slice->relations, net->relid, true);
	Bitmapset *inputs = inputs_read(inspection, net, scanned);
	Doubt *doubt = input_follows_place(footprint, inputs);

	if (list_member_ptr(inspection->slice->moving, scanned) &&
	    footprint_changes_membership(footprint))
		return doubt_make("Give the process a view that has the instances at every place.",
		                  "An instance may leave %s when it moves.", relation_label(net->relid));
	return doubt ? doubt : view_drifts(footprint, inputs);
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
		doubt = doubt ? doubt : view_is_unsteady(inspection, footprint);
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
