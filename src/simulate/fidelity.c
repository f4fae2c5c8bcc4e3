/* Refusing to simulate what could come out otherwise in the database. */
#include "postgres.h"

#include "utils/rls.h"

#include "common/compat.h"
#include "simulate/fidelity.h"

void
fidelity_prepare(Simulation *sim, Dependencies *dependencies)
{
	foreach_ptr (TableRead, read, dependencies->reads)
		(void) overlay_of(sim, read->relid, read->with_children);
}

static void
require_sight(Simulation *sim, Dependencies *dependencies, const char *subject)
{
	if (dependencies->blind_spot && sim->log != NIL)
		give_up(doubt_make("Use a view, or a SQL function whose body can be seen.",
		                   "%s uses %s, which may read tables that a step changes.", subject,
		                   dependencies->blind_spot));
}

static void
require_no_side_effects(Dependencies *dependencies, const char *subject)
{
	if (dependencies->volatile_call)
		give_up(doubt_make(NULL, "%s uses %s, which is volatile.", subject,
		                   dependencies->volatile_call));
}

/* What is evaluated now is one real outcome, but a later one may differ. */
static void
note_other_outcomes(Simulation *sim, Dependencies *dependencies, const char *subject)
{
	if (dependencies->reads_clock || dependencies->domain_reads_clock)
		simulation_note_gap(sim, doubt_over_clock(subject));
	else if (dependencies->blind_spot)
		simulation_note_gap(sim, doubt_make("Use a view, or a SQL function whose body can be seen.",
		                                    "%s uses %s, which may give another result later.",
		                                    subject, dependencies->blind_spot));
}

static void
require_unchanged(Simulation *sim, TableRead *read, const char *subject)
{
	if (overlay_edits(overlay_of(sim, read->relid, read->with_children)) == NIL)
		return;

	const char *how = read->through         ? psprintf(" through %s", read->through)
	                  : read->plain_columns ? ""
	                                        : " with a system column or TABLESAMPLE";

	give_up(doubt_make(read->through ? "Read the table directly." : NULL,
	                   "%s reads %s%s, where the effect of a step cannot be shown.", subject,
	                   relation_label(read->relid), how));
}

void
fidelity_require_live(Simulation *sim, Dependencies *dependencies, const char *subject)
{
	require_no_side_effects(dependencies, subject);
	require_sight(sim, dependencies, subject);
	note_other_outcomes(sim, dependencies, subject);
	foreach_ptr (TableRead, read, dependencies->reads)
		require_unchanged(sim, read, subject);
}

static void
refuse_row_security(Oid relid)
{
	give_up(doubt_make("Run the check as a role that sees every row.",
	                   "Row security may hide rows of %s.", relation_label(relid)));
}

void
fidelity_require_all_rows(Oid relid)
{
	if (check_enable_rls(relid, InvalidOid, true) == RLS_ENABLED)
		refuse_row_security(relid);
}

static Use
highest_safe_use(Accuracy accuracy)
{
	return accuracy == ACCURACY_NONE        ? USE_NONE
	       : accuracy == ACCURACY_ARBITRARY ? USE_SHOWN
	       : accuracy == ACCURACY_DISTINCT  ? USE_MATCHED
	                                        : USE_ANY;
}

void
fidelity_require_column(Target *target, AttrNumber column, Use use, const char *subject)
{
	Accuracy accuracy = target_accuracy(target, column);
	Table *table = target->table;

	if (use == USE_NONE || accuracy == ACCURACY_EXACT)
		return;

	Doubt *doubt = doubt_make(
		"Give the column a value in the write.", "%s depends on column \"%s\" of %s, %s.", subject,
		NameStr(TupleDescAttr(table->desc, column - 1)->attname), relation_label(table->relid),
		accuracy == ACCURACY_NONE ? "which a trigger may set"
								  : "whose default cannot be known in advance");

	if (use > highest_safe_use(accuracy))
		give_up(doubt);
	if (use == USE_SHOWN)
		simulation_note_gap(target->sim, doubt);
	else
		simulation_note_doubt(target->sim, doubt);
}

static void
require_accurate_columns(Reading *reading, Source *source, Target *target)
{
	Mapping *mapping = mapping_of(source->overlay->scan, target->table);

	if (mapping->insertions == SIGHT_NONE && mapping->removals == SIGHT_NONE)
		return;
	for (int column = 1; column <= target->table->desc->natts; column++)
		if (target_accuracy(target, column) != ACCURACY_EXACT)
			fidelity_require_column(target, column,
			                        bms_is_member(column, mapping->deciding)
			                            ? USE_ANY
			                            : scan_use(source->usage, mapping_column(mapping, column)),
			                        reading->subject);
}

void
fidelity_require_accuracy(Reading *reading)
{
	foreach_ptr (Target, target, reading->sim->targets)
		foreach_ptr (Source, source, target->accuracy ? reading->sources : NIL)
			require_accurate_columns(reading, source, target);
}

void
fidelity_require(Reading *reading)
{
	Simulation *sim = reading->sim;

	if (OidIsValid(reading->filtered))
		refuse_row_security(reading->filtered);
	require_no_side_effects(reading->dependencies, reading->subject);
	require_sight(sim, reading->dependencies, reading->subject);
	foreach_ptr (TableRead, read, reading->dependencies->reads)
		if (read->through || !read->plain_columns)
			require_unchanged(sim, read, reading->subject);
	foreach_ptr (Source, source, reading->sources)
	{
		if (source->spliced || overlay_edits(source->overlay) != NIL)
			fidelity_require_all_rows(source->overlay->scan->relid);
		projection_require_known(source->projection, reading->subject);
	}
	fidelity_require_accuracy(reading);
	if (reading->is_report)
		return;
	/* A function body, which cannot be shown the clock of a step that has waited. */
	if (reading->dependencies->reads_clock && sim->current && sim->current->step.waits)
		give_up(doubt_over_clock(reading->subject));
	note_other_outcomes(sim, reading->dependencies, reading->subject);
	if (reading->usage.order_matters)
		simulation_note_gap(
			sim, doubt_make(NULL, "%s may depend on the order of rows.", reading->subject));
}
