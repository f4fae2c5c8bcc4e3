/* Refusing to evaluate on paper what could come out otherwise in the database. */
#include "postgres.h"

#include "utils/rls.h"

#include "common/compat.h"
#include "simulate/fidelity.h"
#include "simulate/target.h"

static void
prepare_overlays(Simulation *sim, Dependencies *dependencies)
{
	if (dependencies)
		foreach_ptr (TableRead, read, dependencies->reads)
			(void) overlay_of(sim, read->relid, read->with_children);
}

void
fidelity_prepare(Simulation *sim, Dependencies *dependencies)
{
	prepare_overlays(sim, dependencies);
	foreach_ptr (TableRead, read, dependencies->reads)
		foreach_ptr (Net, net, sim->model->nets)
			if (net->relid == read->relid)
				prepare_overlays(sim, marking_of(sim, net)->beneath);
}

/* Whether any step has changed anything, leaving aside the instances of one marking (or NULL). */
static bool
simulation_is_changed(Simulation *sim, Marking *except)
{
	foreach_ptr (Marking, marking, sim->markings)
		if (marking != except && marking->active != NIL)
			return true;
	return sim->rows != NIL;
}

static void
require_sight(Simulation *sim, Dependencies *dependencies, const char *subject, Marking *except)
{
	if (dependencies->blind_spot && simulation_is_changed(sim, except))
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
require_unchanged(Simulation *sim, TableRead *read, const char *subject, Marking *except)
{
	Overlay *overlay = overlay_of(sim, read->relid, read->with_children);

	foreach_ptr (Tie, tie, overlay_ties(overlay))
		if (tie->kind == TIE_SAME && tie->marking != except)
			fidelity_require_instances(tie->marking);
	if (!overlay_is_changed(overlay, except))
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
	require_sight(sim, dependencies, subject, NULL);
	note_other_outcomes(sim, dependencies, subject);
	foreach_ptr (TableRead, read, dependencies->reads)
		require_unchanged(sim, read, subject, NULL);
}

void
fidelity_require_instances(Marking *marking)
{
	if (marking->beneath == NULL || !simulation_is_changed(marking->sim, marking))
		return;

	char *subject = psprintf("The instances view %s", relation_label(marking->net->relid));

	require_sight(marking->sim, marking->beneath, subject, marking);
	foreach_ptr (TableRead, read, marking->beneath->reads)
		require_unchanged(marking->sim, read, subject, marking);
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
highest_safe_use(Likeness likeness)
{
	return likeness == LIKENESS_ARBITRARY ? USE_SHOWN
	       : likeness == LIKENESS_UNIQUE  ? USE_MATCHED
	                                      : USE_ANY;
}

/* What the scan does with a column of the table that feeds it. */
static Use
fed_use(Source *source, Feed *feed, AttrNumber column)
{
	if (bms_is_member(column, feed->filter_columns))
		return USE_ANY;
	if (feed->source == NULL)
		return scan_use(source->usage, column);
	for (int i = 0; i < source->overlay->desc->natts; i++)
		if (feed->source[i] == column)
			return scan_use(source->usage, i + 1);
	return USE_NONE;
}

static void
require_real_defaults(Reading *reading, Source *source, Feed *feed)
{
	Simulation *sim = reading->sim;
	Target *target = target_if_written(sim, feed->relid);

	if (target == NULL)
		return;
	foreach_member (column, target->placeholders)
	{
		Use use = fed_use(source, feed, column);

		if (use == USE_NONE)
			continue;

		Doubt *doubt = doubt_make(
			"Give the column a value in the write.",
			"%s depends on column \"%s\" of %s, whose default cannot be known in advance.",
			reading->subject, NameStr(TupleDescAttr(target->table->desc, column - 1)->attname),
			relation_label(feed->relid));

		if (use > highest_safe_use(target->likeness[column - 1]))
			give_up(doubt);
		if (use == USE_SHOWN)
			simulation_note_gap(sim, doubt);
		else
			simulation_note_doubt(sim, doubt);
		sim->placeholder_read = true;
	}
}

void
fidelity_require_defaults(Reading *reading)
{
	foreach_ptr (Source, source, reading->sources)
		foreach_ptr (Feed, feed, source->overlay->feeds)
			require_real_defaults(reading, source, feed);
}

static bool
has_running_instance(Marking *marking)
{
	foreach_ptr (TrackedInstance, tracked, marking->active)
		if (tracked->instance.starter == NULL)
			return true;
	return false;
}

static bool
reads_altered_column(Source *source, Tie *tie)
{
	foreach_member (column, tie->marking->altered)
		if (scan_use(source->usage, tie_column(source->overlay, tie, column)) != USE_NONE ||
		    (tie->feed && bms_is_member(column, tie->feed->filter_columns)))
			return true;
	return false;
}

static void
require_plain_instances(Reading *reading, Source *source)
{
	int changing = 0;

	foreach_ptr (Tie, tie, overlay_ties(source->overlay))
		changing += has_running_instance(tie->marking);

	foreach_ptr (Tie, tie, overlay_ties(source->overlay))
	{
		if (tie->kind == TIE_SAME)
			fidelity_require_instances(tie->marking);
		if (tie->marking->active == NIL)
			continue;

		bool sees_moves = source_reads_places(source, tie) && has_running_instance(tie->marking);

		if (tie->kind == TIE_BENEATH || reads_altered_column(source, tie) ||
		    (sees_moves && (tie->kind == TIE_RELATIVE || changing > 1)))
			give_up(doubt_make(NULL,
			                   "%s reads %s, and the model does not say how that changes when an "
			                   "instance in %s starts or moves.",
			                   reading->subject, relation_label(source->overlay->relid),
			                   relation_label(tie->marking->net->relid)));
	}
}

void
fidelity_require(Reading *reading)
{
	Simulation *sim = reading->sim;

	if (OidIsValid(reading->filtered))
		refuse_row_security(reading->filtered);
	require_no_side_effects(reading->dependencies, reading->subject);
	require_sight(sim, reading->dependencies, reading->subject, NULL);
	foreach_ptr (TableRead, read, reading->dependencies->reads)
		if (read->through || !read->plain_columns)
			require_unchanged(sim, read, reading->subject, NULL);
	foreach_ptr (Source, source, reading->sources)
	{
		if (source->spliced || overlay_is_changed(source->overlay, NULL))
			fidelity_require_all_rows(source->overlay->relid);
		require_plain_instances(reading, source);
	}
	fidelity_require_defaults(reading);
	if (reading->is_report)
		return;
	note_other_outcomes(sim, reading->dependencies, reading->subject);
	if (reading->order_matters)
		simulation_note_gap(
			sim, doubt_make(NULL, "%s may depend on the order of rows.", reading->subject));
}
