/*
 * New answers. Where a result only gains rows, they are the envelope's candidates that some
 * execution confirms. Otherwise they are whatever the executions that were tried have shown.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/datum.h"

#include "common/settings.h"
#include "datalog/formula.h"
#include "datalog/term.h"
#include "decide/questions/rows.h"
#include "decide/rungs/rungs.h"
#include "sqlgen/rowkeys.h"

/* Candidates gathered beyond those asked for, since some may fail to be confirmed. */
#define SPARE_CANDIDATES 1000

typedef struct Candidate
{
	Answer answer;
	const Rule *rule;
	List *row;
} Candidate;

typedef struct AnswerSearch
{
	Check *check;
	Answers *answers;
	int max_rows;
	List *goals;
	RowKeys *seen;
	List *candidates;
} AnswerSearch;

/* Returns whether there is room for more. */
static bool
add_answer(AnswerSearch *search, Answer *answer)
{
	Answers *answers = search->answers;

	answers->cut = answers->cut || list_length(answers->answers) == search->max_rows;
	if (!answers->cut)
		answers->answers = lappend(answers->answers, answer);
	return !answers->cut;
}

static bool
covers(const Answer *general, const Answer *special)
{
	if (!bms_is_subset(special->open, general->open))
		return false;
	foreach_ptr (Const, value, general->values)
	{
		const Const *other = list_nth(special->values, foreach_current_index(value));

		if (!bms_is_member(foreach_current_index(value), general->open) &&
		    (value->constisnull != other->constisnull ||
		     (!value->constisnull && !datum_image_eq(value->constvalue, other->constvalue,
		                                             value->constbyval, value->constlen))))
			return false;
	}
	return true;
}

static bool
add_candidate(const Rule *rule, TupleTableSlot *row, const Bitmapset *open, void *arg)
{
	AnswerSearch *search = arg;

	int *seen = rowkeys_lookup_except(search->seen, row, search->answers->desc->natts, open);

	if ((*seen)++ > 0)
		return true;

	Candidate *candidate = palloc(sizeof(Candidate));

	candidate->rule = rule;
	candidate->row = consts_from_row(row);
	candidate->answer = (Answer){
		list_truncate(list_copy(candidate->row), search->answers->desc->natts), bms_copy(open)};
	search->candidates = lappend(search->candidates, candidate);
	return list_length(search->candidates) - SPARE_CANDIDATES <= search->max_rows;
}

/* The goals, for the answer's values in the columns that it does not leave open. */
static List *
goals_for(const AnswerSearch *search, const Answer *answer)
{
	Bitmapset *fixed = NULL;
	List *goals = NIL;

	for (int i = 0; i < list_length(answer->values); i++)
		if (!bms_is_member(i, answer->open))
			fixed = bms_add_member(fixed, i);
	foreach_ptr (Rule, goal, search->goals)
		goals = lappend(
			goals,
			rule_make(NIL, goal->atoms,
		              formula_and(goal->where, result_matches(answer->values, goal->head, fixed))));
	return goals;
}

static bool
has_same_steps(const Rule *a, const Rule *b)
{
	if (list_length(a->notes) != list_length(b->notes))
		return false;
	foreach_ptr (Note, note, a->notes)
	{
		const Origin *first = note->subject;
		const Origin *second = ((Note *) list_nth(b->notes, foreach_current_index(note)))->subject;

		if (first->starter != second->starter ||
		    list_difference_ptr(first->transitions, second->transitions) != NIL)
			return false;
	}
	return true;
}

static bool
strike_off_same_steps(const Rule *rule, TupleTableSlot *row pg_attribute_unused(),
                      const Bitmapset *open pg_attribute_unused(), void *wanted)
{
	if (has_same_steps(rule, *(const Rule **) wanted))
		*(const Rule **) wanted = NULL;
	return *(const Rule **) wanted != NULL;
}

/* An open column need not take every value, so the steps behind it must be able to give these. */
static bool
is_covered(AnswerSearch *search, const Candidate *general, const Candidate *special)
{
	const Rule *wanted = general->rule;

	if (!covers(&general->answer, &special->answer))
		return false;
	if (has_same_steps(general->rule, special->rule))
		return true;
	(void) enumerate_candidates(&(Enumeration){.check = search->check,
	                                           .goals = goals_for(search, &special->answer),
	                                           .depth = DEPTH_FULL,
	                                           .sink = strike_off_same_steps,
	                                           .arg = &wanted});
	return wanted == NULL;
}

