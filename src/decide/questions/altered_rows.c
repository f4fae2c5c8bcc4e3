/* Finding the rows of a result that some execution alters: many at once, and then one by one. */
#include "postgres.h"

#include "common/settings.h"
#include "decide/effort.h"
#include "decide/questions/marker.h"
#include "decide/rerun.h"
#include "decide/rungs/rungs.h"

/* A row that stays undecided has had every rung tried on it, and costs this many checks. */
#define COST_OF_DOUBT 25

/* Steps that one candidate may try, beyond a few for each transition. */
#define SPARE_STEPS 16

/* Executions for the candidates of one rule. */
#define MAX_ROUNDS 4

/* Of an unfolded rule's candidates, so many may fail before the next rule is tried. */
#define MISSES_PER_RULE 2

/* Each sample of that rule is this many times larger, while its rows all differ. */
#define SAMPLE_GROWTH 8

/* Of mdbp.max_effort. The rest is kept for proving the rows that have no witness. */
#define UNFOLDING_SHARE 0.5

static bool
count_row(TupleTableSlot *row, void *keys)
{
	++*rowkeys_lookup(keys, row, 0, row->tts_tupleDescriptor->natts);
	return true;
}

static bool
mark_if_lost(TupleTableSlot *row, void *arg)
{
	RowMarker *marker = arg;
	int width = marker->marks->result->desc->natts;

	if (*rowkeys_lookup(marker->after, row, 1, width) <
	    *rowkeys_lookup(marker->before, row, 1, width))
		mark_unstable(row, marker);
	return true;
}

static Rerun *
exact_rerun(const RowMarker *marker)
{
	Rerun *rerun = rerun_of(marker->check);

	return rerun && rerun_is_exact(rerun) ? rerun : NULL;
}

static bool
count_numbered_row(TupleTableSlot *row, void *keys)
{
	++*rowkeys_lookup(keys, row, 1, row->tts_tupleDescriptor->natts - 1);
	return true;
}

/*
 * Where the order of reading may show, the rows are counted by the plan that will be run after each
 * execution, so that only the steps make a difference.
 */
static void
count_rows_before(RowMarker *marker)
{
	if (marker->before != NULL)
		return;
	simulation_rewind(marker->check->sim, 0);
	marker->before = rowkeys_create();
	if (exact_rerun(marker) != NULL)
		rowset_scan(marker->marks->result->rows, count_numbered_row, marker->before);
	else if (!simulation_run_report(marker->check->sim, count_row, marker->before))
		marker->before = NULL;
}

static bool
count_rows_after(RowMarker *marker)
{
	Rerun *rerun = exact_rerun(marker);

	marker->after = rowkeys_create();
	if (rerun != NULL && rerun_present(rerun, count_row, marker->after))
		return true;
	rowkeys_destroy(marker->after);
	marker->after = rowkeys_create();
	return simulation_run_report(marker->check->sim, count_row, marker->after);
}

static void
mark_by_running_report(RowMarker *marker)
{
	if (marker->before != NULL && count_rows_after(marker))
		rowset_scan(marker->open, mark_if_lost, marker);
	else
		marker->check->judge_failed = simulation_doubt(marker->check->sim);
	if (marker->before != NULL)
		rowkeys_destroy(marker->after);
}

static bool
asked_row_is_marked(const RowMarker *marker)
{
	return marker->marks->outcomes[marker->asked] == OUTCOME_UNSTABLE;
}

/* Whatever execution is tried for one row, every row that it alters is marked. */
static bool
evidence_alters_row(Simulation *sim pg_attribute_unused(), void *arg)
{
	RowMarker *marker = arg;

	evidence_rows(marker->evidence, mark_unstable, marker);
	return asked_row_is_marked(marker);
}

static bool
execution_alters_row(Simulation *sim, void *marker)
{
	if (!evidence_alters_row(sim, marker))
		mark_by_running_report(marker);
	return asked_row_is_marked(marker);
}

static bool
accept_any(Simulation *sim pg_attribute_unused(), void *arg pg_attribute_unused())
{
	return true;
}

static int64
row_of(const RowCandidate *candidate)
{
	return DatumGetInt64(linitial_node(Const, candidate->values)->constvalue);
}

