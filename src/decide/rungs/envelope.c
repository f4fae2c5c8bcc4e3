/*
 * The rungs that evaluate derivations of the goals. In an envelope no candidate is a proof, and a
 * candidate's derivation may be a witness. Unfolding finds the derivations that take more steps.
 */
#include "postgres.h"

#include "common/settings.h"
#include "datalog/formula.h"
#include "decide/rungs/rungs.h"

/* Steps that one derivation may try, beyond a few for each transition. */
#define SPARE_STEPS 100
#define LONG_NET 1000 /* transitions */

/* Derivations replayed for each unfolded rule, and in all for each of mdbp.max_witnesses. */
#define ROWS_PER_UNFOLDED_RULE 2
#define UNFOLDED_TRIES_PER_WITNESS 6

typedef struct Attempt
{
	Inquiry *inquiry;
	Depth depth;
	Envelope *envelope;
	Preparation preparation;
	int tries_left;
	const Rule *goal; /* of the derivation in hand */
	List *survivors;  /* the goals that have a candidate */
} Attempt;

static Program *
build_envelope(void *arg)
{
	Attempt *state = arg;
	Inquiry *inquiry = state->inquiry;

	state->envelope = envelope_create(inquiry->check->encoder, inquiry->goals, state->depth);
	return envelope_program(state->envelope);
}

static bool
judge_and_note_goal(Simulation *sim, void *arg)
{
	Attempt *state = arg;
	Inquiry *inquiry = state->inquiry;
	const Question *question = inquiry->question;

	if (question->judge(sim, question->arg))
		return true;
	if (question->exact || inquiry->goal_reached)
		return false;

	List *goal = list_make1(rule_with(state->goal, state->goal->atoms,
	                                  formula_resolve_unknown(state->goal->where, true)));
	Doubt *failed = inquiry->check->judge_failed;

	inquiry->goal_reached = evidence_holds(sim, evidence_create(inquiry->check, goal));
	inquiry->check->judge_failed = failed;
	return false;
}

/* One path through a long net is no search, so the budget stretches to it. */
static int
replay_budget(const Check *check)
{
	int transitions = list_length(check->slice->transitions);

	return transitions > LONG_NET && mdbp_max_replay_steps > 0
	           ? Max(mdbp_max_replay_steps, 2 * transitions)
	           : mdbp_max_replay_steps;
}

static bool
follow(Attempt *state, const Rule *rule, const Derivation *derivation)
{
	Inquiry *inquiry = state->inquiry;
	int steps = SPARE_STEPS + 4 * list_length(inquiry->check->slice->transitions) *
	                              list_length(derivation->landmarks);

	if (state->tries_left-- <= 0 || derivation->landmarks == NIL)
		return false;
	state->goal = rule->source;
	if (witness_from_landmarks(inquiry->check->sim, derivation->landmarks,
	                           Min(steps, replay_budget(inquiry->check)), judge_and_note_goal,
	                           state))
		return true;
	inquiry->derivations = lappend(inquiry->derivations, derivation->landmarks);
	return false;
}

/*
 * New instances need no table of instances to be read. Among running ones, several that meet each
 * other are fewer rows to join than one that meets today's tables.
 */
static int
rank_of(const Rule *rule)
{
	int running = 0;

	foreach_ptr (Note, note, rule->notes)
		running += ((const Origin *) note->subject)->starter == NULL;
	return running == 0 ? 0 : running > 1 ? 1 : 2;
}

static List *
most_promising_first(List *rules)
{
	List *sorted = NIL;

	for (int rank = 0; rank <= 2; rank++)
		foreach_ptr (Rule, rule, rules)
			if (rank_of(rule) == rank)
				sorted = lappend(sorted, rule);
	return sorted;
}

