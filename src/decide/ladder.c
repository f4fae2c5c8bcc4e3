/* The ladder: cheap rungs first, and no further than the first that decides. */
#include "postgres.h"

#include "utils/timestamp.h"

#include "common/settings.h"
#include "decide/effort.h"
#include "decide/rungs/rungs.h"
#include "encode/variant.h"

typedef enum RungRole
{
	REFUTES,     /* it only looks for a witness */
	PROVES,      /* or also shows that there is none */
	PROVES_FINER /* and does so again with finer choices of values, if the coarse ones fell short */
} RungRole;

typedef struct Rung
{
	const char *name;
	void (*run)(void *);
	RungRole role;
	bool (*applies)(const Inquiry *);
} Rung;

static bool
only_adds(const Inquiry *inquiry)
{
	return !inquiry->check->slice->has_updates;
}

static bool
updates(const Inquiry *inquiry)
{
	return inquiry->check->slice->has_updates;
}

static bool
adds_what_was_assumed(const Inquiry *inquiry)
{
	return only_adds(inquiry) && inquiry->assumed;
}

static bool
needs_many_rows(const Inquiry *inquiry)
{
	return !inquiry->question->exact;
}

/* Where the encodings only approximate the steps, a few states are sooner visited for real. */
static bool
has_few_states(const Inquiry *inquiry)
{
	Encoder *encoder = inquiry->check->encoder;

	return variant_of(encoder).finite && !encoder_is_exact(encoder);
}

static bool
has_many_states(const Inquiry *inquiry)
{
	return !has_few_states(inquiry);
}

static bool
starts_instances(const Inquiry *inquiry)
{
	return only_adds(inquiry) && !inquiry->goal_reached &&
	       !variant_of(inquiry->check->encoder).closed;
}

static const Rung ladder[] = {
	{"shown rows", try_shown_rows, PROVES, depends_on_shown_rows},
	{"shallow envelope", try_shallow_envelope, PROVES_FINER, only_adds},
	{"full envelope", try_full_envelope, PROVES_FINER, adds_what_was_assumed},
	{"single steps", try_single_steps, REFUTES, updates},
	{"row envelope", try_row_envelope, PROVES, updates},
	{"counting", try_counting, PROVES, may_be_settled_by_counting},
	{"exploring", try_exploring, PROVES, has_few_states},
	{"unfolding", try_unfolding, REFUTES, updates},
	{"full envelope", try_full_envelope, PROVES_FINER, updates},
	{"exploring", try_relevant_instances, PROVES, has_independent_instances},
	{"pumping", try_pumping, REFUTES, needs_many_rows},
	{"flooded search", try_flooded_search, PROVES_FINER, only_adds},
	{"bounded search", try_bounded_search, REFUTES, starts_instances},
	{"exploring", try_exploring, PROVES, has_many_states},
};

/*
 * The paper's variants are decided exactly, which may take any time. Otherwise the first rungs
 * always run. On small tables so do all that may prove, or find a short execution.
 */
static bool
is_bounded(const Inquiry *inquiry, const Rung *rung)
{
	if (inquiry->question->exact && only_adds(inquiry))
		return false;
	if (check_is_costly(inquiry->check))
		return rung->run != try_shown_rows && rung->run != try_shallow_envelope &&
		       rung->run != try_single_steps && rung->run != try_row_envelope;
	if (rung->run == try_exploring)
		return !variant_of(inquiry->check->encoder).finite && !inquiry->check->slice->has_updates;
	return rung->run == try_pumping || (inquiry->goal_reached && rung->run == try_flooded_search);
}

static bool
judge_within_effort(Simulation *sim, void *arg)
{
	const Inquiry *original = arg;
	Doubt *doubt = effort_is_spent(original->check);

	if (doubt != NULL)
		give_up(doubt);
	return original->question->judge(sim, original->question->arg);
}

static Doubt *
run_bounded(Inquiry *inquiry, const Rung *rung)
{
	Inquiry original = *inquiry;
	Question bounded = *inquiry->question;
	Doubt *doubt = effort_is_spent(inquiry->check);

	if (doubt != NULL)
		return doubt;
	bounded.judge = judge_within_effort;
	bounded.arg = &original;
	inquiry->question = &bounded;
	doubt = check_is_costly(inquiry->check)
	            ? attempt_within_effort(inquiry->check, rung->run, inquiry)
	            : attempt(rung->run, inquiry);
	inquiry->question = original.question;
	return doubt;
}

