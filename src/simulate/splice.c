/* The subquery that stands for a changed relation, and the row sets that it reads. */
#include "postgres.h"

#include "access/transam.h"
#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "utils/lsyscache.h"

#include "common/compat.h"
#include "simulate/probe.h"
#include "simulate/splice.h"

/* Each scan leaves a read pointer that slows additions, so a row set is renewed now and then. */
#define FILLS_PER_RENEWAL 256

typedef enum PartKind
{
	PART_INSERTED, /* the present versions of new rows */
	PART_UPDATED,  /* those of live rows */
	PART_REPLACED, /* the live rows that were updated or deleted */
	PART_COUNT
} PartKind;

typedef struct SplicePart
{
	RowSet *rows;
	int edit_count;     /* that it reflects */
	uint64 last_serial; /* of the last of those */
	int fills_left;
} SplicePart;

typedef struct Splice
{
	SplicePart parts[PART_COUNT];
} Splice;

/* Columns c1, c2, ... in the relation's layout, with an integer for each dropped one. */
static TupleDesc
rowset_layout(TupleDesc desc)
{
	TupleDesc layout = CreateTemplateTupleDesc(desc->natts);

	for (int n = 1; n <= desc->natts; n++)
	{
		Form_pg_attribute column = TupleDescAttr(desc, n - 1);

		if (column->attisdropped)
		{
			TupleDescInitEntry(layout, n, psprintf("c%d", n), INT4OID, -1, 0);
			continue;
		}
		TupleDescInitEntry(layout, n, psprintf("c%d", n), column->atttypid, column->atttypmod, 0);
		TupleDescInitEntryCollation(layout, n, column->attcollation);
	}
	return layout;
}

static SplicePart *
part_of(Overlay *overlay, PartKind kind)
{
	static const char *const stems[] = {"mdbp_inserted", "mdbp_updated", "mdbp_replaced"};

	if (overlay->splice == NULL)
		overlay->splice = MemoryContextAllocZero(overlay->sim->context, sizeof(Splice));

	SplicePart *part = &overlay->splice->parts[kind];

	if (part->rows == NULL)
		part->rows =
			rowset_create(overlay->sim->workspace, stems[kind], rowset_layout(overlay->desc));
	return part;
}

static const char *
part_name(Overlay *overlay, PartKind kind)
{
	return part_of(overlay, kind)->rows->name;
}

static char *
numbered_columns(int width, const char *prefix)
{
	StringInfoData list;

	initStringInfo(&list);
	for (int n = 1; n <= width; n++)
		appendStringInfo(&list, "%s%sc%d", n > 1 ? ", " : "", prefix, n);
	return list.data;
}

/* A row's key as a list of values that can be hashed, and are equal only if they print alike. */
static char *
key_sql(Overlay *overlay, const char *alias)
{
	StringInfoData list;

	if (overlay->scan->key == NIL)
		return psprintf("ROW(%s)::text COLLATE \"C\"",
		                numbered_columns(overlay->desc->natts, psprintf("%s.", alias)));
	initStringInfo(&list);
	foreach_int (column, overlay->scan->key)
	{
		Oid type = TupleDescAttr(overlay->desc, column - 1)->atttypid;
		bool is_plain = type == INT2OID || type == INT4OID || type == INT8OID || type == UUIDOID ||
		                type == DATEOID || type == TIMESTAMPOID || type == TIMESTAMPTZOID;

		appendStringInfo(&list, "%s%s.c%d%s", list.len > 0 ? ", " : "", alias, column,
		                 is_plain ? "" : "::text COLLATE \"C\"");
	}
	return list.data;
}

static char *
is_in_part(Overlay *overlay, PartKind kind)
{
	return psprintf("((%s) IN (SELECT %s FROM %s m))", key_sql(overlay, "u"), key_sql(overlay, "m"),
	                part_name(overlay, kind));
}

static char *
in_place_sql(Overlay *overlay, const char *all, const Bitmapset *updated)
{
	int width = overlay->desc->natts;
	char *is_updated = is_in_part(overlay, PART_UPDATED);
	StringInfoData list;

	initStringInfo(&list);
	for (int n = 1; n <= width; n++)
	{
		appendStringInfoString(&list, n > 1 ? ", " : "");
		if (bms_is_member(n, updated))
			appendStringInfo(&list,
			                 "CASE WHEN NOT is_changed AND %s "
			                 "THEN (SELECT m.c%d FROM %s m WHERE (%s) = (%s)) ELSE u.c%d END",
			                 is_updated, n, part_name(overlay, PART_UPDATED), key_sql(overlay, "m"),
			                 key_sql(overlay, "u"), n);
		else
			appendStringInfo(&list, "u.c%d", n);
	}
	return psprintf("SELECT %s FROM (%s) u (%s, is_changed) "
	                "WHERE is_changed OR %s IS NOT TRUE OR %s",
	                list.data, all, numbered_columns(width, ""), is_in_part(overlay, PART_REPLACED),
	                is_updated);
}

