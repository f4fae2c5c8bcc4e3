/*
 * Program slicing, by column: from what the report reads back to the writes that change it, from
 * those to the transitions that lead to them, from those to what they read, until nothing is added.
 */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "miscadmin.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"

#include "catalog/access.h"
#include "catalog/table.h"
#include "common/subtransaction.h"
#include "slice/columns.h"
#include "slice/obstacles.h"

typedef struct Slicer
{
	Slice *slice;
	List *reads;      /* the TableReads of the conditions and writes */
	bool whole_steps; /* see slice_with_whole_steps */
	bool references;  /* see slice_with_references */
	bool grown;       /* something was added in this round */
} Slicer;

static Scanned *
note_read(Slicer *slicer, Oid relid, bool with_children, const Bitmapset *columns)
{
	Slice *slice = slicer->slice;
	Scanned *scanned = translator_scan(slice->relations, relid, with_children);

	if (bms_is_member(WHOLE_ROW, columns))
		columns = scanned->width > 0 ? bms_add_range(NULL, 1, scanned->width) : NULL;

	/* Any column of an instances view may be computed from the place. */
	if (scanned->may.updated != NULL && relation_is_view(relid))
		columns = bms_union(columns, scanned->may.updated);
	slicer->grown |= !bms_is_subset(columns, scanned->read);
	scanned->read = bms_add_members(scanned->read, columns);
	if (bms_overlap(scanned->read, scanned->may.updated))
	{
		scanned->varying = bms_intersect(scanned->read, scanned->may.updated);
		scanned->changes = true;
	}
	if (!changes_anything(scanned->may))
		slice->fixed = list_append_unique_oid(slice->fixed, relid);
	else if (scanned->changes && !list_member_ptr(slice->changing, scanned))
	{
		slice->changing = lappend(slice->changing, scanned);
		slicer->grown = true;
	}
	return scanned;
}

/* Returns the relations. What a function or a materialized view reads of one is not known. */
static List *
note_reads(Slicer *slicer, Query *query, List *reads)
{
	Translator *relations = slicer->slice->relations;
	bool columns_matter = false;
	List *scans = NIL;

	foreach_ptr (TableRead, read, reads)
		columns_matter |=
			translator_scan(relations, read->relid, read->with_children)->may.updated != NULL;

	List *used = columns_matter ? columns_read_through_views(query, relations->kept_views) : NIL;

	foreach_ptr (TableRead, read, reads)
		scans = lappend(scans, note_read(slicer, read->relid, read->with_children,
		                                 read->through || !read->plain_columns
		                                     ? bms_make_singleton(WHOLE_ROW)
		                                     : columns_read_of(used, read->relid)));
	return scans;
}

static void
add_query(Slicer *slicer, Query *query)
{
	Slice *slice = slicer->slice;

	if (query == NULL)
		return;
	access_require_query(query);

	List *reads = dependencies_of((Node *) query, slice->relations->kept_views)->reads;

	slicer->reads = list_concat(slicer->reads, reads);
	foreach_ptr (Scanned, scanned, note_reads(slicer, query, reads))
		if (scanned->changes)
			slice->read_by_rules = list_append_unique_ptr(slice->read_by_rules, scanned);
}

static void
add_transitions(Slicer *slicer, Net *net, const Bitmapset *numbers)
{
	Slice *slice = slicer->slice;

	if (!net_is_change_rule(net))
		slice->nets = list_append_unique_ptr(slice->nets, net);
	numbers = bms_difference(numbers, slice->taken[net->number]);

	/* Their writes are added in the next round. */
	slicer->grown |= slicer->whole_steps && !bms_is_empty(numbers);
	foreach_member (number, numbers)
	{
		CHECK_FOR_INTERRUPTS();
		slice->taken[net->number] = bms_add_member(slice->taken[net->number], number);
		add_query(slicer, transition_action(list_nth(net->transitions, number))->condition);
	}
}

static Bitmapset *
all_transitions(const Net *net)
{
	return net->transitions ? bms_add_range(NULL, 0, list_length(net->transitions) - 1) : NULL;
}

static Bitmapset *
set_of(List *columns)
{
	Bitmapset *set = NULL;

	foreach_int (column, columns)
		set = bms_add_member(set, column);
	return set;
}