static bool
is_open(const RowMarker *marker, const RowCandidate *candidate)
{
	return marker->marks->outcomes[row_of(candidate)] == OUTCOME_UNDECIDED;
}

static int
steps_for(const RowMarker *marker, List *landmarks)
{
	return SPARE_STEPS +
	       4 * list_length(marker->check->slice->transitions) * list_length(landmarks);
}

static int
count_open(const RowMarker *marker, const Rule *rule)
{
	int count = 0;

	foreach_ptr (RowCandidate, candidate, marker->candidates)
		count += candidate->rule == rule && is_open(marker, candidate);
	return count;
}

/* Takes every stride-th of the rule's candidates whose row is still open. */
static void
take_candidates_of(RowMarker *marker, const Rule *rule, int stride)
{
	int seen = 0;
	Simulation *sim = marker->check->sim;
	int misses = 0;

	simulation_rewind(sim, 0);
	foreach_ptr (RowCandidate, candidate, marker->candidates)
	{
		if (candidate->rule != rule || !is_open(marker, candidate) || seen++ % stride != 0)
			continue;
		if (misses > mdbp_max_witnesses || simulation_step_count(sim) >= mdbp_max_replay_steps)
			return;

		List *landmarks = derivation_of(sim, rule, candidate->values)->landmarks;

		misses = landmarks && witness_from_landmarks(sim, landmarks, steps_for(marker, landmarks),
		                                             accept_any, NULL)
		             ? 0
		             : misses + 1;
	}
}

/*
 * The candidates of one rule tend to change their rows the same way, so none hides another. They
 * do where a row is compared with the next, and there every other one is taken.
 */
static void
replay_rule(RowMarker *marker, const Rule *rule, bool runs_report)
{
	int open = count_open(marker, rule);

	for (int round = 0; round < MAX_ROUNDS && open > 0; round++)
	{
		int before = open;

		take_candidates_of(marker, rule, round == 0 ? 1 : 2);
		if (simulation_step_count(marker->check->sim) == 0)
			return;
		evidence_rows(marker->evidence, mark_unstable, marker);
		if (runs_report && count_open(marker, rule) > 0)
			mark_by_running_report(marker);
		open = count_open(marker, rule);
		if (!runs_report || (open == before && (round > 0 || open == 1)))
			return;
	}
}

/* Returns whether an execution must be judged by the report, and not by evidence alone. */
static bool
prepare_judging(RowMarker *marker)
{
	List *evidence = row_evidence(marker);
	bool runs_report = evidence == NIL || exact_rerun(marker) != NULL;

	marker->evidence = evidence_create(marker->check, evidence);
	if (runs_report)
		count_rows_before(marker);
	return runs_report;
}

static void
replay_candidates(void *arg)
{
	RowMarker *marker = arg;
	bool runs_report = prepare_judging(marker);
	List *rules = NIL;

	foreach_ptr (RowCandidate, candidate, marker->candidates)
		rules = list_append_unique_ptr(rules, unconstify(Rule *, candidate->rule));
	foreach_ptr (Rule, rule, rules)
		replay_rule(marker, rule, runs_report);
}

static void
attempt_replay(RowMarker *marker, void (*work)(void *), double share)
{
	if (attempt_within_effort(marker->check, share, work, marker) == NULL)
		return;
	marker->before = NULL;
	check_restart_simulation(marker->check);
}

/* One execution has a candidate for each of many rows, and is judged once for them all. */
void
mark_by_candidates(RowMarker *marker)
{
	attempt_replay(marker, replay_candidates, 1);
}

typedef struct RowUnfolding
{
	RowMarker *marker;
	bool runs_report;
	int misses_left;
} RowUnfolding;

