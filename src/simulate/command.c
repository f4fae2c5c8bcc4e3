/* The changes that one SQL command makes to single rows, each with its constraints. */
#include "postgres.h"

#include "miscadmin.h"

#include "common/compat.h"
#include "simulate/command.h"
#include "simulate/fidelity.h"
#include "simulate/log.h"

static void
require_plain_target(Modification *modification)
{
	Target *target = modification->target;
	Defaults *defaults = modification->defaults;

	if (modification->hazard)
		give_up(modification->hazard);
	if (defaults && bms_overlap(target->checked, defaults->invented))
		give_up(modification->unforeseen);
	if (defaults && bms_overlap(target->checked, defaults->placeholders))
		simulation_note_gap(target->sim, modification->unforeseen);
	/* The fingerprint of a state does not tell what a trigger has set. */
	if (!bms_is_subset(modification->altered, target->irrelevant))
		simulation_note_gap(target->sim, modification->unforeseen);
	fidelity_require_all_rows(target->table->relid);
	if (!modification->of_instance)
		overlay_require_known(target->overlay, "A write");
}

Command
command_begin(Modification *modification)
{
	Simulation *sim = modification->target->sim;

	require_plain_target(modification);
	return (Command){sim, list_length(sim->log), NIL};
}

static void
log_change(Command *command, Modification *modification, const RowVersion *before, const Row *after)
{
	log_append(modification->target, before, after, modification->accuracy);
	MemoryContext context = MemoryContextSwitchTo(command->sim->scratch);

	command->modifications = lappend(command->modifications, modification);
	MemoryContextSwitchTo(context);
}

/* For a constraint that does not limit the model: whether the step goes on in spite of it. */
static bool
tolerate_violation(Simulation *sim)
{
	if (sim->enforces_references)
		simulation_note_gap(sim, doubt_make(NULL, "A step would violate a constraint."));
	sim->current->realistic = false;
	return !sim->enforces_references;
}

static bool
violation_matters(Simulation *sim)
{
	return sim->enforces_references || sim->current->realistic;
}

bool
modification_accepts(Modification *modification, Row row)
{
	Target *target = modification->target;

	if (target->table->checks == NIL)
		return true;
	fidelity_require_live(target->sim, target->dependencies, "A constraint of a written table");
	if (calculation_holds(target->accepts, row, true))
		return true;
	if (modification->altered)
		simulation_note_gap(target->sim, modification->unforeseen);
	return false;
}

static bool
finds_partition(Target *target, Row row)
{
	return target->has_partition == NULL || calculation_holds(target->has_partition, row, false) ||
	       tolerate_violation(target->sim);
}

/* Notes what a row that collides could have done in another execution. */
static void
note_collision(Command *command, Modification *modification, const UniqueTest *test, Row row,
               const RowVersion *other)
{
	Target *target = modification->target;
	Bitmapset *placeholders = modification->defaults->placeholders;

	if (test->has_unknown)
		give_up(modification->unforeseen);
	if (test->has_placeholder)
		simulation_note_gap(command->sim, modification->unforeseen);
	if (other->position >= command->first_position &&
	    !bms_is_subset(row_differences(target->table->desc, row, other->row), placeholders))
		simulation_note_gap(
			command->sim,
			doubt_make(NULL, "A write to %s has rows that collide, and either may be kept.",
		               relation_label(target->table->relid)));
}

/* A value that is given may meet one that another write left to a sequence. */
static void
note_inexact_rivals(Target *target, const UniqueTest *test)
{
	foreach_member (column, target->accuracy && !test->has_fresh ? test->columns : NULL)
		if (target_accuracy(target, column) != ACCURACY_EXACT)
			simulation_note_gap(
				target->sim,
				doubt_make(
					"Give the column a value in the write.",
					"Whether %s takes a row depends on a default that cannot be known in advance.",
					relation_label(target->table->relid)));
}

static bool
collides_on(Command *command, Modification *modification, const UniqueTest *test, Row row)
{
	List *others = row_index_find(test->index, row, 1);

	if (others != NIL)
		note_collision(command, modification, test, row, linitial(others));
	if (test == modification->identity)
		return others != NIL;
	if (test->has_placeholder && !test->has_fresh)
		simulation_note_gap(command->sim, modification->unforeseen);
	note_inexact_rivals(modification->target, test);
	return others != NIL;
}

static bool
collides(Command *command, Modification *modification, Row row)
{
	UniqueTest *identity = modification->identity;

	foreach_ptr (UniqueTest, test, modification->unique_tests)
	{
		if (collides_on(command, modification, test, row))
			return true;
		if (test->stops_identical && row_index_covers(test->index, row))
			identity = NULL;
	}
	return identity && collides_on(command, modification, identity, row);
}

Insertion
command_insert(Command *command, Modification *modification, Row row)
{
	if (!modification_accepts(modification, row) || !finds_partition(modification->target, row))
		return ROW_REFUSED;
	if (collides(command, modification, row))
		return ROW_COLLIDES;
	log_change(command, modification, NULL, &row);
	return ROW_INSERTED;
}

bool
key_is_taken(const UniqueKey *key, TupleDesc desc, Row row, const RowVersion *old)
{
	foreach_ptr (RowVersion, other, row_index_find(key->index, row, old ? 2 : 1))
		if (old == NULL || row_differences(desc, other->row, old->row) != NULL)
			return true;
	return false;
}

typedef struct StartCheck
{
	Target *target;
	Row row;
	bool passes;
} StartCheck;