/* The columns that decide whether the table takes a row. Without a key, any column may. */
static Bitmapset *
constrained_columns(Oid relid)
{
	Table *table = table_describe(relid);
	List *tests = NIL;
	Bitmapset *columns = table_row_key(table) ? NULL : bms_make_singleton(WHOLE_ROW);

	foreach_ptr (Node, check, table->checks)
		if (!IsA(check, NullTest))
			tests = lappend(tests, check);
	foreach_ptr (Key, key, table->keys)
		tests = lappend(lappend(tests, key->expressions), key->predicate);
	foreach_node (Var, var, pull_var_clause((Node *) tests, 0))
		columns = bms_add_member(columns, Max(var->varattno, WHOLE_ROW));
	return columns;
}

/* A cascade compares the deleted row with those of another table. */
static void
add_cascades(Slicer *slicer, const Write *write)
{
	foreach_ptr (Write, outline, outlines_with_cascades(list_make1(unconstify(Write *, write))))
		foreach_ptr (Cascade, cascade,
		             outline->command == CMD_DELETE ? table_cascades(outline->target) : NIL)
		{
			if (!slicer->whole_steps &&
			    !slice_is_changed_by(slicer->slice, cascade_outline(cascade)))
				continue;
			access_require_columns(cascade->table, set_of(cascade->key.columns));
			note_read(slicer, outline->target, true, set_of(cascade->key.referenced_columns));
			note_read(slicer, cascade->table, true, set_of(cascade->key.columns));
		}
}

static void
add_reference(Slicer *slicer, Oid table, const ForeignKey *key)
{
	note_read(slicer, table, true, set_of(key->columns));
	note_read(slicer, key->referenced, true, set_of(key->referenced_columns));
}

/* The rows that the written one must refer to, and those that must not refer to a deleted one. */
static void
add_references(Slicer *slicer, const Write *write)
{
	foreach_ptr (ForeignKey, key, table_describe(write->target)->foreign_keys)
		if (write->command != CMD_DELETE)
			add_reference(slicer, write->target, key);
	foreach_oid (other,
	             write->command == CMD_DELETE ? table_referencing_tables(write->target) : NIL)
		foreach_ptr (ForeignKey, key, table_describe(other)->foreign_keys)
			if (key->referenced == write->target)
				add_reference(slicer, other, key);
}

/* A scan of a relative of the target sees each update as a row lost and another gained. */
static bool
has_relative_in_slice(const Slice *slice, Oid target)
{
	foreach_ptr (Scanned, scanned, slice->changing)
		if (scanned->predicate->relid != target &&
		    tables_share_rows(scanned->predicate->relid, target))
			return true;
	return false;
}

/* What a write does also depends on the rows of its own table. */
static void
add_target(Slicer *slicer, const Write *write)
{
	Bitmapset *columns = slicer->whole_steps ? constrained_columns(write->target) : NULL;

	if (write->command != CMD_INSERT && has_relative_in_slice(slicer->slice, write->target))
		columns = bms_add_member(columns, WHOLE_ROW);
	note_read(slicer, write->target, true, bms_join(columns, set_of(write->key)));
	if (write->command == CMD_INSERT && get_rel_relkind(write->target) != RELKIND_PARTITIONED_TABLE)
		note_read(slicer, write->target, false, columns);
	if (write->command == CMD_DELETE)
		add_cascades(slicer, write);
	if (slicer->references)
		foreach_ptr (Write, outline, outlines_with_cascades(list_make1(unconstify(Write *, write))))
			add_references(slicer, outline);
}

static void
add_writes(Slicer *slicer, Transition *transition)
{
	Slice *slice = slicer->slice;

	foreach_ptr (Write, write, transition_action(transition)->writes)
	{
		if (!slicer->whole_steps && !slice_is_changed_by(slice, write))
			continue;
		if (!list_member_ptr(slice->writes, write))
		{
			slice->writes = lappend(slice->writes, write);
			add_query(slicer, write->source);
			add_query(slicer, write->on_conflict ? write->on_conflict->source : NULL);
		}
		add_target(slicer, write);
	}
}

static bool
has_outline_among(const Transition *transition, List *outlines)
{
	foreach_ptr (Write, own, transition->outlines)
		foreach_ptr (Write, outline, outlines)
			if (outlines_are_equal(own, outline))
				return true;
	return false;
}

