/* Finding the rows of a result that some execution alters: many at once, and then one by one. */
#include "postgres.h"

#include "common/settings.h"
#include "datalog/formula.h"
#include "datalog/term.h"
#include "decide/questions/marker.h"
#include "decide/rungs/rungs.h"
#include "encode/envelope/certain.h"

/* A row that stays undecided has had every rung tried on it, and costs this many checks. */
#define COST_OF_DOUBT 25

/* Steps that one candidate may try, beyond a few for each transition. */
#define SPARE_STEPS 16

/* Evidence of a gained row says nothing about the rows that are there. */
static List *
row_evidence(const RowMarker *marker)
{
	List *goals = NIL;

	foreach_ptr (Rule, goal,
	             marker->has_key
	                 ? about_rows(marker, marker->check->report->moves_aggregate, marker->key, NIL)
	                 : NIL)
		goals = lappend(goals,
		                rule_with(goal, goal->atoms, formula_resolve_unknown(goal->where, false)));
	return goals;
}

static bool
mark_unstable(TupleTableSlot *row, void *marker)
{
	((RowMarker *) marker)->marks->outcomes[DatumGetInt64(row->tts_values[0])] = OUTCOME_UNSTABLE;
	return true;
}

static bool
take_values(TupleTableSlot *row, void *values)
{
	*(List **) values = consts_from_row(row);
	return false;
}

/* The rule for just one choice of inputs that satisfies it, or NULL if there is none. */
static Rule *
with_one_choice(Evaluation *evaluation, Rule *rule)
{
	List *chosen = NIL;
	List *values = NIL;

	foreach_ptr (Atom, atom, rule->atoms)
		if (atom->predicate->is_choices)
			chosen = lappend(chosen, term_variable(atom, 1));
	if (chosen == NIL)
		return rule;
	evaluate_rule(evaluation, rule_make(chosen, rule->atoms, rule->where), 1, take_values, &values);
	if (values == NIL)
		return NULL;

	Formula *same = formula_resolve_unknown(formula_all_same(chosen, values), true);

	return rule_with(rule, rule->atoms, formula_and(rule->where, same));
}

/* Inputs that change one row tend to change all, which spares trying every choice on each. */
static void
mark_by_rule(RowMarker *marker, Evaluation *evaluation, Rule *rule)
{
	Rule *narrow = with_one_choice(evaluation, rule);

	if (narrow == NULL)
		return;
	evaluate_rule(evaluation, narrow, 0, mark_unstable, marker);
	if (narrow != rule && any_open(marker))
		evaluate_rule(evaluation, rule, 0, mark_unstable, marker);
}

static void
evaluate_certain_changes(void *arg)
{
	RowMarker *marker = arg;
	Program *program = certain_program(marker->check->encoder, row_evidence(marker));
	Evaluation evaluation = {.workspace = marker->check->workspace};

	program_prepare(program, &(Preparation){.precision = PRECISION_SAMPLE});
	foreach_ptr (Rule, rule, ((Predicate *) linitial(program->outputs))->rules)
		if (any_open(marker))
			mark_by_rule(marker, &evaluation, rule);
}

void
mark_certain_changes(RowMarker *marker)
{
	(void) attempt(evaluate_certain_changes, marker);
}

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

/* By the plan that will be run after each execution, so that only the steps make a difference. */
static void
count_rows_before(RowMarker *marker)
{
	if (marker->before != NULL)
		return;
	simulation_rewind(marker->check->sim, 0);
	marker->before = rowkeys_create();
	if (!simulation_run_report(marker->check->sim, count_row, marker->before))
		marker->before = NULL;
}

