/* Refusing to evaluate on paper what could come out otherwise in the database. */
#include "postgres.h"

#include "utils/rls.h"

#include "common/compat.h"
#include "simulate/fidelity.h"
#include "simulate/target.h"

static void
prepare_overlays(World *world, Survey *survey)
{
	if (survey)
		foreach_ptr (TableRead, read, survey->reads)
			(void) overlay_of(world, read->relid, read->with_children);
}

void
fidelity_prepare(World *world, Survey *survey)
{
	prepare_overlays(world, survey);
	foreach_ptr (TableRead, read, survey->reads)
		foreach_ptr (Net, net, world->model->nets)
			if (net->relid == read->relid)
				prepare_overlays(world, roster_of(world, net)->beneath);
}

/* Whether any step has changed anything, leaving aside the instances of one roster (or NULL). */
static bool
world_is_changed(World *world, Roster *except)
{
	foreach_ptr (Roster, roster, world->rosters)
		if (roster != except && roster->active != NIL)
			return true;
	return world->rows != NIL;
}

static void
require_sight(World *world, Survey *survey, const char *subject, Roster *except)
{
	if (survey->blind_spot && world_is_changed(world, except))
		give_up(doubt_make("Use a view, or a SQL function whose body can be seen.",
		                   "%s uses %s, which may read tables that a step changes.", subject,
		                   survey->blind_spot));
}

static void
require_no_side_effects(Survey *survey, const char *subject)
{
	if (survey->volatile_call)
		give_up(doubt_make(NULL, "%s uses %s, which is volatile.", subject, survey->volatile_call));
}

/* What is evaluated now is one real outcome, but a later one may differ. */
static void
note_other_outcomes(World *world, Survey *survey, const char *subject)
{
	if (survey->reads_clock || survey->domain_reads_clock)
		world_note_gap(world, doubt_over_clock(subject));
	else if (survey->blind_spot)
		world_note_gap(world, doubt_make("Use a view, or a SQL function whose body can be seen.",
		                                 "%s uses %s, which may give another result later.",
		                                 subject, survey->blind_spot));
}

static void
require_unchanged(World *world, TableRead *read, const char *subject, Roster *except)
{
	Overlay *overlay = overlay_of(world, read->relid, read->with_children);

	foreach_ptr (Tie, tie, overlay_ties(overlay))
		if (tie->kind == TIE_SAME && tie->roster != except)
			fidelity_require_instances(tie->roster);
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
fidelity_require_live(World *world, Survey *survey, const char *subject)
{
	require_no_side_effects(survey, subject);
	require_sight(world, survey, subject, NULL);
	note_other_outcomes(world, survey, subject);
	foreach_ptr (TableRead, read, survey->reads)
		require_unchanged(world, read, subject, NULL);
}

void
fidelity_require_instances(Roster *roster)
{
	if (roster->beneath == NULL || !world_is_changed(roster->world, roster))
		return;

	char *subject = psprintf("The instances view %s", relation_label(roster->net->relid));

	require_sight(roster->world, roster->beneath, subject, roster);
	foreach_ptr (TableRead, read, roster->beneath->reads)
		require_unchanged(roster->world, read, subject, roster);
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
	World *world = reading->world;
	Target *target = target_if_written(world, feed->relid);

	if (target == NULL)
		return;
	foreach_member (column, target->stand_ins)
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
			world_note_gap(world, doubt);
		else
			world_note_doubt(world, doubt);
		world->stand_in_read = true;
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
has_running_member(Roster *roster)
{
	foreach_ptr (Member, member, roster->active)
		if (member->actor.starter == NULL)
			return true;
	return false;
}

static bool
reads_altered_column(Source *source, Tie *tie)
{
	foreach_member (column, tie->roster->altered)
		if (scan_use(source->usage, tie_column(source->overlay, tie, column)) != USE_NONE ||
		    (tie->feed && bms_is_member(column, tie->feed->filter_columns)))
			return true;
	return false;
}

static void
require_plain_instances(Reading *reading, Source *source)
{
	int moving = 0;

	foreach_ptr (Tie, tie, overlay_ties(source->overlay))
		moving += has_running_member(tie->roster);

	foreach_ptr (Tie, tie, overlay_ties(source->overlay))
	{
		if (tie->kind == TIE_SAME)
			fidelity_require_instances(tie->roster);
		if (tie->roster->active == NIL)
			continue;

		bool sees_moves = source_reads_places(source, tie) && has_running_member(tie->roster);

		if (tie->kind == TIE_BENEATH || reads_altered_column(source, tie) ||
		    (sees_moves && (tie->kind == TIE_RELATIVE || moving > 1)))
			give_up(doubt_make(NULL,
			                   "%s reads %s, and the model does not say how that changes when an "
			                   "instance in %s starts or moves.",
			                   reading->subject, relation_label(source->overlay->relid),
			                   relation_label(tie->roster->net->relid)));
	}
}

void
fidelity_require(Reading *reading)
{
	World *world = reading->world;

	if (OidIsValid(reading->filtered))
		refuse_row_security(reading->filtered);
	require_no_side_effects(reading->survey, reading->subject);
	require_sight(world, reading->survey, reading->subject, NULL);
	foreach_ptr (TableRead, read, reading->survey->reads)
		if (read->through || !read->plain_columns)
			require_unchanged(world, read, reading->subject, NULL);
	foreach_ptr (Source, source, reading->sources)
	{
		if (source->spliced || overlay_is_changed(source->overlay, NULL))
			fidelity_require_all_rows(source->overlay->relid);
		require_plain_instances(reading, source);
	}
	fidelity_require_defaults(reading);
	if (reading->is_report)
		return;
	note_other_outcomes(world, reading->survey, reading->subject);
	if (reading->order_matters)
		world_note_gap(world,
		               doubt_make(NULL, "%s may depend on the order of rows.", reading->subject));
}
