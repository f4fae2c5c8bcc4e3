/* The log as one scan sees it. */
#include "postgres.h"

#include "catalog/pg_inherits.h"
#include "miscadmin.h"

#include "common/compat.h"
#include "simulate/log.h"
#include "simulate/projection.h"

/* The changed rows with one key. There is just one if the key is enforced. */
typedef struct KeyChain
{
	Fingerprint key;
	ChangedRow *latest;
} KeyChain;

RowVersion *
row_version_make(Row row, int position)
{
	RowVersion *version = palloc(sizeof(RowVersion));

	*version = (RowVersion){row, position};
	return version;
}

static Overlay *
overlay_make(Simulation *sim, Oid relid, bool with_children)
{
	Overlay *overlay = palloc0(sizeof(Overlay));

	overlay->sim = sim;
	overlay->scan = scan_describe(sim, relid, with_children);
	overlay->desc = overlay->scan->desc;
	overlay->printer = printer_make(overlay->desc, relid);
	overlay->chains = fingerprint_table(sizeof(KeyChain));
	if (overlay->scan->key != NIL)
		overlay->outside_key = bms_add_range(NULL, 1, overlay->desc->natts);
	foreach_int (column, overlay->scan->key)
		overlay->outside_key = bms_del_member(overlay->outside_key, column);
	return overlay;
}

Overlay *
overlay_of(Simulation *sim, Oid relid, bool with_children)
{
	with_children = with_children || !has_subclass(relid);
	foreach_ptr (Overlay, known, sim->overlays)
		if (known->scan->relid == relid && known->scan->with_children == with_children)
			return known;

	MemoryContext context = MemoryContextSwitchTo(sim->context);
	Overlay *overlay = overlay_make(sim, relid, with_children);

	sim->overlays = lappend(sim->overlays, overlay);
	MemoryContextSwitchTo(context);
	return overlay;
}

static Fingerprint
key_of(Overlay *overlay, Row row)
{
	return fingerprint_of_row(overlay->printer, row, overlay->outside_key);
}

static ChangedRow *
rows_with_key(Overlay *overlay, Fingerprint key)
{
	KeyChain *chain = hash_search(overlay->chains, &key, HASH_FIND, NULL);

	return chain ? chain->latest : NULL;
}

bool
overlay_replaces(Overlay *overlay, Row live)
{
	if (overlay->rows == NIL)
		return false;
	for (ChangedRow *row = rows_with_key(overlay, key_of(overlay, live)); row; row = row->same_key)
		if (row->today)
			return true;
	return false;
}

static void
add_edit(Overlay *overlay, Edit edit)
{
	Edit *copy =
		MemoryContextAlloc(log_entry(overlay->sim, overlay->log_seen)->context, sizeof(Edit));
	MemoryContext context = MemoryContextSwitchTo(overlay->sim->context);

	*copy = edit;
	copy->position = overlay->log_seen;
	copy->serial = ++overlay->sim->last_serial;
	overlay->edits = lappend(overlay->edits, copy);
	if (edit.is_first)
		overlay->rows = lappend(overlay->rows, edit.row);
	if (edit.row == NULL && overlay->first_unknown == NULL)
		overlay->first_unknown = copy;
	MemoryContextSwitchTo(context);
}

static ChangedRow *
changed_row_make(Overlay *overlay, Fingerprint key, const RowVersion *today)
{
	ChangedRow *row =
		MemoryContextAlloc(log_entry(overlay->sim, overlay->log_seen)->context, sizeof(ChangedRow));
	bool found;
	KeyChain *chain = hash_search(overlay->chains, &key, HASH_ENTER, &found);

	*row = (ChangedRow){today, today, 0, chain, found ? chain->latest : NULL};
	return chain->latest = row;
}

/* An insertion takes the place of a deleted row with its key, so that the two can cancel. */
static void
edit_row(Overlay *overlay, Fingerprint key, const RowVersion *before, const RowVersion *after)
{
	bool is_live = before && before->position == LIVE_ROW;
	ChangedRow *row = is_live ? NULL : rows_with_key(overlay, key);

	while (row && (before ? !row->present || row->present->position != before->position
	                      : row->present != NULL))
		row = row->same_key;

	bool is_first = row == NULL;

	if (is_first)
		row = changed_row_make(overlay, key, before);
	add_edit(overlay,
	         (Edit){.row = row, .is_first = is_first, .before = row->present, .after = after});
	row->present = after;
}

