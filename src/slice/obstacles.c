/* What stands in the way of a proof: ways for data to change that the model does not describe. */
#include "postgres.h"

#include "access/table.h"
#include "catalog/dependency.h"
#include "catalog/pg_class.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"

#include "catalog/access.h"
#include "catalog/extension.h"
#include "catalog/guards.h"
#include "catalog/parse.h"
#include "catalog/table.h"
#include "catalog/transactions.h"
#include "common/settings.h"
#include "slice/obstacles.h"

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
			for (const Write *part = write; part && part->source; part = part->on_conflict)
				filtered = OidIsValid(filtered) ? filtered : access_filtered_relation(part->source);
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

static SideEffects
side_effects_of_write(const Write *write)
{
	Bitmapset *columns = NULL;

	if (write->command != CMD_UPDATE)
		return side_effects_of(write->target, write->command);
	foreach_int (column, write->columns)
		columns = bms_add_member(columns, column);
	return side_effects_of_setting(write->target, columns);
}

/* A trigger anywhere in the model might write any table at all. */
static Doubt *
trigger_with_unseen_effects(const Slice *slice)
{
	Doubt *doubt = NULL;

	foreach_ptr (Write, outline, model_outlines(slice->relations->model))
		doubt = doubt ? doubt : unseen_effect(side_effects_of_write(outline));
	foreach_ptr (Net, net, slice->relations->model->nets)
	{
		if (net_is_view(net))
			continue;
		if (doubt == NULL && net->transitions != NIL)
			doubt = unseen_effect(side_effects_of_write(move_outline(net)));
		if (doubt == NULL && net_is_open(net))
			doubt = unseen_effect(side_effects_of(net->relid, CMD_INSERT));
	}
	return doubt;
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
			    (read->relid != net->relid ||
			     !translator_scan(slice->relations, read->relid, read->with_children)
			          ->with_children))
				return doubt_make(
					psprintf("Read %s itself.", relation_label(net->relid)),
					"Table %s holds instances of process \"%s\", and the model does not say how it changes.",
					relation_label(read->relid), net_name(net));
		foreach_ptr (Net, other, slice->nets)
			if (other->relid != net->relid && tables_share_rows(other->relid, table))
				return doubt_make("Give each process a relation of its own.",
				                  "Process \"%s\" changes the instances of process \"%s\".",
				                  net_name(net), net_name(other));
	}
	return NULL;
}

/* A write to the tables beneath an instances view changes the view in a way that is not traced. */
static Doubt *
view_is_written(const Slice *slice, const Net *net)
{
	foreach_oid (table, net_is_view(net) ? tables_of_instances(net) : NIL)
		foreach_ptr (Write, outline, model_outlines(slice->relations->model))
			if (tables_share_rows(table, outline->target))
				return doubt_make("Give the process the table itself, rather than a view.",
				                  "A write changes %s, and so the instances of process \"%s\".",
				                  relation_label(outline->target), net_name(net));
	return NULL;
}

/* Rows are traced from a write to the scans that would show an INSERT into its target. */
static Doubt *
update_is_untraceable(const Slice *slice)
{
	foreach_ptr (Write, outline, model_outlines(slice->relations->model))
		foreach_ptr (Scanned, scanned, outline->command == CMD_INSERT ? NIL : slice->changing)
		{
			Oid relid = scanned->predicate->relid;

			if (tables_share_rows(relid, outline->target) &&
			    (!scanned->with_children || table_visibility(relid, true, outline->target) == NULL))
				return doubt_make(psprintf("Read %s itself.", relation_label(outline->target)),
				                  "A write to %s also changes rows of %s.",
				                  relation_label(outline->target), relation_label(relid));
		}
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
		doubt = doubt ? doubt : view_is_written(slice, net);
	return doubt;
}

static bool
anything_moves(const Model *model)
{
	foreach_ptr (Net, net, model->nets)
		if (net_moves(net))
			return true;
	return model->change_rules != NIL;
}

/* An empty model is more likely lost, by a schema-only dump say, than a claim that nothing changes.
 */
