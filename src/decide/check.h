/* One report, checked against the model on one snapshot. */
#ifndef MDBP_DECIDE_CHECK_H
#define MDBP_DECIDE_CHECK_H

#include "delta/report.h"
#include "encode/encoder.h"
#include "witness/witness.h"

typedef struct Check
{
	Query *query; /* analysed, not rewritten */
	TimestampTz asked_as_of;
	TimestampTz as_of; /* earlier than that if an open transaction began before */
	TimestampTz until;
	Workspace *workspace;
	Slice *slice;

	/* See effort.h */
	double effort_began;
	double report_seconds; /* or 0 */

	/* Once compiled */
	Encoder *encoder;
	Report *report;
	Simulation *sim;
	Doubt *judge_failed;
	struct Rerun *rerun; /* see rerun.h; made when first needed */
} Check;

typedef enum Outcome
{
	OUTCOME_UNDECIDED,
	OUTCOME_STABLE,
	OUTCOME_UNSTABLE /* the check's simulation is then in the state that shows it */
} Outcome;

typedef struct Verdict
{
	Outcome outcome;
	const char *method;
	Doubt *doubt; /* why it is undecided */
} Verdict;

/* Can some execution make one of the goals hold, in a state that the judge accepts? */
typedef struct Question
{
	List *goals; /* rules as in a Report; the judge accepts no state in which none holds */
	Judge judge;
	void *arg;
	bool exact;        /* the judge accepts every state in which one holds */
	bool about_result; /* it accepts just those in which the report's result differs */
	bool
		shares_effort; /* with the check's other questions, rather than having a bound of its own */
} Question;

/* Raises the errors for privileges, volatile functions and a model that no longer fits. */
extern Check *check_begin(Query *query, TimestampTz as_of, TimestampTz until);
extern void check_end(Check *check);

/* Translates the report and the slice, with as much trust as works. Returns why not, or NULL. */
extern Doubt *check_compile_somehow(Check *check);

/* A new simulation, for when an attempt that used the last one has been abandoned. */
extern void check_restart_simulation(Check *check);

/* Whether the report's result can change. Compiles the check. */
extern Verdict check_decide(Check *check);

/* After an unstable verdict: a list of Step with none superfluous, as realistic as can be found. */
extern List *check_witness(Check *check);

/* The question that check_decide asks. */
extern Question *stability_question(Check *check);

/* The rules with these heads; NIL for none. */
extern List *goals_with_head(List *goals, List *head);

/* ladder.c */
extern Verdict ladder_climb(Check *check, const Question *question);

/* Looks only for a witness. */
extern bool ladder_find_witness(Check *check, const Question *question);

/* evidence.c: a judge that accepts the states in which one of the rules holds. */
typedef struct Evidence Evidence;
extern Evidence *evidence_create(Check *check, List *rules);
extern bool evidence_holds(Simulation *sim, void *evidence);

/* Passes the sink the heads of the rules, as they hold in the simulation's present state. */
extern void evidence_rows(Evidence *evidence, RowSink sink, void *arg);

/* Those of the rules that cost less than judging by the report. */
extern List *affordable_evidence(List *rules);

/* reason.c */
extern const char *verdict_reason(Check *check, Verdict verdict);
extern void warn_with_doubt(const char *message, const Doubt *doubt);

#endif
