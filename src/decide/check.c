/* Setting a check up, and asking whether the report's result can change. */
#include "postgres.h"

#include "access/xact.h"

#include "catalog/transactions.h"
#include "decide/check.h"
#include "decide/marked_views.h"
#include "decide/rerun.h"
#include "decide/rungs/rungs.h"

typedef struct Compilation
{
	Check *check;
	Trust trust;
	bool realistic;
} Compilation;

typedef struct Comparing
{
	Check *check;
	Evidence *evidence;
	bool conclusive;
} Comparing;

Check *
check_begin(Query *query, TimestampTz as_of, TimestampTz until)
{
	Check *check = palloc0(sizeof(Check));

	query = with_marked_views_opened(query);

	*check = (Check){.query = query, .asked_as_of = as_of, .as_of = as_of, .until = until};

	/* A transaction that is still open will stamp its rows with the time at which it began. */
	if (as_of == GetCurrentTransactionStartTimestamp())
		check->as_of = Min(as_of, oldest_open_transaction());
	check->workspace = workspace_begin();
	check->slice = slice_build(model_load(), query);
	if (check->slice->report->volatile_call != NULL)
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
		        errmsg("cannot check a query that uses volatile %s",
		               check->slice->report->volatile_call),
		        errdetail("Its result can differ from one run to the next, whatever the data."),
		        errhint("Remove the call, or declare the function STABLE if it is."));
	return check;
}

void
check_end(Check *check)
{
	workspace_end(check->workspace);
}

void
check_restart_simulation(Check *check)
{
	check->sim =
		simulation_create(check->workspace, check->slice->relations->model,
	                      check->slice->transitions, check->query, check->as_of, check->until);
	if (check->encoder->realistic)
		simulation_enforce_references(check->sim, true);
}

static void
compile(void *arg)
{
	Compilation *compilation = arg;
	Check *check = compilation->check;
	Encoder *encoder = encoder_create(check->slice, check->workspace, compilation->trust,
	                                  check->as_of, check->until, compilation->realistic);

	check->report = report_translate(encoder->translator, check->query);
	check->encoder = encoder;
	check_restart_simulation(check);
}

/* Translates the report and the slice. Returns why not, if that is beyond the budget. */
static Doubt *
check_compile(Check *check, Trust trust, bool realistic)
{
	Compilation compilation = {check, trust, realistic};

	return attempt(compile, &compilation);
}

Doubt *
check_compile_somehow(Check *check)
{
	Doubt *doubt = check_compile(check, TRUST_ALL, false);

	return doubt && doubt->from_data ? check_compile(check, TRUST_LEAKPROOF, false) : doubt;
}

List *
goals_with_head(List *goals, List *head)
{
	List *result = NIL;

	foreach_ptr (Rule, goal, goals)
		result = lappend(result, rule_make(head, goal->atoms, goal->where));
	return result;
}

/* Evidence looks only at the added rows, so the report itself is run only where there is none. */
static bool
result_has_changed(Simulation *sim, void *arg)
{
	Comparing *comparing = arg;

	return evidence_holds(sim, comparing->evidence) ||
	       (!comparing->conclusive && rerun_result_differs(comparing->check));
}

Question *
stability_question(Check *check)
{
	const Report *report = check->report;
	List *evidence = report->conclusive ? report->evidence : affordable_evidence(report->evidence);
	Comparing *comparing = palloc(sizeof(Comparing));
	Question *question = palloc0(sizeof(Question));

	*comparing = (Comparing){check, evidence_create(check, goals_with_head(evidence, NIL)),
	                         report->conclusive};
	question->goals = goals_with_head(list_concat_copy(report->gains, report->alterations), NIL);
	question->judge = result_has_changed;
	question->arg = comparing;
	question->exact = report->conclusive;
	question->about_result = true;
	return question;
}

/* Looks for a witness that meets every constraint as it stands today, and keeps it if found. */
static bool
find_realistic_witness(Check *check, Slice *slice)
{
	Check realistic = *check;

	realistic.slice = slice;
	if (check_compile(&realistic, check->encoder->translator->trust, true) != NULL ||
	    !ladder_find_witness(&realistic, stability_question(&realistic)))
		return false;
	check->sim = realistic.sim; /* but not the encoder, with which nothing may be proved */
	return true;
}

static Verdict
decide_with(Check *check, Trust trust)
{
	Doubt *doubt = check_compile(check, trust, false);

	if (doubt != NULL)
		return (Verdict){OUTCOME_UNDECIDED, "none", doubt};

	Verdict verdict = ladder_climb(check, stability_question(check));

	/* Without the waived check, the inputs tried may all have been ones that it refuses today. */
	if (verdict.outcome == OUTCOME_UNDECIDED && check->encoder->translator->waived_a_check &&
	    find_realistic_witness(check, check->slice))
		return (Verdict){OUTCOME_UNSTABLE, "witness", NULL};
	return verdict;
}

Verdict
check_decide(Check *check)
{
	const Slice *slice = check->slice;

	if (slice->changing == NIL || slice->blind)
		return (Verdict){slice->obstacle ? OUTCOME_UNDECIDED : OUTCOME_STABLE,
		                 slice->obstacle ? "none" : "slice", slice->obstacle};

	Verdict verdict = decide_with(check, TRUST_ALL);

	/* Generated SQL met a row that the original never would: do without what may fail on it. */
	if (verdict.outcome == OUTCOME_UNDECIDED && verdict.doubt->from_data)
	{
		Verdict cautious = decide_with(check, TRUST_LEAKPROOF);

		if (cautious.outcome != OUTCOME_UNDECIDED)
			return cautious;
	}
	return verdict;
}

/* A witness that also meets CHECK and foreign key constraints can be tried out for real. */
static void
prefer_realistic_witness(Check *check)
{
	if (simulation_is_realistic(check->sim) || find_realistic_witness(check, check->slice))
		return;

	/* It may take a step that the report does not depend on, such as inserting a parent row. */
	Slice *wider = slice_with_references(check->slice);

	if (wider != NULL && slice_has_more_steps(wider, check->slice))
		(void) find_realistic_witness(check, wider);
}

List *
check_witness(Check *check)
{
	prefer_realistic_witness(check);

	Question *question = stability_question(check);

	/* Dropping a step must not leave another without the row that it refers to. */
	simulation_enforce_references(check->sim, simulation_is_realistic(check->sim));
	witness_minimize(check->sim, question->judge, question->arg);
	return simulation_steps(check->sim);
}
