/*
 * Marking each row of a result. The rows join the same programs that give a verdict, so one pass
 * finds those that surely change, and one more those that cannot. Few are left to ask about singly.
 */
#include "postgres.h"

#include "catalog/parse.h"
#include "common/settings.h"
#include "datalog/formula.h"
#include "datalog/term.h"
#include "decide/questions/marker.h"
#include "decide/rungs/rungs.h"

typedef struct CandidateSearch
{
	RowMarker *marker;
	bool *found; /* by row */
} CandidateSearch;

static bool
keep_if_open(TupleTableSlot *row, void *arg)
{
	RowMarker *marker = arg;

	if (marker->marks->outcomes[DatumGetInt64(row->tts_values[0])] == OUTCOME_UNDECIDED)
		rowset_add(marker->open, row->tts_values, row->tts_isnull);
	return true;
}

bool
any_open(RowMarker *marker)
{
	rowset_clear(marker->open);
	rowset_scan(marker->marks->result->rows, keep_if_open, marker);
	return rowset_count(marker->open) > 0;
}

List *
about_rows(const RowMarker *marker, List *rules, const Bitmapset *columns, List *values)
{
	List *goals = NIL;

	foreach_ptr (Rule, rule, rules)
	{
		Atom *row = values ? NULL : result_atom(marker->marks->result, marker->open);
		Formula *matches = result_matches(row ? list_delete_first(atom_variables(row)) : values,
		                                  rule->head, columns);

		goals = lappend(goals, rule_make(row ? list_make1(term_variable(row, 1)) : NIL,
		                                 row ? lappend(list_copy(rule->atoms), row) : rule->atoms,
		                                 formula_and(rule->where, matches)));
	}
	return goals;
}

static bool
note_candidate(const Rule *rule, TupleTableSlot *row, const Bitmapset *open pg_attribute_unused(),
               void *arg)
{
	CandidateSearch *search = arg;
	RowMarker *marker = search->marker;
	bool *found = &search->found[DatumGetInt64(row->tts_values[0])];

	if (!*found && list_length(marker->candidates) < mdbp_max_replay_steps)
	{
		RowCandidate *candidate = palloc(sizeof(RowCandidate));

		*candidate = (RowCandidate){rule, consts_from_row(row)};
		marker->candidates = lappend(marker->candidates, candidate);
	}
	return *found = true;
}

/* Returns whether a deeper envelope might clear more rows. */
static bool
mark_out_of_reach(RowMarker *marker, Depth depth)
{
	Marks *marks = marker->marks;
	CandidateSearch search = {
		marker, palloc_extended(marks->result->count + 1, MCXT_ALLOC_HUGE | MCXT_ALLOC_ZERO)};
	Enumeration enumeration = {
		.check = marker->check,
		.goals = about_rows(marker, marker->check->report->alterations, marker->columns, NIL),
		.depth = depth,
		.sink = note_candidate,
		.arg = &search,
		.assumed = true};

	marker->candidates = NIL;
	marks->doubt = enumerate_candidates(&enumeration);
	for (int64 i = 0; i < marks->result->count && marks->doubt == NULL; i++)
		if (marks->outcomes[i] == OUTCOME_UNDECIDED && !search.found[i])
			marks->outcomes[i] = OUTCOME_STABLE;
	pfree(search.found);
	return enumeration.assumed;
}

static void
mark_in_bulk(RowMarker *marker)
{
	bool only_adds = !marker->check->slice->has_updates;

	mark_certain_changes(marker);
	if (any_open(marker) && (!only_adds || mark_out_of_reach(marker, DEPTH_SHALLOW)) &&
	    any_open(marker))
		mark_out_of_reach(marker, DEPTH_FULL);
	if (any_open(marker))
		mark_by_candidates(marker);
}

static void
mark_rows(RowMarker *marker)
{
	if (marker->check->slice->obstacle == NULL)
		mark_in_bulk(marker);
	if (any_open(marker))
		mark_one_by_one(marker);
	if (!any_open(marker))
		marker->marks->doubt = NULL;
	else if (marker->marks->doubt == NULL)
		marker->marks->doubt = doubt_over_budget("mdbp.max_row_checks", mdbp_max_row_checks);
}

Marks *
check_marks(Check *check)
{
	Marks *marks = palloc0(sizeof(Marks));
	RowMarker marker = {.check = check, .marks = marks};
	const Slice *slice = check->slice;

	check->query = with_group_keys_shown(check->query);
	marks->result = result_today(check);
	marks->outcomes = MemoryContextAllocExtended(CurrentMemoryContext, marks->result->count + 1,
	                                             MCXT_ALLOC_HUGE | MCXT_ALLOC_ZERO);
	marks->doubt =
		slice->changing == NIL || slice->blind ? slice->obstacle : check_compile_somehow(check);
	if (marks->doubt != NULL)
		return marks;
	if (slice->changing == NIL || (check->report->alterations == NIL && slice->obstacle == NULL))
	{
		memset(marks->outcomes, OUTCOME_STABLE, marks->result->count);
		return marks;
	}
	if (marks->result->desc->natts > 0)
		marker.columns = bms_add_range(NULL, 0, marks->result->desc->natts - 1);
	marker.has_key =
		result_key(views_expand(check->query, slice->relations->kept_views), &marker.key);
	marker.open = rowset_create(check->workspace, "open_rows", marks->result->rows->desc);
	mark_rows(&marker);
	return marks;
}
