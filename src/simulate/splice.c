/* The subquery that stands for a changed relation, and the row sets that it reads. */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "miscadmin.h"

#include "common/compat.h"
#include "simulate/splice.h"

/* Each scan leaves a read pointer that slows additions, so a row set is renewed now and then. */
#define FILLS_PER_RENEWAL 256

typedef struct Splice
{
	RowSet *added;
	RowSet *moved;
	int written;        /* how many of the overlay's written rows are in added */
	uint64 last_serial; /* of the last of those */
	uint64 versions;    /* of the tied markings, summed */
	int fills_left;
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

static Splice *
splice_of(Overlay *overlay)
{
	if (overlay->splice == NULL)
	{
		TupleDesc layout = rowset_layout(overlay->desc);
		Splice *splice = MemoryContextAllocZero(overlay->sim->context, sizeof(Splice));

		splice->added = rowset_create(overlay->sim->workspace, "mdbp_added", layout);
		splice->moved = rowset_create(overlay->sim->workspace, "mdbp_moved", layout);
		overlay->splice = splice;
	}
	return overlay->splice;
}

/* c1, c2, ..., with an expression in the place of one of them if that is not NULL. */
static char *
numbered_columns(int width, AttrNumber replaced, const char *expression)
{
	StringInfoData list;

	initStringInfo(&list);
	for (int n = 1; n <= width; n++)
		appendStringInfo(&list, "%s%s", n > 1 ? ", " : "",
		                 n == replaced ? expression : psprintf("c%d", n));
	return list.data;
}

/*
 * The planner can pass a join condition to the arms of a UNION ALL, and so use the live table's
 * indexes, only if no arm has a WHERE clause and the row sets hide behind an OFFSET.
 */
static char *
splice_sql(Overlay *overlay, Marking *moved, bool keep_order)
{
	Splice *splice = splice_of(overlay);
	int width = overlay->desc->natts;
	char *columns = numbered_columns(width, InvalidAttrNumber, NULL);
	char *live = psprintf("SELECT %s FROM %s%s", select_list_of(overlay->desc),
	                      overlay->with_children ? "" : "ONLY ", relation_sql_name(overlay->relid));
	char *all = psprintf("%s UNION ALL (SELECT * FROM %s OFFSET 0)", live, splice->added->name);

	if (moved == NULL)
		return all;

	const char *movers = splice->moved->name;
	AttrNumber place = moved->net->place_column;
	char *id = psprintf("c%d::text COLLATE \"C\"", moved->net->id_column);
	char *has_moved = psprintf("u.%s IN (SELECT m.%s FROM %s m)", id, id, movers);

	if (keep_order)
	{
		char *present = psprintf("CASE WHEN %s THEN (SELECT m.c%d FROM %s m WHERE m.%s = u.%s) "
		                         "ELSE u.c%d END",
		                         has_moved, place, movers, id, id, place);

		return psprintf("SELECT %s FROM (%s) u (%s)", numbered_columns(width, place, present), all,
		                columns);
	}
	return psprintf("SELECT %s FROM (SELECT *, false FROM (%s) a UNION ALL "
	                "(SELECT *, true FROM %s OFFSET 0)) u (%s, is_current) "
	                "WHERE is_current OR (%s) IS NOT TRUE",
	                columns, all, movers, columns, has_moved);
}

Query *
splice_query(Overlay *overlay, Marking *moved, bool keep_order)
{
	return statement_analyze(overlay->sim->workspace, splice_sql(overlay, moved, keep_order), NIL);
}

void
splice_empty(Overlay *overlay)
{
	Splice *splice = splice_of(overlay);

	rowset_clear(splice->added);
	rowset_clear(splice->moved);
	splice->fills_left = 0;
}

static void
add_row(Datum *values, bool *nulls, void *rows)
{
	rowset_add(rows, values, nulls);
}

static void
fill_moved(Splice *splice, Marking *marking)
{
	rowset_clear(splice->moved);
	foreach_ptr (TrackedInstance, tracked, marking->active)
	{
		if (tracked->instance.starter || tracked->place == tracked->first_place)
			continue;

		Row row = tracked_row(tracked);

		rowset_add(splice->moved, row.values, row.nulls);
	}
}

static bool
holds_rewound_rows(Splice *splice, List *written)
{
	if (splice->written == 0)
		return false;
	return splice->written > list_length(written) ||
	       ((ShownRow *) list_nth(written, splice->written - 1))->serial != splice->last_serial;
}

int64
splice_fill(Overlay *overlay, Marking *moved)
{
	Splice *splice = splice_of(overlay);
	List *written = overlay_written_rows(overlay);
	uint64 versions = 0;

	foreach_ptr (Tie, tie, overlay_ties(overlay))
		versions += tie->marking->version;
	if (splice->fills_left == 0 || versions != splice->versions ||
	    holds_rewound_rows(splice, written))
	{
		rowset_clear(splice->added);
		splice->written = 0;
		overlay_started_rows(overlay, add_row, splice->added);
		splice->versions = versions;
		splice->fills_left = FILLS_PER_RENEWAL;
	}
	splice->fills_left--;
	for (; splice->written < list_length(written); splice->written++)
	{
		ShownRow *shown = list_nth(written, splice->written);

		CHECK_FOR_INTERRUPTS();
		rowset_add(splice->added, shown->row.values, shown->row.nulls);
		splice->last_serial = shown->serial;
	}
	if (moved)
		fill_moved(splice, moved);
	return rowset_count(splice->added) + rowset_count(splice->moved);
}
