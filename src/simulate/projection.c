/* What an overlay's edits amount to for a reader of only some of its columns. */
#include "postgres.h"

#include "miscadmin.h"

#include "common/compat.h"
#include "simulate/log.h"
#include "simulate/projection.h"

struct ProjectedOverlay
{
	Overlay *overlay;
	Bitmapset *columns;
	Bitmapset *unread;
	List *changes; /* ProjectedChange, after each edit */
};

static const ProjectedChange no_change;

ProjectedOverlay *
projection_of(Overlay *overlay, const Bitmapset *columns)
{
	foreach_ptr (ProjectedOverlay, known, overlay->projections)
		if (bms_equal(known->columns, columns))
			return known;

	MemoryContext context = MemoryContextSwitchTo(overlay->sim->context);
	ProjectedOverlay *projection = palloc0(sizeof(ProjectedOverlay));

	projection->overlay = overlay;
	projection->columns = bms_copy(columns);
	projection->unread = bms_del_members(bms_add_range(NULL, 1, overlay->desc->natts), columns);
	overlay->projections = lappend(overlay->projections, projection);
	MemoryContextSwitchTo(context);
	return projection;
}

static Fingerprint
version_print(ProjectedOverlay *projection, const RowVersion *version)
{
	return version
	           ? fingerprint_of_row(projection->overlay->printer, version->row, projection->unread)
	           : (Fingerprint){0, 0};
}

static void
add_known_edit(ProjectedOverlay *projection, ProjectedChange *change, const Edit *edit)
{
	const RowVersion *today = edit->row->today;
	Fingerprint difference = fingerprint_subtract(version_print(projection, edit->after),
	                                              version_print(projection, edit->before));

	if (fingerprint_is_zero(difference))
		return;
	change->bag = fingerprint_add(change->bag, difference);
	change->sequence = fingerprint_add(
		fingerprint_stir(change->sequence),
		fingerprint_add(difference,
	                    today ? fingerprint_of_row(projection->overlay->printer, today->row, NULL)
	                          : (Fingerprint){0, 0}));
	if (today == NULL)
		change->inserted = true;
	else if (edit->after == NULL)
		change->deleted = true;
	else
		change->updated =
			bms_add_members(bms_int_members(row_differences(projection->overlay->desc, today->row,
		                                                    edit->after->row),
		                                    projection->columns),
		                    change->updated);
}

static const ProjectedChange *
last_change(ProjectedOverlay *projection)
{
	return projection->changes ? llast(projection->changes) : &no_change;
}

const ProjectedChange *
projection_change(ProjectedOverlay *projection)
{
	Simulation *sim = projection->overlay->sim;
	List *edits = overlay_edits(projection->overlay);

	while (list_length(projection->changes) < list_length(edits))
	{
		const Edit *edit = list_nth(edits, list_length(projection->changes));
		const LogEntry *entry = log_entry(sim, edit->position);
		MemoryContext context = MemoryContextSwitchTo(entry->context);
		ProjectedChange *change = palloc(sizeof(ProjectedChange));

		CHECK_FOR_INTERRUPTS();
		*change = *last_change(projection);
		if (edit->row)
			add_known_edit(projection, change, edit);
		else if (edit->columns == NULL || bms_overlap(edit->columns, projection->columns))
			change->unknown = entry->target->table->relid;
		MemoryContextSwitchTo(sim->context);
		projection->changes = lappend(projection->changes, change);
		MemoryContextSwitchTo(context);
	}
	return last_change(projection);
}

void
projection_rewind(ProjectedOverlay *projection)
{
	while (list_length(projection->changes) > list_length(projection->overlay->edits))
		projection->changes = list_delete_last(projection->changes);
}

static void
refuse_unknown(Overlay *overlay, Oid changed, const char *subject)
{
	give_up(doubt_make(
		NULL, "%s reads %s, and the model does not say how that changes when a step changes %s.",
		subject, relation_label(overlay->scan->relid), relation_label(changed)));
}

void
projection_require_known(ProjectedOverlay *projection, const char *subject)
{
	Oid changed = projection_change(projection)->unknown;

	if (OidIsValid(changed))
		refuse_unknown(projection->overlay, changed, subject);
}

void
overlay_require_known(Overlay *overlay, const char *subject)
{
	(void) overlay_edits(overlay);
	if (overlay->first_unknown)
		refuse_unknown(
			overlay,
			log_entry(overlay->sim, overlay->first_unknown->position)->target->table->relid,
			subject);
}