/* NULL if the scan does not show the row. */
static const RowVersion *
as_scanned(Mapping *mapping, const LogEntry *entry, const RowVersion *version)
{
	if (version == NULL || !mapping_shows(mapping, version->row))
		return NULL;
	if (mapping->source == NULL)
		return version;

	MemoryContext context = MemoryContextSwitchTo(entry->context);

	version = row_version_make(mapping_arrange(mapping, version->row), version->position);
	MemoryContextSwitchTo(context);
	return version;
}

static void
apply_known(Overlay *overlay, Mapping *mapping, const LogEntry *entry)
{
	const RowVersion *before = as_scanned(mapping, entry, entry->before);
	const RowVersion *after = as_scanned(mapping, entry, entry->after);
	Fingerprint old_key = before ? key_of(overlay, before->row) : (Fingerprint){0, 0};
	Fingerprint new_key = after ? key_of(overlay, after->row) : (Fingerprint){0, 0};

	if (before && after && fingerprint_equal(old_key, new_key))
	{
		edit_row(overlay, old_key, before, after);
		return;
	}
	if (before)
		edit_row(overlay, old_key, before, NULL);
	if (after)
		edit_row(overlay, new_key, NULL, after);
}

static void
apply_unknown(Overlay *overlay, Mapping *mapping, const LogEntry *entry)
{
	MemoryContext context = MemoryContextSwitchTo(entry->context);
	Bitmapset *columns = NULL;

	if (!entry->before || !entry->after ||
	    mapping_sees_update(mapping, entry->before->row, entry->after->row, &columns))
		add_edit(overlay, (Edit){.columns = columns});
	MemoryContextSwitchTo(context);
}

List *
overlay_edits(Overlay *overlay)
{
	for (; overlay->log_seen < list_length(overlay->sim->log); overlay->log_seen++)
	{
		const LogEntry *entry = log_entry(overlay->sim, overlay->log_seen);
		Mapping *mapping = mapping_of(overlay->scan, entry->target->table);
		Sight sight = entry->before ? mapping->removals : mapping->insertions;

		CHECK_FOR_INTERRUPTS();
		if (sight == SIGHT_EXACT)
			apply_known(overlay, mapping, entry);
		else if (sight == SIGHT_UNKNOWN)
			apply_unknown(overlay, mapping, entry);
	}
	return overlay->edits;
}

static void
undo_edit(Overlay *overlay, const Edit *edit)
{
	ChangedRow *row = edit->row;

	if (row)
		row->present = edit->before;
	if (edit == overlay->first_unknown)
		overlay->first_unknown = NULL;
	if (!edit->is_first)
		return;
	overlay->rows = list_delete_last(overlay->rows);
	if ((row->chain->latest = row->same_key) == NULL)
		(void) hash_search(overlay->chains, &row->chain->key, HASH_REMOVE, NULL);
}

void
overlay_rewind(Overlay *overlay, int position)
{
	if (overlay->log_seen <= position)
		return;
	overlay->log_seen = position;
	while (overlay->edits != NIL && ((Edit *) llast(overlay->edits))->position >= position)
	{
		undo_edit(overlay, llast(overlay->edits));
		overlay->edits = list_delete_last(overlay->edits);
	}
	foreach_ptr (RowIndex, index, overlay->indexes)
		row_index_rewind(index);
	foreach_ptr (ProjectedOverlay, projection, overlay->projections)
		projection_rewind(projection);
}

static const Row *
row_or_null(const RowVersion *version)
{
	return version ? &version->row : NULL;
}

void
simulation_changed_rows(Simulation *sim, Oid relid, bool with_children, RowChangeSink sink,
                        void *arg)
{
	Overlay *overlay = overlay_of(sim, relid, with_children);

	overlay_require_known(overlay, "The query");
	foreach_ptr (ChangedRow, row, overlay->rows)
		if (row->today && row->present
		        ? row_differences(overlay->desc, row->today->row, row->present->row) != NULL
		        : row->today != row->present)
			sink(row_or_null(row->today), row_or_null(row->present), arg);
}