static void
mark_by_running_report(RowMarker *marker)
{
	Simulation *sim = marker->check->sim;

	marker->after = rowkeys_create();
	if (marker->before != NULL && simulation_run_report(sim, count_row, marker->after))
		rowset_scan(marker->open, mark_if_lost, marker);
	else
		marker->check->judge_failed = simulation_doubt(sim);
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

/* The candidates of one rule tend to change their rows the same way, so none hides another. */
static void
take_candidates_of(RowMarker *marker, const Rule *rule)
{
	Simulation *sim = marker->check->sim;
	int steps = SPARE_STEPS + 4 * list_length(marker->check->slice->transitions);
	int misses = 0;

	simulation_rewind(sim, 0);
	foreach_ptr (RowCandidate, candidate, marker->candidates)
	{
		int64 number = DatumGetInt64(linitial_node(Const, candidate->values)->constvalue);

		if (candidate->rule != rule || marker->marks->outcomes[number] != OUTCOME_UNDECIDED)
			continue;
		if (misses > mdbp_max_witnesses || simulation_step_count(sim) >= mdbp_max_replay_steps)
			return;

		List *landmarks = derivation_of(sim, rule, candidate->values)->landmarks;

		misses = landmarks && witness_from_landmarks(sim, landmarks, steps, accept_any, NULL)
		             ? 0
		             : misses + 1;
	}
}

static void
replay_candidates(void *arg)
{
	RowMarker *marker = arg;
	List *evidence = row_evidence(marker);
	List *rules = NIL;

	marker->evidence = evidence_create(marker->check, evidence);
	if (evidence == NIL)
		count_rows_before(marker);
	foreach_ptr (RowCandidate, candidate, marker->candidates)
		rules = list_append_unique_ptr(rules, unconstify(Rule *, candidate->rule));
	foreach_ptr (Rule, rule, rules)
	{
		take_candidates_of(marker, rule);
		if (simulation_step_count(marker->check->sim) == 0)
			continue;
		if (evidence != NIL)
			evidence_rows(marker->evidence, mark_unstable, marker);
		else
			mark_by_running_report(marker);
	}
}

/* One execution has a candidate for each of many rows, and is judged once for them all. */
void
mark_by_candidates(RowMarker *marker)
{
	if (attempt(replay_candidates, marker) == NULL)
		return;
	marker->before = NULL;
	check_restart_simulation(marker->check);
}

static bool
take_first_rows(TupleTableSlot *row, void *rows)
{
	*(List **) rows = lappend(*(List **) rows, consts_from_row(row));
	return list_length(*(List **) rows) < mdbp_max_row_checks;
}

/* NULL if the row has been marked meanwhile. */
static Question *
question_about(RowMarker *marker, List *row, Judge judge)
{
	List *values = list_copy_tail(row, 1);
	Question *question = palloc0(sizeof(Question));

	marker->asked = DatumGetInt64(linitial_node(Const, row)->constvalue);
	if (values == NIL || marker->marks->outcomes[marker->asked] != OUTCOME_UNDECIDED)
		return NULL;
	question->goals =
		about_rows(marker, marker->check->report->alterations, marker->columns, values);
	question->judge = judge;
	question->arg = marker;
	return question;
}

/* Evidence spares running the report, but misses alterations, so it can only refute. */
static void
refute_by_evidence(RowMarker *marker, List *rows)
{
	foreach_ptr (List, row, rows)
	{
		Question *question = question_about(marker, row, evidence_alters_row);

		if (question != NULL && !ladder_find_witness(marker->check, question))
			return;
	}
}

void
mark_one_by_one(RowMarker *marker)
{
	Marks *marks = marker->marks;
	List *evidence = row_evidence(marker);
	int budget = mdbp_max_row_checks;
	List *rows = NIL;

	rowset_scan(marker->open, take_first_rows, &rows);
	marker->evidence = evidence_create(marker->check, evidence);
	if (evidence != NIL && budget > 0 && marker->check->slice->has_updates)
		refute_by_evidence(marker, rows);
	foreach_ptr (List, row, rows)
	{
		Question *question = budget > 0 ? question_about(marker, row, execution_alters_row) : NULL;

		if (question == NULL)
			continue;
		count_rows_before(marker);

		Verdict verdict = ladder_climb(marker->check, question);

		if (!asked_row_is_marked(marker))
			marks->outcomes[marker->asked] = (char) verdict.outcome;
		marks->doubt = verdict.doubt ? verdict.doubt : marks->doubt;
		budget -= verdict.doubt ? COST_OF_DOUBT : 1;
	}
}