/* The transitions that have one of these outlines, and those that lead to them. */
static void
add_writers(Slicer *slicer, Net *net, List *outlines)
{
	Bitmapset *needed = NULL;
	Bitmapset *origins = NULL;

	foreach_ptr (Transition, transition, net->transitions)
	{
		CHECK_FOR_INTERRUPTS();
		if (!has_outline_among(transition, outlines) &&
		    !(slicer->whole_steps &&
		      bms_is_member(transition->number, slicer->slice->taken[net->number])))
			continue;
		needed = bms_add_member(needed, transition->number);
		origins = bms_add_member(origins, transition->from);
		add_writes(slicer, transition);
	}
	if (needed == NULL)
		return;
	origins = places_leading_to(net, all_transitions(net), origins);
	foreach_ptr (Transition, transition, net->transitions)
		if (bms_is_member(transition->to, origins))
			needed = bms_add_member(needed, transition->number);
	add_transitions(slicer, net, needed);
}

static bool
changes_any(TableChanges changes, const Bitmapset *columns)
{
	return changes.inserted || changes.deleted || bms_overlap(changes.updated, columns);
}

/* Whether anything but the net's own starts and moves changes these columns of its instances. */
static bool
is_changed_from_outside(Model *model, const Net *net, const Bitmapset *columns)
{
	Bitmapset *triggered =
		net_is_view(net) ? NULL : side_effects_of(net->relid, CMD_UPDATE).columns;

	foreach_ptr (Write, outline, model_outlines(model))
		if (changes_any(outline_changes(outline, net->relid, true), columns))
			return true;
	foreach_ptr (Net, other, model->nets)
	{
		if (other->relid != net->relid)
			continue;

		Bitmapset *moved = other->transitions
		                       ? outline_changes(move_outline(other), net->relid, true).updated
		                       : NULL;

		if (other == net && !bms_is_member(net->place_column, triggered))
			moved = bms_del_member(moved, net->place_column);
		if (bms_overlap(moved, columns) || (other != net && net_is_open(other)))
			return true;
	}
	return net_is_open(net) && !net_is_view(net) &&
	       bms_overlap(side_effects_of(net->relid, CMD_INSERT).columns, columns);
}

/* Adds the starts and moves that are read, and the instances if a step must look them up. */
static void
add_instances(Slicer *slicer, Net *net)
{
	Slice *slice = slicer->slice;
	Scanned *scanned = translator_scan(slice->relations, net->relid, true);
	bool is_read = list_member_ptr(slice->changing, scanned);

	if (is_read && net->transitions != NIL && slice_is_changed_by(slice, move_outline(net)))
		add_transitions(slicer, net, all_transitions(net));
	else if (is_read && net_is_open(net))
		add_transitions(slicer, net, NULL);
	if (!list_member_ptr(slice->nets, net))
		return;

	Bitmapset *used = bms_add_member(slice_inputs(slice, net), net->id_column);

	if (slice->taken[net->number] != NULL)
		used = bms_add_member(used, net->place_column);
	if (slicer->whole_steps && !net_is_view(net))
		used = bms_join(used, constrained_columns(net->relid));
	if (!is_changed_from_outside(slice->relations->model, net, bms_union(used, scanned->read)))
		return;
	slice->varying_inputs = bms_add_member(slice->varying_inputs, net->number);
	note_read(slicer, net->relid, true, used);
	slice->read_by_rules = list_append_unique_ptr(slice->read_by_rules, scanned);
}

/* The columns of the old row that a change rule reads, also as unchanged ones of the new row. */
static Bitmapset *
old_columns(Transition *rule)
{
	const Write *write = linitial(transition_action(rule)->writes);
	int width = rule->process->net->desc->natts / 2;
	Bitmapset *columns = set_of(write->key);

	foreach_member (input, transition_action(rule)->inputs)
		if (input <= width || !list_member_int(write->columns, input - width))
			columns = bms_add_member(columns, input <= width ? input : input - width);
	return columns;
}