/* The first row of each rule is tried before any second one: that is where scans can stop early. */
static bool
try_candidates(Program *program, Evaluation *evaluation, void *arg)
{
	Attempt *state = arg;
	Inquiry *inquiry = state->inquiry;
	List *fruitful = NIL;

	inquiry->finding = FOUND_WITNESS;
	foreach_ptr (Rule, rule,
	             most_promising_first(((Predicate *) linitial(program->outputs))->rules))
	{
		bool needless = state->tries_left <= 0 && list_member_ptr(state->survivors, rule->source);
		List *first = needless ? NIL : derivations_of(inquiry->check, evaluation, rule, 1);

		if (first != NIL && follow(state, rule, linitial(first)))
			return true;
		if (first == NIL)
			continue;
		fruitful = lappend(fruitful, rule);
		state->survivors =
			list_append_unique_ptr(state->survivors, unconstify(void *, rule->source));

		/* A coarse choice of inputs has failed, and a sample may do better before any table is
		 * scanned. */
		if (rank_of(rule) == 0 && !inquiry->check->slice->has_updates &&
		    inquiry->precision == PRECISION_COARSE && state->preparation.refinable)
		{
			state->survivors = inquiry->goals;
			inquiry->finding = FOUND_NOTHING_SURE;
			return true;
		}
	}

	/* A shallow candidate mostly fails for want of what the full envelope will supply. */
	foreach_ptr (Rule, rule,
	             state->envelope->assumed || inquiry->check->slice->has_updates ? NIL : fruitful)
	{
		int share =
			Max(1, state->tries_left / (list_length(fruitful) - foreach_current_index(rule)));

		foreach_ptr (Derivation, next,
		             state->tries_left > 0
		                 ? derivations_of(inquiry->check, evaluation, rule, share + 1)
		                 : NIL)
			if (foreach_current_index(next) > 0 && follow(state, rule, next))
				return true;
	}
	inquiry->finding = state->survivors ? FOUND_NOTHING_SURE : FOUND_NO_CANDIDATE;
	return false;
}

static void
try_envelope(Inquiry *inquiry, Depth depth)
{
	Attempt state = {.inquiry = inquiry,
	                 .depth = depth,
	                 .preparation.precision = inquiry->precision,
	                 .tries_left = depth == DEPTH_ROWS ? 0 : mdbp_max_witnesses};

	run_with_unused_values(inquiry->check, &state.preparation, build_envelope, try_candidates,
	                       &state);
	if (inquiry->precision != PRECISION_SAMPLE)
		inquiry->goals = state.survivors;
	inquiry->assumed = state.envelope->assumed;
	inquiry->inexact = state.preparation.inexact;

	/* What it took for granted is likelier to be the cause than the choice of values. */
	inquiry->refinable = state.preparation.refinable && !state.envelope->assumed;
	inquiry->method = inquiry->finding == FOUND_WITNESS ? "witness"
	                  : state.envelope->sharpened       ? "path compatibility"
	                                                    : "envelope";
}

void
try_shallow_envelope(void *inquiry)
{
	try_envelope(inquiry, DEPTH_SHALLOW);
}

void
try_row_envelope(void *inquiry)
{
	try_envelope(inquiry, DEPTH_ROWS);
}

void
try_full_envelope(void *inquiry)
{
	try_envelope(inquiry, DEPTH_FULL);
}

static bool
try_unfolded_rule(const Rule *rule, Evaluation *evaluation, void *arg)
{
	Attempt *state = arg;
	Inquiry *inquiry = state->inquiry;

	foreach_ptr (Derivation, derivation,
	             derivations_of(inquiry->check, evaluation, rule, ROWS_PER_UNFOLDED_RULE))
		if (inquiry->finding != FOUND_WITNESS && follow(state, rule, derivation))
			inquiry->finding = FOUND_WITNESS;
	return inquiry->finding == FOUND_WITNESS || state->tries_left <= 0;
}

static void
try_unfolded(Inquiry *inquiry, int fewest_steps, int most_steps)
{
	Attempt state = {.inquiry = inquiry,
	                 .tries_left =
	                     Min(mdbp_max_witnesses, PG_INT16_MAX) * UNFOLDED_TRIES_PER_WITNESS};

	inquiry->method = "witness";
	unfold_goals(inquiry->check, inquiry->goals, fewest_steps, most_steps, try_unfolded_rule,
	             &state);
}

void
try_single_steps(void *inquiry)
{
	try_unfolded(inquiry, 1, 1);
}

void
try_unfolding(void *inquiry)
{
	try_unfolded(inquiry, 2, MAX_UNFOLDED_STEPS);
}
