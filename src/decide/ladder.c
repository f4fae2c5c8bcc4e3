/* The ladder: cheap rungs first, and no further than the first that decides. */
#include "postgres.h"

#include "utils/timestamp.h"

#include "common/settings.h"
#include "decide/questions/times.h"
#include "decide/rungs/rungs.h"
#include "encode/variant.h"

typedef struct Rung
{
	const char *name;
	void (*run)(void *);
} Rung;

static const Rung envelope = {"envelope", try_envelope};
static const Rung pumping = {"pumping", try_pumping};
static const Rung search = {"search", try_search};
static const Rung exploring = {"exploring", try_exploring};

/* Runs one rung, and tells whether that settles the question. */
static bool
climb(Inquiry *inquiry, Rung rung, Precision precision)
{
	TimestampTz began = GetCurrentTimestamp();

	inquiry->precision = precision;
	inquiry->finding = FOUND_NOTHING_SURE;

	Doubt *doubt = attempt(rung.run, inquiry);

	elog(DEBUG1, "mdbp: %s took %ld ms%s%s", rung.name,
	     TimestampDifferenceMilliseconds(began, GetCurrentTimestamp()),
	     doubt ? " and gave up: " : "", doubt ? doubt->reason : "");
	if (doubt != NULL)
	{
		inquiry->doubt = inquiry->doubt ? inquiry->doubt : doubt;
		inquiry->finding = FOUND_NOTHING_SURE;

		/* The simulation's plans and instances went with the attempt. */
		inquiry->derivations = NIL;
		check_set_window(inquiry->check, inquiry->check->as_of, inquiry->check->until);
	}
	if (precision == PRECISION_SAMPLE && inquiry->finding == FOUND_NO_CANDIDATE)
		inquiry->finding = FOUND_NOTHING_SURE;
	return inquiry->finding != FOUND_NOTHING_SURE;
}

/* Finer choices of values are tried only where the coarse ones left something out. */
static bool
climb_refining(Inquiry *inquiry, Rung rung)
{
	inquiry->assumed = inquiry->inexact = true;
	inquiry->refinable = false;
	if (climb(inquiry, rung, PRECISION_COARSE))
		return true;

	bool refinable = inquiry->refinable && !inquiry->goal_reached &&
	                 !(inquiry->depth == DEPTH_SHALLOW && inquiry->assumed);

	return (inquiry->inexact && climb(inquiry, rung, PRECISION_SAMPLE)) ||
	       (refinable && climb(inquiry, rung, PRECISION_FULL));
}

static bool
climb_envelopes(Inquiry *inquiry)
{
	inquiry->depth = DEPTH_SHALLOW;
	if (climb_refining(inquiry, envelope))
		return true;
	inquiry->depth = DEPTH_FULL;
	return inquiry->assumed && climb_refining(inquiry, envelope);
}

/* Where no new instance can matter, an open model is as good as closed, and negation is exact. */
static bool
climb_searches(Inquiry *inquiry)
{
	Encoder *encoder = inquiry->check->encoder;
	Variant variant = variant_of(encoder);

	inquiry->new_instances = NEW_INSTANCES_FLOOD;

	/* There is no proof to be had then, but perhaps another execution. */
	if (inquiry->goal_reached)
		return climb(inquiry, search, PRECISION_SAMPLE);
	encoder->closed = !variant.closed && !new_instances_matter(inquiry->check, inquiry->goals);
	if (climb_refining(inquiry, search))
		return true;
	inquiry->new_instances = NEW_INSTANCES_BOUNDED;
	return !variant.closed && !encoder->closed && climb(inquiry, search, PRECISION_SAMPLE);
}

/* Where the encodings only approximate the rules, a few instances are sooner tried for real. */
static bool
climb_all(Inquiry *inquiry)
{
	Encoder *encoder = inquiry->check->encoder;
	bool explore_first = variant_of(encoder).closed && !encoder_is_exact(encoder);

	if (climb_envelopes(inquiry))
		return true;
	if (!inquiry->question->exact && climb(inquiry, pumping, PRECISION_FULL))
		return true;
	if (explore_first)
		return climb(inquiry, exploring, PRECISION_FULL) || climb_searches(inquiry);
	return climb_searches(inquiry) || climb(inquiry, exploring, PRECISION_FULL);
}

static Doubt *
why_undecided(const Inquiry *inquiry)
{
	Check *check = inquiry->check;
	Doubt *doubt = inquiry->doubt ? inquiry->doubt : check->judge_failed;

	if (doubt != NULL || simulation_doubt(check->sim) != NULL)
		return doubt ? doubt : simulation_doubt(check->sim);
	/* Exploring proves nothing about an open model, so there a gap is the cause only if an error.
	 */
	doubt = simulation_gap(check->sim);
	if (doubt != NULL && (doubt->from_data || variant_of(check->encoder).closed))
		return doubt;
	if (mdbp_max_witnesses == 0 || mdbp_max_replay_steps == 0)
		return doubt_over_budget(
			mdbp_max_witnesses == 0 ? "mdbp.max_witnesses" : "mdbp.max_replay_steps", 0);
	if (check->encoder->translator->waived_a_check)
		return doubt_over_clock("A constraint");
	if (!variant_is_decidable(variant_of(check->encoder)))
		return doubt_make(
			"Close the process with mdbp_set_closed, pass an earlier until, or raise mdbp.max_new_instances.",
			"New instances can start and a rule tests that a written row is absent, which is undecidable in general. No execution with up to %d new instances was found to change the result.",
			mdbp_max_new_instances);
	if (!inquiry->question->exact)
		return doubt_make(
			"Ask about the rows beneath the LIMIT, HAVING, window or outer query, or raise mdbp.max_witnesses and mdbp.max_replay_steps.",
			"Rows that the query reads can still be added or moved, but no execution that was tried changes its result.");
	return doubt_make(
		"Compare inputs directly with constants or columns, and keep aggregates out of the rules.",
		"A condition, write or filter uses an expression that cannot be reasoned about, and no execution that was tried changes the result.");
}

Verdict
ladder_climb(Check *check, const Question *question)
{
	Inquiry inquiry = {.check = check,
	                   .question = question,
	                   .goals = question->goals,
	                   .finding = FOUND_NO_CANDIDATE,
	                   .method = "envelope"};
	Doubt *obstacle = check->slice->obstacle;

	simulation_rewind(check->sim, 0);
	if (question->goals != NIL)
		climb_all(&inquiry);
	check->encoder->closed = false;
	if (inquiry.finding == FOUND_WITNESS)
		return (Verdict){OUTCOME_UNSTABLE, inquiry.method, NULL};
	if (inquiry.finding == FOUND_NO_CANDIDATE && obstacle == NULL)
		return (Verdict){OUTCOME_STABLE, inquiry.method, NULL};
	return (Verdict){OUTCOME_UNDECIDED, "none", obstacle ? obstacle : why_undecided(&inquiry)};
}