/*
 * The planner can pass a join condition to the arms of a UNION ALL, and so use the live table's
 * indexes, only if no arm has a WHERE clause and the row sets hide behind an OFFSET.
 */
static char *
splice_sql(Overlay *overlay, SpliceShape shape)
{
	char *columns = numbered_columns(overlay->desc->natts, "");
	char *live = psprintf(
		"SELECT %s%s FROM %s%s", select_list_of(overlay->desc), shape.replaces ? ", false" : "",
		overlay->scan->with_children ? "" : "ONLY ", relation_sql_name(overlay->scan->relid));
	char *all = psprintf("%s UNION ALL (SELECT *%s FROM %s OFFSET 0)", live,
	                     shape.replaces ? ", true" : "", part_name(overlay, PART_INSERTED));

	if (!shape.replaces)
		return all;
	if (shape.keeps_order)
		return in_place_sql(overlay, all, shape.updated);
	return psprintf("SELECT %s FROM (%s UNION ALL (SELECT *, true FROM %s OFFSET 0)) "
	                "u (%s, is_changed) WHERE is_changed OR %s IS NOT TRUE",
	                columns, all, part_name(overlay, PART_UPDATED), columns,
	                is_in_part(overlay, PART_REPLACED));
}

Query *
splice_query(Overlay *overlay, SpliceShape shape)
{
	return statement_analyze(overlay->sim->workspace, splice_sql(overlay, shape), NIL);
}

void
splice_empty(Overlay *overlay)
{
	for (PartKind kind = 0; kind < PART_COUNT; kind++)
	{
		SplicePart *part = part_of(overlay, kind);

		rowset_clear(part->rows);
		part->fills_left = 0;
	}
}

static void
add_row(SplicePart *part, PartKind kind, const ChangedRow *row)
{
	const RowVersion *version = kind == PART_REPLACED ? row->today : row->present;

	CHECK_FOR_INTERRUPTS();
	if (version && (kind == PART_INSERTED) == (row->today == NULL))
		rowset_add(part->rows, version->row.values, version->row.nulls);
}

/* Whether what the part holds is still right, so that later edits only add to it. */
static bool
can_append(const SplicePart *part, PartKind kind, List *edits)
{
	if (part->fills_left == 0 || part->edit_count > list_length(edits) ||
	    (part->edit_count > 0 &&
	     ((Edit *) list_nth(edits, part->edit_count - 1))->serial != part->last_serial))
		return false;
	for (int i = part->edit_count; i < list_length(edits) && kind != PART_REPLACED; i++)
	{
		const Edit *edit = list_nth(edits, i);

		if (edit->row && !edit->is_first && (kind == PART_INSERTED) == (edit->row->today == NULL))
			return false;
	}
	return true;
}

static int64
fill_part(Overlay *overlay, PartKind kind)
{
	SplicePart *part = part_of(overlay, kind);
	List *edits = overlay_edits(overlay);
	int fills_left = can_append(part, kind, edits) ? part->fills_left : 0;

	part->fills_left = 0; /* in case this is interrupted */
	if (fills_left == 0)
	{
		rowset_clear(part->rows);
		foreach_ptr (ChangedRow, row, overlay->rows)
			add_row(part, kind, row);
	}
	else
		for (int i = part->edit_count; i < list_length(edits); i++)
			if (((Edit *) list_nth(edits, i))->is_first)
				add_row(part, kind, ((Edit *) list_nth(edits, i))->row);
	part->fills_left = fills_left > 0 ? fills_left - 1 : FILLS_PER_RENEWAL;
	part->edit_count = list_length(edits);
	part->last_serial = edits ? ((Edit *) llast(edits))->serial : 0;
	return rowset_count(part->rows);
}

int64
splice_fill(Overlay *overlay, SpliceShape shape)
{
	int64 rows = fill_part(overlay, PART_INSERTED);

	return shape.replaces
	           ? rows + fill_part(overlay, PART_UPDATED) + fill_part(overlay, PART_REPLACED)
	           : rows;
}
