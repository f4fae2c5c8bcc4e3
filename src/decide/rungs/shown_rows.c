/*
 * The rungs for reports that are decided by their present result: under a LIMIT only a change near
 * the rows shown matters, a wide join's minimum moves only for a value below today's, and a few
 * pending rows may be unable to change which groups are shown.
 */
#include "postgres.h"

#include "datalog/formula.h"
#include "datalog/term.h"
#include "decide/counting.h"
#include "decide/questions/rows.h"
#include "decide/rungs/rungs.h"
#include "decide/summaries.h"

/* Reading a longer result costs more than aiming at its rows saves. */
#define MAX_ROWS_SHOWN 1000

static bool
shows_few_rows(const Report *report)
{
	int64 limit = result_row_limit(report->query);

	return report->touches != NIL && limit > 0 && limit <= MAX_ROWS_SHOWN;
}

bool
depends_on_shown_rows(const Inquiry *inquiry)
{
	const Report *report = inquiry->check->report;

	return report->summaries != NIL || (inquiry->question->about_result && shows_few_rows(report));
}

/* The changes to a row that is shown today, rather than to any that might take its place. */
static List *
changes_to_shown_rows(Check *check)
{
	const TodaysResult *result = result_today_by_groups(check);
	Bitmapset *columns = bms_add_range(NULL, 0, result->desc->natts - 1);
	List *goals = NIL;

	foreach_ptr (Rule, change, check->report->touches)
	{
		Atom *row = result_atom(result, result->rows);
		Formula *matches = formula_resolve_unknown(
			result_matches(list_delete_first(atom_variables(row)), change->head, columns), true);

		if (matches->kind != FORMULA_TRUE)
			goals = lappend(goals, rule_make(NIL, lappend(list_copy(change->atoms), row),
			                                 formula_and(change->where, matches)));
	}
	return goals;
}

static void
aim_at_shown_rows(Inquiry *inquiry)
{
	Inquiry aimed = *inquiry;

	aimed.goals = changes_to_shown_rows(inquiry->check);
	aimed.precision = PRECISION_SAMPLE;
	if (aimed.goals == NIL)
		return;
	(inquiry->check->slice->has_updates ? try_unfolding : try_shallow_envelope)(&aimed);
	inquiry->derivations = aimed.derivations;
	inquiry->method = aimed.method;
	if (aimed.finding == FOUND_WITNESS)
		inquiry->finding = FOUND_WITNESS;
}

void
try_shown_rows(void *arg)
{
	Inquiry *inquiry = arg;
	Check *check = inquiry->check;

	/* Running a large report, or unfolding, is wasted if no change can reach any of its rows. */
	if ((reads_large_table(check) || check->slice->has_updates) &&
	    !has_candidate(check, without_summaries(check, inquiry->goals), first_depth(check)))
	{
		inquiry->finding = FOUND_NO_CANDIDATE;
		return;
	}
	compute_summaries(check);
	if (inquiry->question->about_result && shows_few_rows(check->report))
		aim_at_shown_rows(inquiry);
}

bool
may_be_settled_by_counting(const Inquiry *inquiry)
{
	return !inquiry->question->exact && inquiry->question->about_result &&
	       counting_applies(inquiry->check);
}

void
try_counting(void *arg)
{
	Inquiry *inquiry = arg;

	if (!counting_proves_result(inquiry->check))
		return;
	inquiry->method = "counting";
	inquiry->finding = FOUND_NO_CANDIDATE;
}