static void
check_started_row(void *arg)
{
	StartCheck *check = arg;
	Target *target = check->target;
	bool passes = target->dependencies->volatile_call != NULL ||
	              calculation_holds(target->accepts, check->row, true);

	foreach_ptr (UniqueKey, key, target->keys)
		passes = passes && !key_is_taken(key, target->table->desc, check->row, NULL);
	check->passes = passes;
}

/* The model lets an instance start with any input, if it is a row of its own in its relation. */
bool
command_start(Command *command, Modification *modification, Row row)
{
	Target *target = modification->target;
	StartCheck check = {target, row, !violation_matters(command->sim)};

	if ((target->shows && !calculation_holds(target->shows, row, false)) ||
	    row_index_find(row_index_on(target->overlay, target->overlay->scan->key), row, 1) != NIL)
		return false;
	if (!check.passes)
		(void) simulation_attempt(command->sim, check_started_row, &check);
	if (!(check.passes || tolerate_violation(command->sim)) || !finds_partition(target, row))
		return false;
	log_change(command, modification, NULL, &row);
	return true;
}

/* A scan hides a replaced row by its key, and so would hide any other that has the same. */
static void
require_own_key(Target *target, const RowVersion *old)
{
	const ScannedRelation *scan = target->overlay->scan;

	if (old->position == LIVE_ROW && scan->key != NIL && !scan->key_is_enforced &&
	    list_length(row_index_find(row_index_on(target->overlay, scan->key), old->row, 2)) != 1)
		give_up(doubt_over_shared_ids());
}

/* A start is not held to the checks, and then neither are the later versions of its row. */
static bool
accepts_update(Modification *modification, const RowVersion *old, Row row)
{
	Target *target = modification->target;

	if (old->position != LIVE_ROW && !target->sim->current->realistic &&
	    !calculation_holds(target->accepts, old->row, true))
		return tolerate_violation(target->sim);
	return modification_accepts(modification, row);
}

bool
command_update(Command *command, Modification *modification, const RowVersion *old, Row row)
{
	Target *target = modification->target;
	TupleDesc desc = target->table->desc;

	target_generate(target, row);

	Bitmapset *changed = row_differences(desc, old->row, row);

	if (!accepts_update(modification, old, row) || !finds_partition(target, row))
		return false;
	foreach_ptr (UniqueKey, key, target->keys)
	{
		if (!bms_overlap(key->columns, changed))
			continue;
		foreach_member (column, key->columns)
			fidelity_require_column(target, column, USE_MATCHED, "A unique key");
		if (key_is_taken(key, desc, row, old))
			return false;
	}
	if (changed == NULL && modification->altered == NULL)
		return true;
	require_own_key(target, old);
	log_change(command, modification, old,
	           target->shows && !calculation_holds(target->shows, row, false) ? NULL : &row);
	return true;
}

void
command_delete(Command *command, Modification *modification, const RowVersion *old)
{
	require_own_key(modification->target, old);
	log_change(command, modification, old, NULL);
}

static bool
follow_cascade(Command *command, const CascadeAction *cascade, Row deleted)
{
	Modification *modification = cascade->modification;
	Target *target = modification->target;

	overlay_require_known(cascade->link->other, "A cascade");
	fidelity_require_all_rows(target->table->relid);
	foreach_int (column, cascade->link->other_columns)
		fidelity_require_column(target, column, USE_MATCHED, "A cascade");

	List *rows = link_follow(cascade->link, deleted, ALL_ROWS);

	if (rows != NIL)
		require_plain_target(modification);
	foreach_ptr (RowVersion, old, rows)
	{
		Row row = row_duplicate(old->row, target->table->desc->natts);

		CHECK_FOR_INTERRUPTS();
		foreach_int (column, modification->columns)
			row.nulls[column - 1] = true;
		if (modification->command == CMD_DELETE)
			command_delete(command, modification, old);
		else if (!command_update(command, modification, old, row))
			return false;
	}
	return true;
}

static bool
link_changes(const Link *link, const LogEntry *entry)
{
	return !entry->before || !entry->after ||
	       bms_overlap(row_differences(link->desc, entry->before->row, entry->after->row),
	                   column_set(link->columns));
}

static bool
references_hold(const Modification *modification, const LogEntry *entry)
{
	foreach_ptr (Link, link, entry->after ? modification->referenced : NIL)
		if (link_changes(link, entry) && !link_is_null(link, entry->after->row) &&
		    link_follow(link, entry->after->row, 1) == NIL)
			return false;
	foreach_ptr (Link, link, modification->referencing)
		if (link_changes(link, entry) && link_follow(link, entry->before->row, 1) != NIL)
			return false;
	return true;
}

bool
command_finish(Command *command)
{
	Simulation *sim = command->sim;
	Reading *report = NULL;

	/* The list grows as it is read. */
	for (int i = 0; i < list_length(command->modifications); i++)
		foreach_ptr (CascadeAction, cascade,
		             ((Modification *) list_nth(command->modifications, i))->cascades)
			if (!follow_cascade(command, cascade,
			                    log_entry(sim, command->first_position + i)->before->row))
				return false;
	foreach_ptr (Modification, modification, command->modifications)
	{
		LogEntry *entry =
			log_entry(sim, command->first_position + foreach_current_index(modification));

		if (violation_matters(sim) && !references_hold(modification, entry) &&
		    !tolerate_violation(sim))
			return false;
		report = report ? report : modification->report;
	}

	/* No state after this could be judged, and a judge that reads changed rows would not notice. */
	if (report)
		fidelity_require_accuracy(report);
	return true;
}