/* For candidates that exclude each other, such as those that each begin by reopening one period. */
static void
replay_singly(RowUnfolding *unfolding, const Rule *rule)
{
	RowMarker *marker = unfolding->marker;
	Simulation *sim = marker->check->sim;
	int misses = 0;

	foreach_ptr (RowCandidate, candidate, marker->candidates)
	{
		if (!is_open(marker, candidate) || misses >= MISSES_PER_RULE)
			continue;
		simulation_rewind(sim, 0);
		marker->asked = row_of(candidate);

		List *landmarks = derivation_of(sim, rule, candidate->values)->landmarks;

		misses += landmarks == NIL ||
		          !witness_from_landmarks(
					  sim, landmarks, steps_for(marker, landmarks),
					  unfolding->runs_report ? execution_alters_row : evidence_alters_row, marker);
	}
	unfolding->misses_left -= misses;
}

/*
 * The rule is asked again, about the rows that are left, for as long as that marks any. The sample
 * grows until it has several candidates for one row, since the rest would then be more of those.
 */
static bool
replay_unfolded_rule(const Rule *rule, Evaluation *evaluation, void *arg)
{
	RowUnfolding *unfolding = arg;
	RowMarker *marker = unfolding->marker;
	int size = 2;
	int growth = SAMPLE_GROWTH;

	for (int64 open = PG_INT64_MAX; any_open(marker) && rowset_count(marker->open) < open;)
	{
		open = rowset_count(marker->open);
		sample_candidates(marker, rule, evaluation, size);
		growth = list_length(marker->candidates) < size ? 1 : growth;
		size = growth * Max(list_length(marker->candidates), 1);
		if (list_length(marker->candidates) > 1)
			replay_rule(marker, rule, unfolding->runs_report);
		replay_singly(unfolding, rule);
	}
	return rowset_count(marker->open) == 0 || unfolding->misses_left <= 0;
}

static void
replay_unfolded_rules(void *arg)
{
	RowMarker *marker = arg;
	const Report *report = marker->check->report;
	RowUnfolding unfolding = {marker, prepare_judging(marker), mdbp_max_row_checks};
	List *changes = report->touches ? report->touches : report->alterations;

	unfold_goals(marker->check, about_rows(marker, changes, marker->columns, NIL), 1,
	             MAX_UNFOLDED_STEPS, replay_unfolded_rule, &unfolding);
}

void
mark_by_unfolding(RowMarker *marker)
{
	if (mdbp_max_row_checks > 0)
		attempt_replay(marker, replay_unfolded_rules, UNFOLDING_SHARE);
	marker->candidates = NIL;
}

static bool
take_first_rows(TupleTableSlot *row, void *rows)
{
	*(List **) rows = lappend(*(List **) rows, consts_from_row(row));
	return list_length(*(List **) rows) < mdbp_max_row_checks;
}

/* NULL if the row has been marked meanwhile. */
static Question *
question_about(RowMarker *marker, List *row)
{
	List *values = list_copy_tail(row, 1);
	Question *question = palloc0(sizeof(Question));

	marker->asked = DatumGetInt64(linitial_node(Const, row)->constvalue);
	if (values == NIL || marker->marks->outcomes[marker->asked] != OUTCOME_UNDECIDED)
		return NULL;
	question->goals =
		about_rows(marker, marker->check->report->alterations, marker->columns, values);
	question->judge = execution_alters_row;
	question->arg = marker;
	question->shares_effort = true;
	return question;
}

void
mark_one_by_one(RowMarker *marker)
{
	Marks *marks = marker->marks;
	List *evidence = row_evidence(marker);
	int budget = mdbp_max_row_checks;
	bool has_doubt = false;
	List *rows = NIL;

	rowset_scan(marker->open, take_first_rows, &rows);
	marker->evidence = evidence_create(marker->check, evidence);

	foreach_ptr (List, row, rows)
	{
		Question *question = budget > 0 ? question_about(marker, row) : NULL;

		if (question == NULL)
			continue;
		if (has_doubt && effort_is_spent(marker->check) != NULL)
		{
			marks->doubt = effort_is_spent(marker->check);
			return;
		}
		count_rows_before(marker);

		Verdict verdict = ladder_climb(marker->check, question);

		if (!asked_row_is_marked(marker))
			marks->outcomes[marker->asked] = (char) verdict.outcome;
		marks->doubt = verdict.doubt ? verdict.doubt : marks->doubt;
		has_doubt |= verdict.doubt != NULL;
		budget -= verdict.doubt ? COST_OF_DOUBT : 1;
	}
}
