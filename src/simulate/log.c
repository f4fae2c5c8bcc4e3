/* The log of changes to single rows. */
#include "postgres.h"

#include "utils/memutils.h"

#include "common/compat.h"
#include "common/settings.h"
#include "simulate/log.h"

Fingerprint
log_fingerprint(Simulation *sim)
{
	return sim->log ? ((LogEntry *) llast(sim->log))->state : (Fingerprint){0, 0};
}

static Fingerprint
version_print(Target *target, const RowVersion *version)
{
	return version ? fingerprint_of_row(target->printer, version->row, target->irrelevant)
	               : (Fingerprint){0, 0};
}

static const Accuracy *
worse_of(const Accuracy *a, const Accuracy *b, int width)
{
	if (a == NULL || b == NULL || a == b)
		return a ? a : b;

	Accuracy *worse = palloc(sizeof(Accuracy) * width);

	for (int i = 0; i < width; i++)
		worse[i] = Max(a[i], b[i]);
	return worse;
}

void
log_append(Target *target, const RowVersion *before, const Row *after, const Accuracy *accuracy)
{
	Simulation *sim = target->sim;
	Event *event = sim->current;
	TupleDesc desc = target->table->desc;

	if (list_length(sim->log) >= mdbp_max_facts)
		give_up(doubt_over_budget("mdbp.max_facts", mdbp_max_facts));
	if (event->context == NULL)
		event->context = AllocSetContextCreate(sim->context, "mdbp rows", ALLOCSET_SMALL_SIZES);

	MemoryContext context = MemoryContextSwitchTo(event->context);
	LogEntry *entry = palloc0(sizeof(LogEntry));

	entry->target = target;
	entry->before = before;
	entry->after = after ? row_version_make(row_copy(desc, *after), list_length(sim->log)) : NULL;
	entry->context = event->context;
	entry->former_accuracy = target->accuracy;
	accuracy = worse_of(target->accuracy, accuracy, desc->natts);

	MemoryContextSwitchTo(context);
	entry->state = fingerprint_add(
		log_fingerprint(sim),
		fingerprint_subtract(version_print(target, entry->after), version_print(target, before)));

	MemoryContextSwitchTo(sim->context);
	sim->log = lappend(sim->log, entry);
	target->accuracy = accuracy;
	MemoryContextSwitchTo(context);
}

void
log_rewind(Simulation *sim, int length)
{
	if (list_length(sim->log) <= length)
		return;
	foreach_ptr (Overlay, overlay, sim->overlays)
		overlay_rewind(overlay, length);
	while (list_length(sim->log) > length)
	{
		LogEntry *entry = llast(sim->log);

		entry->target->accuracy = entry->former_accuracy;
		sim->log = list_delete_last(sim->log);
	}
}
