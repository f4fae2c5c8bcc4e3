/*
 * Slicing: from the report's tables back to their writers, from those to the transitions that lead
 * to them, from those to the tables that they read, and so on.
 */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "miscadmin.h"
#include "utils/lsyscache.h"

#include "catalog/access.h"
#include "catalog/table.h"
#include "slice/obstacles.h"

typedef struct Slicer
{
	Slice *slice;
	List *reads; /* of the rules */
} Slicer;

static Bitmapset *
closure(const Net *net, const Bitmapset *transitions, const Bitmapset *places, bool backwards)
{
	List **neighbours = palloc0(sizeof(List *) * list_length(net->places));
	Bitmapset *found = bms_copy(places);
	List *queue = NIL;

	foreach_member (number, transitions)
	{
		const Transition *transition = list_nth(net->transitions, number);
		int from = backwards ? transition->to : transition->from;

		neighbours[from] =
			lappend_int(neighbours[from], backwards ? transition->from : transition->to);
	}
	foreach_member (place, places)
		queue = lappend_int(queue, place);
	for (int i = 0; i < list_length(queue); i++)
		foreach_int (next, neighbours[list_nth_int(queue, i)])
			if (!bms_is_member(next, found))
			{
				found = bms_add_member(found, next);
				queue = lappend_int(queue, next);
			}
	for (int place = 0; place < list_length(net->places); place++)
		list_free(neighbours[place]);
	pfree(neighbours);
	return found;
}

Bitmapset *
places_leading_to(const Net *net, const Bitmapset *transitions, const Bitmapset *places)
{
	return closure(net, transitions, places, true);
}

Bitmapset *
places_following(const Net *net, const Bitmapset *transitions, const Bitmapset *places)
{
	return closure(net, transitions, places, false);
}

static Scanned *
note_read(Slice *slice, Oid relid, bool with_children)
{
	Scanned *scanned = translator_scan(slice->relations, relid, with_children);

	if (scanned->changes)
		slice->changing = list_append_unique_ptr(slice->changing, scanned);
	else
		slice->fixed = list_append_unique_oid(slice->fixed, relid);
	return scanned;
}

static void
add_rule(Slicer *slicer, Query *rule)
{
	if (rule == NULL)
		return;
	access_require_query(rule);
	foreach_ptr (TableRead, read,
	             dependencies_of((Node *) rule, slicer->slice->relations->kept_views)->reads)
	{
		Scanned *scanned = note_read(slicer->slice, read->relid, read->with_children);

		slicer->reads = lappend(slicer->reads, read);

		if (scanned->changes)
			slicer->slice->read_by_rules =
				list_append_unique_ptr(slicer->slice->read_by_rules, scanned);
	}
}

static void
add_transitions(Slicer *slicer, Net *net, const Bitmapset *numbers)
{
	Slice *slice = slicer->slice;

	slice->nets = list_append_unique_ptr(slice->nets, net);
	numbers = bms_difference(numbers, slice->taken[net->number]);
	foreach_member (number, numbers)
	{
		CHECK_FOR_INTERRUPTS();
		slice->taken[net->number] = bms_add_member(slice->taken[net->number], number);
		add_rule(slicer, transition_action(list_nth(net->transitions, number))->condition);
	}
}

static Bitmapset *
all_transitions(const Net *net)
{
	return net->transitions ? bms_add_range(NULL, 0, list_length(net->transitions) - 1) : NULL;
}

/* Whether a row is skipped depends on the rows of its own table. */
static void
add_writes(Slicer *slicer, Transition *transition, List *targets)
{
	foreach_ptr (Write, write, transition_action(transition)->writes)
		if (list_member_oid(targets, write->target) &&
		    !list_member_ptr(slicer->slice->writes, write))
		{
			slicer->slice->writes = lappend(slicer->slice->writes, write);
			add_rule(slicer, write->source);
			note_read(slicer->slice, write->target, true);
			if (get_rel_relkind(write->target) != RELKIND_PARTITIONED_TABLE)
				note_read(slicer->slice, write->target, false);
		}
}

static bool
writes_to_any(const Transition *transition, List *targets)
{
	foreach_oid (target, transition->targets)
		if (list_member_oid(targets, target))
			return true;
	return false;
}

