/*
 * Marking each row of a result. The rows join the same programs that give a verdict, so one pass
 * finds those that surely change, and one more those that cannot. Few are left to ask about singly.
 */
#include "postgres.h"

#include "catalog/parse.h"
#include "common/settings.h"
#include "datalog/formula.h"
#include "datalog/term.h"
#include "decide/counting.h"
#include "decide/effort.h"
#include "decide/questions/marker.h"
#include "decide/rungs/rungs.h"
#include "decide/summaries.h"

typedef struct CandidateSearch
{
	RowMarker *marker;
	bool *found;     /* by row */
	bool found_more; /* since the open rows were last listed */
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
	search->found_more |= !*found;
	return *found = true;
}

static bool
keep_if_not_found(TupleTableSlot *row, void *arg)
{
	CandidateSearch *search = arg;

	return search->found[DatumGetInt64(row->tts_values[0])] || keep_if_open(row, search->marker);
}

static void
drop_found_rows(void *arg)
{
	CandidateSearch *search = arg;

	if (!search->found_more)
		return;
	search->found_more = false;
	rowset_clear(search->marker->open);
	rowset_scan(search->marker->marks->result->rows, keep_if_not_found, search);
}

/* The rules are asked in turn where that repeats no work, and each only about the rows still left.
 */
static List *
in_batches(const Check *check, List *rules, Depth depth)
{
	List *batches = NIL;

	if (!reads_large_table(check) || (depth != DEPTH_SHALLOW && check->slice->read_by_rules != NIL))
		return list_make1(rules);
	foreach_ptr (Rule, rule, rules)
		batches = lappend(batches, list_make1(rule));
	return batches;
}

/* Adds a candidate for each open row that one of the rules can alter. Sets marks->doubt. */
static bool *
find_candidates(RowMarker *marker, List *rules, Depth depth, bool *assumed)
{
	Marks *marks = marker->marks;
	CandidateSearch search = {
		marker, palloc_extended(marks->result->count + 1, MCXT_ALLOC_HUGE | MCXT_ALLOC_ZERO),
		false};

	marks->doubt = NULL;
	foreach_ptr (List, batch, in_batches(marker->check, rules, depth))
	{
		drop_found_rows(&search);
		if (marks->doubt != NULL || rowset_count(marker->open) == 0)
			break;

		Enumeration enumeration = {.check = marker->check,
		                           .goals = about_rows(marker, batch, marker->columns, NIL),
		                           .depth = depth,
		                           .sink = note_candidate,
		                           .before_rule = drop_found_rows,
		                           .arg = &search,
		                           .assumed = true};

		marks->doubt = enumerate_candidates(&enumeration);
		*assumed |= enumeration.assumed;
	}
	return search.found;
}

/* Returns whether a deeper envelope might clear more rows. */
static bool
mark_out_of_reach(RowMarker *marker, Depth depth)
{
	Marks *marks = marker->marks;
	bool assumed = false;

	marker->candidates = NIL;

	bool *found = find_candidates(marker, marker->check->report->alterations, depth, &assumed);

	for (int64 i = 0; i < marks->result->count && marks->doubt == NULL; i++)
		if (marks->outcomes[i] == OUTCOME_UNDECIDED && !found[i])
			marks->outcomes[i] = OUTCOME_STABLE;
	pfree(found);
	return assumed;
}

/* Under a window or LIMIT any change may alter a row, but a change to its own group surely does. */
static void
prefer_direct_candidates(RowMarker *marker)
{
	List *indirect = marker->candidates;
	Doubt *doubt = marker->marks->doubt;

	marker->candidates = NIL;
	pfree(find_candidates(marker, marker->check->report->touches,
	                      marker->check->slice->has_updates ? DEPTH_ROWS : DEPTH_FULL,
	                      &(bool){false}));
	marker->candidates = list_concat(marker->candidates, indirect);
	marker->marks->doubt = doubt;
}

static bool
mark_stable(TupleTableSlot *row, void *marks)
{
	((Marks *) marks)->outcomes[DatumGetInt64(row->tts_values[0])] = OUTCOME_STABLE;
	return true;
}

static void
mark_by_counting(void *arg)
{
	RowMarker *marker = arg;
	Rule *stable = counting_stable_rows(marker->check);
	Bitmapset *keys = NULL;

	if (stable == NULL)
		return;
	foreach_ptr (Expr, term, stable->head)
		if (!term_has_unknown(term))
			keys = bms_add_member(keys, foreach_current_index(term));

	Rule *rows = linitial(about_rows(marker, list_make1(stable), keys, NIL));

	evaluate_rule(&(Evaluation){.workspace = marker->check->workspace},
	              rule_with(rows, rows->atoms, formula_resolve_unknown(rows->where, false)), 0,
	              mark_stable, marker->marks);
}

static void
mark_in_bulk(RowMarker *marker)
{
	bool only_adds = !marker->check->slice->has_updates;

	mark_certain_changes(marker);
	if (any_open(marker) && mark_out_of_reach(marker, first_depth(marker->check)) && only_adds &&
	    any_open(marker))
		mark_out_of_reach(marker, DEPTH_FULL);
	if (counting_applies(marker->check) && any_open(marker))
		(void) attempt(mark_by_counting, marker);
	if (marker->check->report->touches != NIL && any_open(marker))
		prefer_direct_candidates(marker);
	if (any_open(marker))
		mark_by_candidates(marker);
	if (only_adds || !any_open(marker))
		return;

	/* The full envelope of an updating model is costly, so it is left for the rows that remain. */
	refute_one_by_one(marker);
	if (any_open(marker) && !is_out_of_time(marker))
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

static void
translate_by_row(void *arg)
{
	Check *check = arg;

	check->report = report_translate_by_row(check->encoder->translator, check->query);
}

static void
compute_summaries_of(void *check)
{
	compute_summaries(check);
}

static Doubt *
compile_for_marks(Check *check)
{
	Doubt *doubt = check_compile_somehow(check);

	return doubt ? doubt : attempt(translate_by_row, check);
}

Marks *
check_marks(Check *check)
{
	Marks *marks = palloc0(sizeof(Marks));
	RowMarker marker = {.check = check, .marks = marks};
	const Slice *slice = check->slice;
	bool is_fixed = slice->changing == NIL;

	check->effort_began = processor_time();
	check->query = with_group_keys_shown(check->query, slice->relations->kept_views);
	marks->doubt = is_fixed || slice->blind ? slice->obstacle : compile_for_marks(check);

	bool needs_marking = marks->doubt == NULL && !is_fixed &&
	                     (check->report->alterations != NIL || slice->obstacle != NULL);

	marks->result = needs_marking ? result_today_by_groups(check) : result_today(check);
	marks->outcomes = MemoryContextAllocExtended(CurrentMemoryContext, marks->result->count + 1,
	                                             MCXT_ALLOC_HUGE | MCXT_ALLOC_ZERO);
	if (!needs_marking && marks->doubt == NULL)
		memset(marks->outcomes, OUTCOME_STABLE, marks->result->count);
	if (!needs_marking)
		return marks;
	if (marks->result->desc->natts > 0)
		marker.columns = bms_add_range(NULL, 0, marks->result->desc->natts - 1);
	marker.has_key = result_key(check->report->query, &marker.key);
	marker.open = rowset_create(check->workspace, "open_rows", marks->result->rows->desc);

	/* Neither is needed for a right mark, so they may fail. */
	(void) attempt(drop_unreachable_limit, &marker);
	(void) attempt(compute_summaries_of, check);
	mark_rows(&marker);
	return marks;
}
