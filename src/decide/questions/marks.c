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

/* Of mdbp.max_effort, for each stage that a right mark does not need. */
#define OPTIONAL_SHARE 0.25

typedef struct CandidateSearch
{
	RowMarker *marker;
	const Rule *rule; /* being sampled */
	bool *found;      /* by row */
	int64 unfound;    /* open rows without a candidate */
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
	search->unfound -= !*found;
	*found = true;
	return search->unfound > 0;
}

static CandidateSearch
search_begin(RowMarker *marker)
{
	return (CandidateSearch){.marker = marker,
	                         .unfound = rowset_count(marker->open),
	                         .found = palloc_extended(marker->marks->result->count + 1,
	                                                  MCXT_ALLOC_HUGE | MCXT_ALLOC_ZERO)};
}

static bool
note_sampled_candidate(TupleTableSlot *row, void *search)
{
	return note_candidate(((CandidateSearch *) search)->rule, row, NULL, search);
}

static bool
keep_if_not_found(TupleTableSlot *row, void *arg)
{
	CandidateSearch *search = arg;

	return search->found[DatumGetInt64(row->tts_values[0])] || keep_if_open(row, search->marker);
}

static bool
drop_found_rows(void *arg)
{
	CandidateSearch *search = arg;

	if (search->unfound == rowset_count(search->marker->open))
		return false;
	rowset_clear(search->marker->open);
	rowset_scan(search->marker->marks->result->rows, keep_if_not_found, search);
	return true;
}

void
sample_candidates(RowMarker *marker, const Rule *rule, Evaluation *evaluation, int limit)
{
	CandidateSearch search = search_begin(marker);

	search.rule = rule;
	marker->candidates = NIL;
	evaluate_rule(evaluation, rule, limit, note_sampled_candidate, &search);
	pfree(search.found);
}

/* Where that repeats no work, the rules are asked in turn, each about the rows still left. */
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
	CandidateSearch search = search_begin(marker);

	marks->doubt = NULL;
	foreach_ptr (List, batch, in_batches(marker->check, rules, depth))
	{
		if (marks->doubt != NULL || search.unfound == 0)
			break;

		Enumeration enumeration = {.check = marker->check,
		                           .goals = about_rows(marker, batch, marker->columns, NIL),
		                           .depth = depth,
		                           .sink = note_candidate,
		                           .after_rule = drop_found_rows,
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
	pfree(find_candidates(marker, marker->check->report->touches, DEPTH_FULL, &(bool){false}));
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
	Rule *stable = counting_applies(marker->check) && any_open(marker)
	                   ? counting_stable_rows(marker->check)
	                   : NULL;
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
compute_summaries_of(void *marker)
{
	compute_summaries(((RowMarker *) marker)->check);
}

static void
attempt_optional(RowMarker *marker, void (*stage)(void *))
{
	(void) attempt_within_effort(marker->check, OPTIONAL_SHARE, stage, marker);
}

static void
mark_under_inserts(RowMarker *marker)
{
	attempt_optional(marker, drop_unreachable_limit);
	attempt_optional(marker, compute_summaries_of);
	attempt_optional(marker, mark_certain_changes);
	if (any_open(marker) && mark_out_of_reach(marker, DEPTH_SHALLOW) && any_open(marker))
		mark_out_of_reach(marker, DEPTH_FULL);
	attempt_optional(marker, mark_by_counting);
	if (marker->check->report->touches != NIL && any_open(marker))
		prefer_direct_candidates(marker);
}

static void
mark_without_limit(RowMarker *marker)
{
	const Report *limited = marker->check->report;

	attempt_optional(marker, drop_unreachable_limit);
	if (marker->check->report != limited && any_open(marker))
		mark_out_of_reach(marker, DEPTH_ROWS);
}

/*
 * Here each envelope is costly. So a LIMIT is looked into only once it has kept rows open, which it
 * does not where they are sorted by time, and the full envelope is left for the last few rows.
 */
static void
mark_under_updates(RowMarker *marker)
{
	attempt_optional(marker, compute_summaries_of);
	attempt_optional(marker, mark_certain_changes);
	if (any_open(marker))
		mark_out_of_reach(marker, DEPTH_ROWS);

	bool most_open =
		any_open(marker) && 2 * rowset_count(marker->open) > marker->marks->result->count;

	if (most_open)
		mark_without_limit(marker);
	attempt_optional(marker, mark_by_counting);
	if (any_open(marker))
		mark_by_unfolding(marker);
	if (!most_open && any_open(marker))
		mark_without_limit(marker);
	if (any_open(marker))
		mark_out_of_reach(marker, DEPTH_FULL);
}

static void
mark_rows(void *arg)
{
	RowMarker *marker = arg;
	const Slice *slice = marker->check->slice;

	if (slice->obstacle == NULL)
		(slice->has_updates ? mark_under_updates : mark_under_inserts)(marker);
	if (any_open(marker) && marker->candidates != NIL)
		mark_by_candidates(marker);
	if (any_open(marker))
		mark_one_by_one(marker);
}

static void
translate_by_row(void *arg)
{
	Check *check = arg;

	check->report = report_translate_by_row(check->encoder->translator, check->query);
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

	Doubt *abandoned = attempt_within_effort(check, 1, mark_rows, &marker);

	if (memchr(marks->outcomes, OUTCOME_UNDECIDED, marks->result->count) == NULL)
		marks->doubt = NULL;
	else if (abandoned != NULL || marks->doubt == NULL)
		marks->doubt =
			abandoned ? abandoned : doubt_over_budget("mdbp.max_row_checks", mdbp_max_row_checks);
	return marks;
}
