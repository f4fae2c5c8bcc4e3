/* Obstacles that an instances view hides: a step is really a change to the tables beneath it. */
#include "postgres.h"

#include "catalog/parse.h"
#include "catalog/table.h"
#include "common/compat.h"
#include "slice/obstacles.h"
#include "slice/write_set.h"

typedef struct ViewCheck
{
	const Slice *slice;
	Query *report;
	Doubt *doubt;
} ViewCheck;

static Bitmapset *
columns_set(const WriteSet *write_set, Oid table)
{
	Bitmapset *columns = NULL;

	foreach_node (Var, var, write_set->changing)
		if (lineage_relid(write_set->lineage, var->varno) == table && var->varattno > 0)
			columns = bms_add_member(columns, var->varattno);
	return columns;
}

static Doubt *
trigger_beneath(const WriteSet *write_set)
{
	const Net *net = write_set->net;
	Doubt *doubt = NULL;

	foreach_oid (table, write_set->tables)
	{
		if (doubt == NULL && net->transitions != NIL)
			doubt = unseen_effect(side_effects_of_setting(table, columns_set(write_set, table)));
		if (doubt == NULL && (net_is_open(net) || !write_set->at_home))
			doubt = unseen_effect(side_effects_of(table, CMD_INSERT));
	}
	return doubt;
}

/* The columns that the report reads of the view's rows; 0 stands for all. */
static Bitmapset *
columns_scanned(const ViewCheck *inspection, const Scanned *scanned)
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
inputs_read(const ViewCheck *inspection, const Net *net, const Scanned *scanned)
{
	Bitmapset *read = slice_inputs(inspection->slice, net);

	if (list_member_ptr(inspection->slice->changing, scanned))
		read = bms_add_members(read, columns_scanned(inspection, scanned));
	if (bms_is_member(0, read))
		read = bms_add_range(NULL, 1, net->desc->natts);
	return bms_del_member(read, net->place_column);
}

static Doubt *
input_follows_place(const WriteSet *write_set, const Bitmapset *inputs)
{
	const Net *net = write_set->net;

	foreach_member (input, inputs)
		if (write_set_changes(write_set, list_nth(write_set->lineage->columns, input - 1)))
			return doubt_make(
				"Leave that column out of the view.",
				"Column \"%s\" of %s changes with the place, but an input must never change.",
				NameStr(TupleDescAttr(net->desc, input - 1)->attname), relation_label(net->relid));
	return NULL;
}

/* What can make the view show an instance differently although it has not moved, or NULL. */
static const char *
outside_influence(const WriteSet *write_set)
{
	if (write_set->dependencies->reads_clock)
		return "the clock";
	if (write_set->dependencies->volatile_call != NULL)
		return write_set->dependencies->volatile_call;
	if (write_set->dependencies->blind_spot != NULL)
		return write_set->dependencies->blind_spot;
	return write_set_interferes_with_itself(write_set) ? "the other instances" : NULL;
}

/* No influence reaches an immutable function of the instance's row and of other tables' rows. */
static bool
is_sheltered(const WriteSet *write_set, const ColumnLineage *value)
{
	foreach_node (Var, var, value->sources)
		if (var->varno != write_set->home &&
		    list_member_oid(write_set->tables, lineage_relid(write_set->lineage, var->varno)))
			return false;
	return value->expression != NULL;
}

static Doubt *
view_drifts(const WriteSet *write_set, const Bitmapset *inputs)
{
	const Lineage *lineage = write_set->lineage;
	const char *influence = outside_influence(write_set);
	List *used = lappend(list_copy(lineage->filters),
	                     list_nth(lineage->columns, write_set->net->place_column - 1));

	foreach_member (input, inputs)
		used = lappend(used, list_nth(lineage->columns, input - 1));
	foreach_ptr (ColumnLineage, value, influence ? used : NIL)
		if (!is_sheltered(write_set, value))
			return doubt_make(
				"Let the view show stored values, and test them in the conditions.",
				"The view %s depends on %s, so an instance may change without a step.",
				relation_label(write_set->net->relid), influence);
	return NULL;
}

static Doubt *
view_is_unsteady(const ViewCheck *inspection, const WriteSet *write_set)
{
	const Net *net = write_set->net;
	Scanned *scanned = translator_scan(inspection->slice->relations, net->relid, true);
	Bitmapset *inputs = inputs_read(inspection, net, scanned);
	Doubt *doubt = input_follows_place(write_set, inputs);

	if (list_member_ptr(inspection->slice->changing, scanned) &&
	    write_set_changes_membership(write_set))
		return doubt_make("Give the process a view that has the instances at every place.",
		                  "An instance may leave %s when it moves.", relation_label(net->relid));
	return doubt ? doubt : view_drifts(write_set, inputs);
}

static Doubt *
view_is_disturbed(const WriteSet *view, List *movers)
{
	foreach_ptr (WriteSet, mover, movers)
		if (mover->net->relid != view->net->relid && write_set_interferes(mover, view))
			return doubt_make(
				"Let both use one relation, or filter their views on different values of a column that never changes.",
				"Process \"%s\" may change the instances of process \"%s\".", net_name(mover->net),
				net_name(view->net));
	return NULL;
}

static void
inspect(void *arg)
{
	ViewCheck *inspection = arg;
	List *movers = NIL;
	Doubt *doubt = NULL;

	foreach_ptr (Net, net, inspection->slice->relations->model->nets)
		if (net_moves(net))
			movers = lappend(movers, write_set_of(net));
	foreach_ptr (WriteSet, write_set, movers)
	{
		CHECK_FOR_INTERRUPTS();
		if (write_set->definition == NULL)
			continue;
		doubt = doubt ? doubt : trigger_beneath(write_set);
		if (!list_member_ptr(inspection->slice->nets, write_set->net))
			continue;
		doubt = doubt ? doubt : view_is_disturbed(write_set, movers);
		doubt = doubt ? doubt : view_is_unsteady(inspection, write_set);
	}
	inspection->doubt = doubt;
}

Doubt *
obstacle_in_view_updates(const Slice *slice, Query *report)
{
	ViewCheck inspection = {slice, report, NULL};
	bool has_views = false;

	foreach_ptr (Net, net, slice->relations->model->nets)
		has_views |= net_is_view(net);
	if (!has_views || slice->report->reads == NIL)
		return NULL;

	Doubt *failure = attempt(inspect, &inspection);

	return failure ? failure : inspection.doubt;
}