static bool
is_confirmed(AnswerSearch *search, const Candidate *candidate)
{
	Check *check = search->check;
	Question question = {.judge = evidence_holds, .exact = true};
	List *sure = NIL;

	question.goals = goals_for(search, &candidate->answer);
	foreach_ptr (Rule, goal, question.goals)
		sure =
			lappend(sure, rule_make(NIL, goal->atoms, formula_resolve_unknown(goal->where, false)));
	question.arg = evidence_create(check, sure);
	simulation_rewind(check->sim, 0);

	List *landmarks = derivation_of(check->sim, candidate->rule, candidate->row)->landmarks;

	if (landmarks != NIL &&
	    witness_from_landmarks(check->sim, landmarks, mdbp_max_replay_steps / 10, question.judge,
	                           question.arg))
		return true;

	Verdict verdict = ladder_climb(check, &question);

	search->answers->doubt = verdict.doubt ? verdict.doubt : search->answers->doubt;
	return verdict.outcome == OUTCOME_UNSTABLE;
}

static int
most_open_first(const ListCell *a, const ListCell *b)
{
	return bms_num_members(((Candidate *) lfirst(b))->answer.open) -
	       bms_num_members(((Candidate *) lfirst(a))->answer.open);
}

static void
confirm_candidates(AnswerSearch *search)
{
	Enumeration enumeration = {.check = search->check,
	                           .goals = search->goals,
	                           .depth = DEPTH_FULL,
	                           .sink = add_candidate,
	                           .arg = search};
	List *general = NIL;

	search->answers->doubt = enumerate_candidates(&enumeration);
	list_sort(search->candidates, most_open_first);
	foreach_ptr (Candidate, candidate, search->candidates)
	{
		bool covered = false;

		CHECK_FOR_INTERRUPTS();
		foreach_ptr (Candidate, other, general)
			covered = covered || is_covered(search, other, candidate);
		if (covered || !is_confirmed(search, candidate))
			continue;
		if (!add_answer(search, &candidate->answer))
			return;
		if (candidate->answer.open != NULL)
			general = lappend(general, candidate);
	}
	if (list_length(search->candidates) - SPARE_CANDIDATES > search->max_rows)
		search->answers->doubt =
			doubt_make("Raise max_rows.", "There are more candidates than were examined.");
}

static bool
note_present(TupleTableSlot *row, void *search)
{
	*rowkeys_lookup(((AnswerSearch *) search)->seen, row, 0, row->tts_tupleDescriptor->natts) = 1;
	return true;
}

static bool
add_if_absent(TupleTableSlot *row, void *arg)
{
	AnswerSearch *search = arg;
	int *seen = rowkeys_lookup(search->seen, row, 0, row->tts_tupleDescriptor->natts);

	if (*seen != 0)
		return true;
	*seen = 1;

	Answer *answer = palloc0(sizeof(Answer));

	answer->values = consts_from_row(row);
	return add_answer(search, answer);
}

/* Accepts a state only when the list is full, so that the ladder goes on to try all it can. */
static bool
collect_from_state(Simulation *sim, void *arg)
{
	AnswerSearch *search = arg;

	if (!simulation_run_report(sim, add_if_absent, search))
		search->check->judge_failed = simulation_doubt(sim);
	return search->answers->cut;
}

static void
collect_from_executions(AnswerSearch *search)
{
	Check *check = search->check;
	Question question = {
		.goals = stability_question(check)->goals, .judge = collect_from_state, .arg = search};

	if (!simulation_run_report(check->sim, note_present, search))
		search->answers->doubt = simulation_doubt(check->sim);
	else if (ladder_climb(check, &question).outcome == OUTCOME_UNDECIDED)
		search->answers->doubt =
			check->slice->obstacle
				? check->slice->obstacle
				: doubt_make(
					  "For a complete list, ask about the rows beneath the aggregate, LIMIT or negation.",
					  "For a query of this shape, only the rows of the executions that were tried are listed.");
}

/* The gains that give a row absent today, or NIL if any is not known exactly. */
static List *
exact_gains(const Report *report)
{
	List *goals = NIL;

	foreach_ptr (Rule, gain, report->conclusive ? report->gains : NIL)
	{
		Formula *absent = formula_not(report_has_today(report, gain->head));

		if (term_has_unknown((Expr *) gain->head) ||
		    formula_has_unknown(formula_all_same(gain->head, gain->head)) ||
		    formula_has_unknown(absent))
			return NIL;
		goals = lappend(goals, rule_with(gain, gain->atoms, formula_and(gain->where, absent)));
	}
	return goals;
}

Answers *
check_new_answers(Check *check, int max_rows)
{
	Answers *answers = palloc0(sizeof(Answers));
	AnswerSearch search = {
		.check = check, .answers = answers, .max_rows = max_rows, .seen = rowkeys_create()};

	answers->desc = ExecCleanTypeFromTL(check->query->targetList);
	answers->doubt = check->slice->changing == NIL || check->slice->blind
	                     ? check->slice->obstacle
	                     : check_compile_somehow(check);
	if (answers->doubt != NULL || check->slice->changing == NIL)
		return answers;
	search.goals = exact_gains(check->report);
	if (search.goals != NIL)
		confirm_candidates(&search);
	else
		collect_from_executions(&search);
	answers->doubt = answers->doubt ? answers->doubt : check->slice->obstacle;
	return answers;
}
