/* How a change to one relation shows in a scan of the same one, a relative or an instances view. */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "catalog/pg_inherits.h"
#include "utils/lsyscache.h"

#include "common/compat.h"
#include "simulate/overlay.h"
#include "simulate/usage.h"
#include "simulate/view_table.h"

List *
instance_relations(const Model *model)
{
	List *relations = NIL;

	foreach_ptr (Net, net, model->nets)
		relations = lappend_oid(relations, net->relid);
	return relations;
}

ScannedRelation *
scan_describe(Simulation *sim, Oid relid, bool with_children)
{
	ScannedRelation *scan = palloc0(sizeof(ScannedRelation));
	char kind = get_rel_relkind(relid);

	scan->sim = sim;
	scan->relid = relid;
	scan->with_children = with_children;
	scan->desc = relation_columns(relid);
	if (kind == RELKIND_VIEW)
	{
		Query *definition = view_query(relid);

		scan->beneath = dependencies_of((Node *) definition, NIL);
		scan->view_scans = usage_of(definition, USE_ANY).scans;
	}
	else if (kind == RELKIND_RELATION || kind == RELKIND_PARTITIONED_TABLE)
		scan->key = table_row_key(table_describe(relid));
	scan->key_is_enforced = scan->key != NIL;
	foreach_ptr (Net, net, sim->model->nets)
		if (scan->key == NIL && net->relid == relid)
			scan->key = list_make1_int(net->id_column);
	return scan;
}

static List *
tables_beneath(const ScannedRelation *scan)
{
	List *tables = list_make1_oid(scan->relid);

	foreach_ptr (TableRead, read, scan->beneath ? scan->beneath->reads : NIL)
		tables = lappend_oid(tables, read->relid);
	return tables;
}

static bool
share_a_table(const ScannedRelation *a, const ScannedRelation *b)
{
	foreach_oid (first, tables_beneath(a))
		foreach_oid (second, tables_beneath(b))
			if (tables_share_rows(first, second))
				return true;
	return false;
}

/* The table's columns that the view depends on. */
static Bitmapset *
columns_beneath(const ScannedRelation *view, const Table *table)
{
	Bitmapset *all = bms_add_range(NULL, 1, table->desc->natts);
	Bitmapset *columns = NULL;

	if (view->beneath->blind_spot)
		return all;
	foreach_ptr (TableRead, read, view->beneath->reads)
		if (tables_share_rows(read->relid, table->relid) &&
		    (read->through || !read->plain_columns || read->relid != table->relid))
			return all;
	foreach_ptr (ScanUsage, usage, view->view_scans)
		if (usage->rte->relid == table->relid)
			columns = bms_join(columns, scan_columns(usage));
	return columns;
}

/* Nothing says which rows of its tables a row of a view stands for. */
static void
map_through_view(Mapping *mapping, const ScannedRelation *changed)
{
	const ScannedRelation *scan = mapping->scan;

	if (!(scan->beneath && scan->beneath->blind_spot) && !share_a_table(scan, changed))
		return;
	mapping->insertions = mapping->removals = SIGHT_UNKNOWN;
	mapping->deciding = changed->beneath ? bms_add_range(NULL, 1, changed->desc->natts)
	                                     : columns_beneath(scan, mapping->table);
}

/* A row that is reached through an inheritance parent may belong to any of its children. */
static void
map_relative(Mapping *mapping)
{
	const ScannedRelation *scan = mapping->scan;
	const Table *table = mapping->table;
	Visibility *visibility = table_visibility(scan->relid, scan->with_children, table->relid);

	mapping->removals = SIGHT_UNKNOWN;
	if (visibility == NULL)
	{
		if (table->partitioned || !has_subclass(table->relid))
			mapping->removals = SIGHT_NONE;
		return;
	}
	mapping->insertions = SIGHT_EXACT;
	if (scan->key_is_enforced && (table->partitioned || !has_subclass(table->relid)))
		mapping->removals = SIGHT_EXACT;
	mapping->source = visibility->source;
	if (visibility->filter)
		mapping->filter = calculation_make(visibility->filter, table->desc);
	mapping->deciding = columns_in((Node *) visibility->filter, table->desc);
}

Mapping *
mapping_of(ScannedRelation *scan, Table *table)
{
	foreach_ptr (Mapping, known, scan->mappings)
		if (known->table == table)
			return known;

	MemoryContext context = MemoryContextSwitchTo(scan->sim->context);
	const ScannedRelation *changed = overlay_of(scan->sim, table->relid, true)->scan;
	Mapping *mapping = palloc0(sizeof(Mapping));

	mapping->scan = scan;
	mapping->table = table;
	if (scan == changed)
		mapping->insertions = mapping->removals = SIGHT_EXACT;
	else if (scan->beneath || changed->beneath)
		map_through_view(mapping, changed);
	else if (tables_share_rows(scan->relid, table->relid))
		map_relative(mapping);
	scan->mappings = lappend(scan->mappings, mapping);
	MemoryContextSwitchTo(context);
	return mapping;
}

bool
mapping_shows(Mapping *mapping, Row row)
{
	return mapping->filter == NULL || calculation_holds(mapping->filter, row, false);
}

Row
mapping_arrange(Mapping *mapping, Row row)
{
	int width = mapping->scan->desc->natts;
	Row arranged = row_of_nulls(width);

	for (int i = 0; i < width; i++)
	{
		if (mapping->source[i] == InvalidAttrNumber)
			continue;
		arranged.values[i] = row.values[mapping->source[i] - 1];
		arranged.nulls[i] = row.nulls[mapping->source[i] - 1];
	}
	return arranged;
}

AttrNumber
mapping_column(Mapping *mapping, AttrNumber column)
{
	if (mapping->scan->relid == mapping->table->relid)
		return column;
	if (mapping->scan->beneath)
		return InvalidAttrNumber;
	return get_attnum(mapping->scan->relid,
	                  NameStr(TupleDescAttr(mapping->table->desc, column - 1)->attname));
}

bool
mapping_sees_update(Mapping *mapping, Row before, Row after, Bitmapset **columns)
{
	Bitmapset *changed = row_differences(mapping->table->desc, before, after);

	*columns = NULL;
	if (bms_overlap(changed, mapping->deciding))
		return true;
	foreach_member (column, changed)
		if (mapping_column(mapping, column) > 0)
			*columns = bms_add_member(*columns, mapping_column(mapping, column));
	return *columns != NULL;
}
