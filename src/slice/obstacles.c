/* What stands in the way of a proof: ways for data to change that the model does not describe. */
#include "postgres.h"

#include "access/table.h"
#include "catalog/pg_class.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"

#include "catalog/access.h"
#include "catalog/parse.h"
#include "catalog/table.h"
#include "slice/obstacles.h"

Dependencies *
view_dependencies(Oid view, List *keep)
{
	Relation relation = table_open(view, AccessShareLock);
	Query *definition = view_definition(relation);

	table_close(relation, NoLock);
	return dependencies_of((Node *) definition, keep);
}

static Doubt *
hidden_by_row_security(const Slice *slice, Query *report, List *reads)
{
	Oid filtered = access_filtered_relation(report);
	List *scanned = NIL;

	foreach_ptr (TableRead, read, list_concat_copy(slice->report->reads, reads))
		scanned = list_append_unique_oid(scanned, read->relid);
	foreach_ptr (Scanned, changing, slice->changing)
		scanned = list_append_unique_oid(scanned, changing->predicate->relid);
	foreach_ptr (Net, net, slice->nets)
		scanned = list_append_unique_oid(scanned, net->relid);
	foreach_oid (relid, scanned)
		filtered = OidIsValid(filtered) ? filtered : access_filtered_scan(relid);

	/* Only the owner of a view can be filtered where the caller is not. */
	foreach_ptr (Transition, transition, slice->uses_views ? slice->transitions : NIL)
	{
		Action *action = transition_action(transition);

		if (!OidIsValid(filtered) && action->condition != NULL)
			filtered = access_filtered_relation(action->condition);
		foreach_ptr (Write, write, action->writes)
			filtered = OidIsValid(filtered) ? filtered : access_filtered_relation(write->source);
	}
	if (!OidIsValid(filtered))
		return NULL;
	return doubt_make(
		"Check as a role that sees every row, for instance through a SECURITY DEFINER function.",
		"Row security on %s may hide rows that matter.", relation_label(filtered));
}

/* A rule's function that reads a moving table is merely unknown; a materialized view is not. */
static Doubt *
read_out_of_sight(const Slice *slice, List *reads, bool functions_too)
{
	bool materialized = false;

	foreach_ptr (TableRead, read, reads)
		materialized |= get_rel_relkind(read->relid) == RELKIND_MATVIEW;
	foreach_ptr (TableRead, read, reads)
		if ((functions_too || materialized) && read->through != NULL &&
		    translator_scan(slice->relations, read->relid, read->with_children)->changes)
			return doubt_make("Ask about the query that it runs instead.",
			                  "The result depends on %s, which reads the changing table %s.",
			                  read->through, relation_label(read->relid));
	return NULL;
}

/* It is read like a fixed table, but the defaults of written tables draw from it. */
static Doubt *
sequence_in_rule(List *reads)
{
	foreach_ptr (TableRead, read, reads)
		if (get_rel_relkind(read->relid) == RELKIND_SEQUENCE)
			return doubt_make("Read the table that it numbers instead.",
			                  "A rule reads sequence %s, whose future the model does not describe.",
			                  relation_label(read->relid));
	return NULL;
}

Doubt *
unseen_effect(SideEffects effects)
{
	if (effects.reach != REACHES_ANYTHING)
		return NULL;
	return doubt_make(
		"Describe what it does in the transition's write and drop it, or keep it from changing other tables.",
		"A step fires %s, whose effects the model cannot see.", effects.culprit);
}

/* A trigger anywhere in the model might write any table at all. */
static Doubt *
trigger_with_unseen_effects(const Slice *slice)
{
	Doubt *doubt = NULL;

	foreach_oid (target, slice->relations->targets)
		doubt = doubt ? doubt : unseen_effect(side_effects_of(target, CMD_INSERT));
	foreach_ptr (Net, net, slice->relations->model->nets)
	{
		if (net_is_view(net))
			continue;
		if (doubt == NULL && net->transitions != NIL)
			doubt = unseen_effect(
				side_effects_of_setting(net->relid, bms_make_singleton(net->place_column)));
		if (doubt == NULL && net_is_open(net))
			doubt = unseen_effect(side_effects_of(net->relid, CMD_INSERT));
	}
	return doubt;
}

static Doubt *
trigger_on_input(const Slice *slice, const Net *net)
{
	Scanned *scanned = translator_scan(slice->relations, net->relid, true);
	Bitmapset *read =
		bms_add_member(bms_add_member(slice_inputs(slice, net), net->place_column), net->id_column);

	if (net_is_view(net))
		return NULL;
	foreach_int (event, net_is_open(net) ? list_make2_int(CMD_UPDATE, CMD_INSERT)
	                                     : list_make1_int(CMD_UPDATE))
	{
		SideEffects effects = side_effects_of(net->relid, event);

		if (bms_overlap(effects.columns, read) ||
		    (effects.columns != NULL && list_member_ptr(slice->changing, scanned)))
			return doubt_make("Give the process a view of the table that leaves those columns out.",
			                  "The instances of process \"%s\" are altered by %s.", net_name(net),
			                  effects.culprit);
	}
	return NULL;
}