static void
add_writers(Slicer *slicer, Net *net, List *targets)
{
	Bitmapset *needed = NULL;
	Bitmapset *origins = NULL;

	foreach_ptr (Transition, transition, net->transitions)
		if (writes_to_any(transition, targets))
		{
			needed = bms_add_member(needed, transition->number);
			origins = bms_add_member(origins, transition->from);
			add_writes(slicer, transition, targets);
		}
	if (needed == NULL)
		return;
	origins = places_leading_to(net, all_transitions(net), origins);
	foreach_ptr (Transition, transition, net->transitions)
		if (bms_is_member(transition->to, origins))
			needed = bms_add_member(needed, transition->number);
	add_transitions(slicer, net, needed);
}

static void
follow_relation(Slicer *slicer, const Scanned *scanned)
{
	Translator *relations = slicer->slice->relations;
	List *targets = NIL;

	if (scanned->net != NULL)
		add_transitions(slicer, scanned->net, all_transitions(scanned->net));
	foreach_oid (target, relations->targets)
		if (table_visibility(scanned->predicate->relid, scanned->with_children, target) != NULL)
			targets = lappend_oid(targets, target);
	foreach_ptr (Net, net, relations->model->nets)
		add_writers(slicer, net, targets);
}

Bitmapset *
slice_inputs(const Slice *slice, const Net *net)
{
	Bitmapset *inputs = NULL;

	foreach_member (number, slice->taken[net->number])
		inputs =
			bms_add_members(inputs, transition_action(list_nth(net->transitions, number))->inputs);
	return inputs;
}

static bool
collect_views(Node *node, void *found)
{
	if (node == NULL)
		return false;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, collect_views, found, QTW_EXAMINE_RTES_BEFORE);
	if (!IsA(node, RangeTblEntry))
		return expression_tree_walker(node, collect_views, found);
	if (((RangeTblEntry *) node)->rtekind == RTE_RELATION &&
	    ((RangeTblEntry *) node)->relkind == RELKIND_VIEW)
		*(List **) found =
			list_append_unique_oid(*(List **) found, ((RangeTblEntry *) node)->relid);
	return false;
}

static bool
views_hide_tables(Slice *slice, Query *report)
{
	List *views = NIL;

	collect_views((Node *) report, &views);
	foreach_ptr (Transition, transition, slice->transitions)
	{
		collect_views((Node *) transition_action(transition)->condition, &views);
		foreach_ptr (Write, write, transition_action(transition)->writes)
			collect_views((Node *) write->source, &views);
	}
	slice->uses_views = views != NIL;
	foreach_oid (view, list_difference_oid(views, slice->relations->kept_views))
		foreach_ptr (TableRead, read, view_dependencies(view, slice->relations->kept_views)->reads)
			if (!access_reads_everything(read->relid))
				return true;
	return false;
}

static void
finish_net(Slice *slice, const Net *net)
{
	Bitmapset *columns = bms_add_member(slice_inputs(slice, net), net->id_column);

	access_require_columns(net->relid, bms_add_member(columns, net->place_column));
	foreach_member (number, slice->taken[net->number])
		slice->transitions = lappend(slice->transitions, list_nth(net->transitions, number));
}

Slice *
slice_build(Model *model, Query *report)
{
	Slice *slice = palloc0(sizeof(Slice));
	Slicer slicer = {slice, NIL};

	access_require_query(report);
	slice->relations = translator_create(model, TRUST_ALL);
	slice->taken = palloc0(sizeof(Bitmapset *) * list_length(model->nets));
	slice->report = dependencies_of((Node *) report, slice->relations->kept_views);
	foreach_ptr (TableRead, read, slice->report->reads)
		note_read(slice, read->relid, read->with_children);

	/* The list grows as it is read. */
	for (int i = 0; i < list_length(slice->changing); i++)
		follow_relation(&slicer, list_nth(slice->changing, i));
	foreach_ptr (Net, net, slice->nets)
		finish_net(slice, net);
	slice->restricted = slice->changing != NIL && views_hide_tables(slice, report);
	slice_find_obstacles(slice, report, slicer.reads);
	return slice;
}