static void
add_change_rule(Slicer *slicer, Transition *rule, List *outlines)
{
	Slice *slice = slicer->slice;
	Net *net = rule->process->net;

	if (!has_outline_among(rule, outlines))
		return;
	add_writes(slicer, rule);
	add_transitions(slicer, net, all_transitions(net));
	slice->change_rules = list_append_unique_ptr(slice->change_rules, rule);
	if (((Write *) linitial(rule->outlines))->command == CMD_INSERT)
		return;
	access_require_columns(net->relid, old_columns(rule));
	slice->read_by_rules = list_append_unique_ptr(
		slice->read_by_rules, note_read(slicer, net->relid, true, old_columns(rule)));
}

static void
add_one_round(Slicer *slicer)
{
	Model *model = slicer->slice->relations->model;
	List *outlines = NIL;

	foreach_ptr (Write, outline, model_outlines(model))
		if (slice_is_changed_by(slicer->slice, outline))
			outlines = lappend(outlines, outline);
	foreach_ptr (Net, net, model->nets)
	{
		add_writers(slicer, net, outlines);
		add_instances(slicer, net);
	}
	foreach_ptr (Transition, rule, model->change_rules)
		add_change_rule(slicer, rule, outlines);
}

bool
slice_is_changed_by(const Slice *slice, const Write *write)
{
	List *writes = list_make1(unconstify(Write *, write));

	if (write->on_conflict != NULL)
		writes = lappend(writes, write->on_conflict);
	foreach_ptr (Write, outline, outlines_with_cascades(writes))
		foreach_ptr (Scanned, scanned, slice->changing)
			if (changes_any(
					outline_changes(outline, scanned->predicate->relid, scanned->with_children),
					scanned->read))
				return true;
	return false;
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

static void
list_transitions(Slice *slice)
{
	foreach_ptr (Net, net, slice->nets)
	{
		Bitmapset *columns = bms_add_member(slice_inputs(slice, net), net->id_column);

		access_require_columns(net->relid, bms_add_member(columns, net->place_column));
		foreach_member (number, slice->taken[net->number])
			slice->transitions = lappend(slice->transitions, list_nth(net->transitions, number));
	}
	slice->transitions = list_concat(slice->transitions, slice->change_rules);
	slice->has_updates = slice->change_rules != NIL || slice->varying_inputs != NULL;
	foreach_ptr (Write, write, slice->writes)
		slice->has_updates |= write->command != CMD_INSERT || write->on_conflict != NULL;
}

static Slice *
build(Model *model, Query *report, Slicer slicer)
{
	Slice *slice = slicer.slice = palloc0(sizeof(Slice));
	int net_count = list_length(model->nets) + list_length(model->change_rules);

	access_require_query(report);
	slice->query = report;
	slice->relations = translator_create(model, TRUST_ALL);
	slice->taken = palloc0(sizeof(Bitmapset *) * net_count);
	slice->report = dependencies_of((Node *) report, slice->relations->kept_views);
	note_reads(&slicer, report, slice->report->reads);
	while (slicer.grown && slice->changing != NIL)
	{
		slicer.grown = false;
		add_one_round(&slicer);
	}
	list_transitions(slice);
	slice_find_obstacles(slice, slicer.reads);
	return slice;
}

Slice *
slice_build(Model *model, Query *report)
{
	return build(model, report, (Slicer){0});
}

static void
rebuild(void *arg)
{
	Slicer *slicer = arg;

	slicer->slice = build(slicer->slice->relations->model, slicer->slice->query, *slicer);
}

/* The steps that this adds may read what the caller may not, which is no reason to fail. */
static Slice *
widened(Slicer slicer)
{
	ErrorData *error = try_in_subtransaction(rebuild, &slicer);

	if (error != NULL &&
	    ERRCODE_TO_CATEGORY(error->sqlerrcode) != ERRCODE_SYNTAX_ERROR_OR_ACCESS_RULE_VIOLATION)
		ReThrowError(error);
	return error == NULL && slicer.slice->obstacle == NULL ? slicer.slice : NULL;
}

Slice *
slice_with_whole_steps(Slice *slice)
{
	return widened((Slicer){.slice = slice, .whole_steps = true});
}

Slice *
slice_with_references(Slice *slice)
{
	return widened((Slicer){.slice = slice, .whole_steps = true, .references = true});
}

bool
slice_has_more_steps(const Slice *wider, const Slice *slice)
{
	return list_length(wider->transitions) > list_length(slice->transitions) ||
	       list_length(wider->nets) > list_length(slice->nets);
}