/* A step changes more than the place if a generated column is computed from it. */
static Doubt *
input_follows_place(const Slice *slice, const Net *net)
{
	bool all_read =
		list_member_ptr(slice->changing, translator_scan(slice->relations, net->relid, true));

	for (int i = 0; i < net->desc->natts; i++)
	{
		Bitmapset *from = NULL;

		if (!TupleDescAttr(net->desc, i)->attgenerated ||
		    !(all_read || bms_is_member(i + 1, slice_inputs(slice, net))))
			continue;
		pull_varattnos((Node *) table_describe(net->relid)->defaults[i].expression, 1, &from);
		if (bms_is_member(net->place_column - FirstLowInvalidHeapAttributeNumber, from))
			return doubt_make(
				"Give the process a view of the table that leaves that column out.",
				"Column \"%s\" of %s is computed from the place, but an input must never change.",
				NameStr(TupleDescAttr(net->desc, i)->attname), relation_label(net->relid));
	}
	return NULL;
}

/* The tables whose rows change when an instance of the net starts or moves. */
static List *
tables_of_instances(const Net *net)
{
	List *tables = list_make1_oid(net->relid);

	if (net_is_view(net))
		foreach_ptr (TableRead, read, view_dependencies(net->relid, NIL)->reads)
			tables = lappend_oid(tables, read->relid);
	return tables;
}

/* Reading a net's rows other than through its own relation shows changes that are not modelled. */
static Doubt *
instances_seen_sideways(const Slice *slice, const Net *net, List *reads)
{
	foreach_oid (table, tables_of_instances(net))
	{
		foreach_ptr (TableRead, read, reads)
			if (tables_share_rows(read->relid, table) &&
			    translator_scan(slice->relations, read->relid, read->with_children)->net != net)
				return doubt_make(
					psprintf("Read %s itself.", relation_label(net->relid)),
					"Table %s holds instances of process \"%s\", and the model does not say how it changes.",
					relation_label(read->relid), net_name(net));
		foreach_ptr (Net, other, slice->nets)
			if (other != net && tables_share_rows(other->relid, table) &&
			    (other->relid != net->relid || net_is_open(net) ||
			     bms_is_member(net->place_column, slice_inputs(slice, other))))
				return doubt_make("Give each process a relation of its own.",
				                  "Process \"%s\" changes the instances of process \"%s\".",
				                  net_name(net), net_name(other));
	}
	return NULL;
}

static Doubt *
instances_written(const Slice *slice, const Net *net)
{
	foreach_oid (table, tables_of_instances(net))
		foreach_oid (target, slice->relations->targets)
			if (tables_share_rows(table, target))
				return doubt_make(
					"Model the new rows as the start of an instance, with a condition on its first step.",
					"A write adds rows to %s, and so to the instances of process \"%s\".",
					relation_label(target), net_name(net));
	return NULL;
}

/* A write to the relation of a net outside the slice is harmless, unless that net's rows are read.
 */
static Doubt *
trouble_with_instances(const Slice *slice, List *reads)
{
	Doubt *doubt = NULL;

	foreach_ptr (Net, net, slice->relations->model->nets)
		if (doubt == NULL && net_moves(net))
			doubt = instances_seen_sideways(slice, net, reads);
	foreach_ptr (Net, net, slice->nets)
	{
		doubt = doubt ? doubt : instances_written(slice, net);
		doubt = doubt ? doubt : trigger_on_input(slice, net);
		doubt = doubt ? doubt : input_follows_place(slice, net);
	}
	return doubt;
}

static bool
anything_moves(const Model *model)
{
	foreach_ptr (Net, net, model->nets)
		if (net_moves(net))
			return true;
	return false;
}

void
slice_find_obstacles(Slice *slice, Query *report, List *reads)
{
	Doubt *doubt = slice->changing ? hidden_by_row_security(slice, report, reads) : NULL;

	slice->blind = doubt != NULL;
	if (doubt == NULL && slice->report->blind_spot != NULL &&
	    anything_moves(slice->relations->model))
		doubt = doubt_make(
			"Write it in SQL with a body that can be seen, or put what it reads into the query.",
			"The result depends on %s, which may read any table.", slice->report->blind_spot);
	doubt = doubt ? doubt : read_out_of_sight(slice, slice->report->reads, true);
	doubt = doubt ? doubt : read_out_of_sight(slice, reads, false);
	doubt = doubt ? doubt : sequence_in_rule(reads);
	if (doubt == NULL && slice->report->reads != NIL)
		doubt = trigger_with_unseen_effects(slice);
	if (doubt == NULL)
		doubt = trouble_with_instances(slice, list_concat_copy(slice->report->reads, reads));
	slice->obstacle = doubt ? doubt : obstacle_in_view_updates(slice, report);
}
