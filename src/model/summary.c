/* What the model may do to each table, known without analysing any condition or write. */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "utils/lsyscache.h"

#include "catalog/table.h"
#include "common/compat.h"
#include "effects/triggers.h"
#include "model/summary.h"

static Write *
outline_make(CmdType command, Oid target, List *columns)
{
	Write *outline = palloc(sizeof(Write));

	*outline = (Write){.command = command, .target = target, .columns = columns};
	return outline;
}

Write *
move_outline(const Net *net)
{
	return outline_make(CMD_UPDATE, net->relid, list_make1_int(net->place_column));
}

Write *
cascade_outline(const Cascade *cascade)
{
	return outline_make(cascade->nulled ? CMD_UPDATE : CMD_DELETE, cascade->table, cascade->nulled);
}

bool
outlines_are_equal(const Write *a, const Write *b)
{
	return a->command == b->command && a->target == b->target &&
	       (a->command != CMD_UPDATE || equal(a->columns, b->columns));
}

static List *
add_outline(List *outlines, Write *outline)
{
	foreach_ptr (Write, known, outlines)
		if (outlines_are_equal(known, outline))
			return outlines;
	return lappend(outlines, outline);
}

List *
outlines_with_cascades(List *outlines)
{
	outlines = list_copy(outlines);

	/* The list grows as it is read. */
	for (int i = 0; i < list_length(outlines); i++)
	{
		const Write *outline = list_nth(outlines, i);

		foreach_ptr (Cascade, cascade,
		             outline->command == CMD_DELETE ? table_cascades(outline->target) : NIL)
			outlines = add_outline(outlines, cascade_outline(cascade));
	}
	return outlines;
}

List *
model_outlines(Model *model)
{
	List *transitions = list_copy(model->change_rules);
	List *outlines = NIL;

	if (model->outlines != NIL)
		return model->outlines;

	MemoryContext outer = MemoryContextSwitchTo(GetMemoryChunkContext(model));

	foreach_ptr (Net, net, model->nets)
		transitions = list_concat(transitions, net->transitions);
	foreach_ptr (Transition, transition, transitions)
		foreach_ptr (Write, outline, transition->outlines)
			outlines = add_outline(outlines, outline);
	model->outlines = outlines_with_cascades(outlines);
	MemoryContextSwitchTo(outer);
	return model->outlines;
}

/* A view's triggers and generated columns belong to the tables beneath it. */
static Bitmapset *
columns_updated(const Write *outline)
{
	char kind = get_rel_relkind(outline->target);
	Bitmapset *columns = NULL;

	foreach_int (column, outline->columns)
		columns = bms_add_member(columns, column);
	if (kind == RELKIND_VIEW || kind == RELKIND_MATVIEW)
		return columns;
	columns = bms_add_members(columns, side_effects_of(outline->target, CMD_UPDATE).columns);
	return table_with_generated(table_describe(outline->target), columns);
}

/* An UPDATE through a relative may also move a row into or out of a partition. */
TableChanges
outline_changes(const Write *outline, Oid relid, bool with_children)
{
	if (outline->command == CMD_INSERT)
		return (TableChanges){.inserted =
		                          table_visibility(relid, with_children, outline->target) != NULL};
	if (!tables_share_rows(relid, outline->target))
		return (TableChanges){0};
	if (outline->command == CMD_DELETE)
		return (TableChanges){.deleted = true};
	if (relid != outline->target)
		return (TableChanges){.inserted = true, .deleted = true};
	return (TableChanges){.updated = columns_updated(outline)};
}

static void
add_changes(TableChanges *sum, TableChanges more)
{
	sum->inserted |= more.inserted;
	sum->deleted |= more.deleted;
	sum->updated = bms_add_members(sum->updated, more.updated);
}

TableChanges
model_changes(Model *model, Oid relid, bool with_children)
{
	TableChanges changes = {0};

	foreach_ptr (Write, outline, model_outlines(model))
		add_changes(&changes, outline_changes(outline, relid, with_children));
	foreach_ptr (Net, net, model->nets)
	{
		if (net->relid != relid || !with_children)
			continue;
		changes.inserted |= net_is_open(net);
		if (net->transitions != NIL)
			add_changes(&changes, outline_changes(move_outline(net), relid, true));
	}
	return changes;
}
