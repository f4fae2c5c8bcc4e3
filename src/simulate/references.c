/* Following foreign keys, in either direction, on a simulation's present state. */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/rls.h"

#include "catalog/access.h"
#include "common/compat.h"
#include "simulate/references.h"

#define MAX_NUMBERED_ROWS 8

/* A foreign key covers a table's partitions, but not its inheritance children. */
static Link *
link_make(Target *target, List *columns, Oid other, List *other_columns)
{
	Link *link = palloc(sizeof(Link));

	link->desc = target->table->desc;
	link->columns = columns;
	link->other =
		overlay_of(target->sim, other, get_rel_relkind(other) == RELKIND_PARTITIONED_TABLE);
	link->other_columns = other_columns;
	link->index = row_index_on(link->other, other_columns);
	return link;
}

bool
may_look_into(Oid relid)
{
	return access_reads_everything(relid) &&
	       check_enable_rls(relid, InvalidOid, true) != RLS_ENABLED;
}

List *
links_to_referenced(Target *target)
{
	List *links = NIL;

	foreach_ptr (ForeignKey, key, target->table->foreign_keys)
		if (may_look_into(key->referenced))
			links = lappend(
				links, link_make(target, key->columns, key->referenced, key->referenced_columns));
	return links;
}

List *
links_to_referencing(Target *target)
{
	List *links = NIL;

	foreach_oid (other, table_referencing_tables(target->table->relid))
		foreach_ptr (ForeignKey, key,
		             may_look_into(other) ? table_describe(other)->foreign_keys : NIL)
			if (key->referenced == target->table->relid)
				links =
					lappend(links, link_make(target, key->referenced_columns, other, key->columns));
	return links;
}

Link *
link_of_cascade(Target *target, const Cascade *cascade)
{
	return link_make(target, cascade->key.referenced_columns, cascade->table, cascade->key.columns);
}

bool
link_is_null(const Link *link, Row row)
{
	foreach_int (column, link->columns)
		if (row.nulls[column - 1])
			return true;
	return false;
}

List *
link_follow(const Link *link, Row row, int limit)
{
	TupleDesc desc = link->other->desc;
	Row wanted = row_of_nulls(desc->natts);

	if (link_is_null(link, row))
		return NIL;
	foreach_int (column, link->other_columns)
	{
		ValueType type = column_base_type(desc, column);
		Const *value = column_as_const(link->desc, row,
		                               list_nth_int(link->columns, foreach_current_index(column)));

		if (value->consttype != type.type && values_comparable(type.type, value->consttype) &&
		    (value = values_fit(type, value)) == NULL)
			return NIL;
		wanted.values[column - 1] = value->consttype == type.type
		                                ? value->constvalue
		                                : column_from_const(desc, column, value);
		wanted.nulls[column - 1] = false;
	}
	return row_index_find(link->index, wanted, limit);
}

List *
rows_numbered_by_default(Overlay *overlay, AttrNumber column)
{
	List *rows = NIL;
	bool numbered = false;

	foreach_ptr (Target, target, overlay->sim->targets)
		numbered |= target->overlay == overlay && target_accuracy(target, column) != ACCURACY_EXACT;
	if (!numbered)
		return NIL;
	(void) overlay_edits(overlay);
	for (int i = list_length(overlay->rows) - 1; i >= 0 && list_length(rows) < MAX_NUMBERED_ROWS;
	     i--)
	{
		const ChangedRow *row = list_nth(overlay->rows, i);

		if (row->today == NULL && row->present != NULL)
			rows = lappend(rows, unconstify(RowVersion *, row->present));
	}
	return rows;
}

List *
rows_meant_by(Overlay *overlay, AttrNumber column, const Const *value)
{
	List *rows = value->constisnull ? NIL : rows_numbered_by_default(overlay, column);
	Row key = row_of_nulls(overlay->desc->natts);

	if (rows == NIL)
		return NIL;
	key.values[column - 1] = column_from_const(overlay->desc, column, value);
	key.nulls[column - 1] = false;
	return row_index_find(row_index_on(overlay, list_make1_int(column)), key, 1) ? NIL : rows;
}