static Doubt *
model_is_empty(const Slice *slice)
{
	const Model *model = slice->relations->model;

	if (model->nets != NIL || model->change_rules != NIL ||
	    (slice->report->reads == NIL && slice->report->blind_spot == NULL))
		return NULL;
	return doubt_make(
		"Describe what may change with mdbp_allow_change or mdbp_create_process. A schema-only dump does not carry the model.",
		"The model is empty.");
}

static Doubt *
model_changes_itself(const Slice *slice)
{
	foreach_ptr (Write, outline, model_outlines(slice->relations->model))
		if (get_rel_namespace(outline->target) == extension_schema() &&
		    strncmp(get_rel_name(outline->target), "mdbp_", strlen("mdbp_")) == 0 &&
		    OidIsValid(getExtensionOfObject(RelationRelationId, outline->target)))
			return doubt_make("Change the model only through mdbp's functions.",
			                  "A write changes %s, and so the model itself.",
			                  relation_label(outline->target));
	return NULL;
}

static bool
views_hide_tables(Slice *slice, Query *report)
{
	List *queries = list_make1(report);
	List *views = NIL;

	foreach_ptr (Transition, transition, slice->transitions)
	{
		queries = lappend(queries, transition_action(transition)->condition);
		foreach_ptr (Write, write, transition_action(transition)->writes)
			for (const Write *part = write; part != NULL; part = part->on_conflict)
				queries = lappend(queries, part->source);
	}
	foreach_oid (relid, relations_named((Node *) queries))
		if (get_rel_relkind(relid) == RELKIND_VIEW)
			views = lappend_oid(views, relid);
	slice->uses_views = views != NIL;
	foreach_oid (view, list_difference_oid(views, slice->relations->kept_views))
		foreach_ptr (TableRead, read, view_dependencies(view, slice->relations->kept_views)->reads)
			if (!access_reads_everything(read->relid))
				return true;
	return false;
}

/* All that the verdict rests on. */
static List *
relations_read(const Slice *slice, List *reads)
{
	List *tables = NIL;

	foreach_ptr (TableRead, read, list_concat_copy(slice->report->reads, reads))
		tables = list_append_unique_oid(tables, read->relid);
	foreach_ptr (Scanned, scanned, slice->changing)
		tables = list_append_unique_oid(tables, scanned->predicate->relid);
	foreach_ptr (Net, net, slice->nets)
		tables = list_concat_unique_oid(tables, tables_of_instances(net));
	return tables;
}

/* A view has no rows of its own, and the tables beneath it are among those that are read. */
static Doubt *
guard_is_missing(const Slice *slice, List *reads)
{
	StringInfoData names;

	initStringInfo(&names);
	foreach_oid (relid, mdbp_require_guards ? relations_read(slice, reads) : NIL)
		if (get_rel_relkind(relid) != RELKIND_VIEW && !table_is_guarded(relid))
			appendStringInfo(&names, "%s%s", names.len > 0 ? ", " : "", relation_label(relid));
	if (names.len == 0)
		return NULL;
	return doubt_make("Guard them with mdbp_guard in error mode.",
	                  "mdbp.require_guards is on, and no guard enforces the model on %s.",
	                  names.data);
}

void
slice_find_obstacles(Slice *slice, List *reads)
{
	Query *report = slice->query;

	/* A table that was reloaded after the snapshot would look empty, and so final. */
	foreach_oid (relid, slice->changing ? relations_read(slice, reads) : NIL)
		require_rows_visible(relid);
	slice->restricted = slice->changing != NIL && views_hide_tables(slice, report);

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
	doubt = doubt ? doubt : model_is_empty(slice);
	doubt = doubt ? doubt : update_is_untraceable(slice);
	if (doubt == NULL && slice->report->reads != NIL)
		doubt = trigger_with_unseen_effects(slice);
	if (doubt == NULL && slice->report->reads != NIL)
		doubt = model_changes_itself(slice);
	if (doubt == NULL)
		doubt = trouble_with_instances(slice, list_concat_copy(slice->report->reads, reads));
	doubt = doubt ? doubt : obstacle_in_view_updates(slice, report);
	slice->obstacle = doubt ? doubt : guard_is_missing(slice, reads);
}
