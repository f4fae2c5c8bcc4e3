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

/* When mdbp.max_effort may stop a rung. Never where one of the paper's variants is decided. */
typedef enum RungLimit
{
	UNLIMITED,
	LIMITED_IF_LARGE, /* by the tables or the report's own time; otherwise only as a last resort */
	LIMITED
} RungLimit;

typedef struct Rung
{
	const char *name;
	void (*run)(void *);
	RungRole role;
	RungLimit limit;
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
has_endless_inserts(const Inquiry *inquiry)
{
	return only_adds(inquiry) && !variant_of(inquiry->check->encoder).finite;
}

static bool
is_not_yet_explored(const Inquiry *inquiry)
{
	return !has_few_states(inquiry) && !has_endless_inserts(inquiry);
}

static bool
search_may_prove(const Inquiry *inquiry)
{
	return only_adds(inquiry) && !inquiry->goal_reached;
}

/* Once a goal has been reached in vain there is no proof to be had, but perhaps another witness. */
static bool
search_cannot_prove(const Inquiry *inquiry)
{
	return only_adds(inquiry) && inquiry->goal_reached;
}

static bool
starts_instances(const Inquiry *inquiry)
{
	return search_may_prove(inquiry) && !variant_of(inquiry->check->encoder).closed;
}

static const Rung ladder[] = {
	{"shown rows", try_shown_rows, PROVES, UNLIMITED, depends_on_shown_rows},
	{"shallow envelope", try_shallow_envelope, PROVES_FINER, UNLIMITED, only_adds},
	{"full envelope", try_full_envelope, PROVES_FINER, LIMITED_IF_LARGE, adds_what_was_assumed},
	{"single steps", try_single_steps, REFUTES, UNLIMITED, updates},
	{"row envelope", try_row_envelope, PROVES, UNLIMITED, updates},
	{"counting", try_counting, PROVES, LIMITED_IF_LARGE, may_be_settled_by_counting},
	{"exploring", try_exploring, PROVES, LIMITED_IF_LARGE, has_few_states},
	{"unfolding", try_unfolding, REFUTES, LIMITED_IF_LARGE, updates},
	{"full envelope", try_full_envelope, PROVES_FINER, LIMITED_IF_LARGE, updates},
	{"exploring", try_relevant_instances, PROVES, LIMITED_IF_LARGE, has_independent_instances},
	{"pumping", try_pumping, REFUTES, LIMITED, needs_many_rows},
	{"flooded search", try_flooded_search, REFUTES, LIMITED, search_cannot_prove},
	{"flooded search", try_flooded_search, PROVES_FINER, LIMITED_IF_LARGE, search_may_prove},
	{"bounded search", try_bounded_search, REFUTES, LIMITED_IF_LARGE, starts_instances},
	{"exploring", try_exploring, PROVES, LIMITED_IF_LARGE, is_not_yet_explored},
	{"exploring", try_exploring, PROVES, LIMITED, has_endless_inserts},
};

static bool
is_exact_search(const Inquiry *inquiry)
{
	return inquiry->precision != PRECISION_SAMPLE && inquiry->question->exact &&
	       only_adds(inquiry) && variant_is_decidable(variant_of(inquiry->check->encoder));
}

static Doubt *
attempt_rung(Inquiry *inquiry, const Rung *rung)
{
	if (rung->limit == UNLIMITED || is_exact_search(inquiry))
		return attempt(rung->run, inquiry);
	if (check_is_costly(inquiry->check) || (rung->limit == LIMITED && !inquiry->question->exact))
		return attempt_rung_within_effort(rung->run, inquiry);
	return attempt_within_effort(inquiry->check, 1, rung->run, inquiry);
}

/* Runs a rung once, and tells whether that settles the question. */
static bool
try_rung(Inquiry *inquiry, const Rung *rung, Precision precision)
{
	TimestampTz began = GetCurrentTimestamp();

	inquiry->precision = precision;
	inquiry->finding = FOUND_NOTHING_SURE;

	Doubt *doubt = attempt_rung(inquiry, rung);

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

static bool
climb(Inquiry *inquiry, const Rung *rung)
{
	if (rung->role == REFUTES)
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

bool
ladder_find_witness(Check *check, const Question *question)
{
	Inquiry inquiry = inquiry_begin(check, question);

	for (const Rung *rung = ladder; inquiry.goals && rung < ladder + lengthof(ladder); rung++)
		if (is_wanted(&inquiry, rung) && try_rung(&inquiry, rung, PRECISION_SAMPLE))
			return true;
	return false;
}