/* Runs a rung once, and tells whether that settles the question. */
static bool
try_rung(Inquiry *inquiry, const Rung *rung, Precision precision)
{
	TimestampTz began = GetCurrentTimestamp();

	inquiry->precision = precision;
	inquiry->finding = FOUND_NOTHING_SURE;

	Doubt *doubt =
		is_bounded(inquiry, rung) ? run_bounded(inquiry, rung) : attempt(rung->run, inquiry);

	elog(DEBUG1, "mdbp: %s took %ld ms%s%s", rung->name,
	     TimestampDifferenceMilliseconds(began, GetCurrentTimestamp()),
	     doubt ? " and gave up: " : "", doubt ? doubt->reason : "");
	if (doubt != NULL)
	{
		inquiry->doubt = inquiry->doubt ? inquiry->doubt : doubt;

		/* The simulation's plans and instances went with the attempt. */
		inquiry->derivations = NIL;
		check_restart_simulation(inquiry->check);
	}
	if (doubt != NULL || (precision == PRECISION_SAMPLE && inquiry->finding == FOUND_NO_CANDIDATE))
		inquiry->finding = FOUND_NOTHING_SURE;
	return inquiry->finding != FOUND_NOTHING_SURE;
}

/* Once a goal has been reached in vain there is no proof to be had, but perhaps another witness. */
static bool
climb(Inquiry *inquiry, const Rung *rung)
{
	if (rung->role == REFUTES || (rung->run == try_flooded_search && inquiry->goal_reached))
		return try_rung(inquiry, rung, PRECISION_SAMPLE);
	inquiry->inexact = true;
	inquiry->refinable = false;
	if (try_rung(inquiry, rung, PRECISION_COARSE))
		return true;

	bool refinable = inquiry->refinable && !inquiry->goal_reached;

	return rung->role == PROVES_FINER &&
	       ((inquiry->inexact && only_adds(inquiry) && try_rung(inquiry, rung, PRECISION_SAMPLE)) ||
	        (refinable && try_rung(inquiry, rung, PRECISION_FULL)));
}

static bool
is_wanted(const Inquiry *inquiry, const Rung *rung)
{
	return strstr(mdbp_skip_rungs, rung->name) == NULL && rung->applies(inquiry);
}

static Inquiry
inquiry_begin(Check *check, const Question *question)
{
	if (!question->shares_effort)
		check->effort_began = processor_time();
	simulation_rewind(check->sim, 0);
	return (Inquiry){.check = check,
	                 .question = question,
	                 .goals = question->goals,
	                 .assumed = true,
	                 .finding = question->goals ? FOUND_NOTHING_SURE : FOUND_NO_CANDIDATE,
	                 .method = "envelope"};
}

Verdict
ladder_climb(Check *check, const Question *question)
{
	Inquiry inquiry = inquiry_begin(check, question);
	Doubt *obstacle = check->slice->obstacle;

	for (const Rung *rung = ladder; inquiry.goals && rung < ladder + lengthof(ladder); rung++)
		if (is_wanted(&inquiry, rung) && climb(&inquiry, rung))
			break;
	if (inquiry.finding == FOUND_WITNESS)
		return (Verdict){OUTCOME_UNSTABLE, inquiry.method, NULL};
	if (inquiry.finding == FOUND_NO_CANDIDATE && obstacle == NULL)
		return (Verdict){OUTCOME_STABLE, inquiry.method, NULL};
	return (Verdict){OUTCOME_UNDECIDED, "none", obstacle ? obstacle : why_undecided(&inquiry)};
}

static bool
find_witness(Check *check, const Question *question, bool by_any_rung)
{
	Inquiry inquiry = inquiry_begin(check, question);

	for (const Rung *rung = ladder; inquiry.goals && rung < ladder + lengthof(ladder); rung++)
		if ((by_any_rung || rung->role == REFUTES) && is_wanted(&inquiry, rung) &&
		    try_rung(&inquiry, rung, PRECISION_SAMPLE))
			return true;
	return false;
}

bool
ladder_find_witness(Check *check, const Question *question)
{
	return find_witness(check, question, true);
}

bool
ladder_refute(Check *check, const Question *question)
{
	return find_witness(check, question, false);
}
