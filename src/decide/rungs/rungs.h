/* The rungs of the ladder. Each may prove, refute or pass the question on. */
#ifndef MDBP_DECIDE_RUNGS_RUNGS_H
#define MDBP_DECIDE_RUNGS_RUNGS_H

#include "datalog/passes/passes.h"
#include "decide/check.h"
#include "encode/ground/grounding.h"
#include "search/search.h"
#include "sqlgen/evaluate.h"

typedef enum RungResult
{
	FOUND_NOTHING_SURE,
	FOUND_NO_CANDIDATE, /* a proof, if the rung may prove and did not only sample */
	FOUND_WITNESS
} RungResult;

/* A question on its way up the ladder. */
typedef struct Inquiry
{
	Check *check;
	const Question *question;

	/* What the rungs have learned. */
	List *goals;       /* those of the question that none has ruled out */
	List *derivations; /* lists of Landmark that were tried in vain */
	Doubt *doubt;      /* the first thing that went wrong */
	bool goal_reached; /* by an execution that the judge refused, so no search can prove anything */
	bool assumed;      /* the last envelope took rows for granted, or could not be evaluated */

	/* The attempt in hand: how it chooses values, and what came of it. */
	Precision precision;
	NewInstances new_instances; /* for ground_question */
	RungResult finding;
	const char *method;
	bool inexact;   /* a test was dropped, so a sample may find more */
	bool refinable; /* PRECISION_FULL would drop less */
} Inquiry;

/* Each takes an Inquiry, and is run as an attempt. */
extern void try_shallow_envelope(void *inquiry);
extern void try_row_envelope(void *inquiry);
extern void try_full_envelope(void *inquiry);
extern void try_single_steps(void *inquiry);
extern void try_unfolding(void *inquiry);
extern void try_flooded_search(void *arg);
extern void try_bounded_search(void *arg);
extern void try_pumping(void *arg);
extern void try_exploring(void *arg);
extern void try_shown_rows(void *arg);
extern void try_counting(void *arg);
extern void try_relevant_instances(void *arg);

/* Whether the last three apply. */
extern bool depends_on_shown_rows(const Inquiry *inquiry);
extern bool may_be_settled_by_counting(const Inquiry *inquiry);
extern bool has_independent_instances(const Inquiry *inquiry);

/* undecided.c: why no rung decided. */
extern Doubt *why_undecided(const Inquiry *inquiry);

/* provenance.c: at most limit rows of a traced rule, each a Derivation. */
typedef struct Derivation
{
	List *head;      /* Consts */
	List *landmarks; /* NIL if the instances that it names cannot be had */
} Derivation;

extern List *derivations_of(Check *check, Evaluation *evaluation, const Rule *rule, int limit);
extern Derivation *derivation_of(Simulation *sim, const Rule *rule, List *row);
extern List *consts_from_row(TupleTableSlot *row);
extern Const *const_from_row(TupleTableSlot *row, int column);

/*
 * Prepares the program that build makes and passes it to use, which returns whether it found all
 * that it could have. If not, and a value assumed unused is taken, starts again with other values.
 */
typedef Program *(*ProgramBuilder)(void *arg);
typedef bool (*ProgramUser)(Program *program, Evaluation *evaluation, void *arg);
extern void run_with_unused_values(Check *check, Preparation *preparation, ProgramBuilder build,
                                   ProgramUser use, void *arg);

/* Is told of a row of the envelope, and which columns of its head stand for many values. */
typedef bool (*CandidateSink)(const Rule *rule, TupleTableSlot *row, const Bitmapset *open,
                              void *arg);

/* enumerate.c: passes the sink every candidate, perhaps repeatedly, until it returns false. */
typedef struct Enumeration
{
	Check *check;
	List *goals;
	Depth depth;
	CandidateSink sink;
	bool (*after_rule)(void *arg); /* or NULL; returns whether it took rows out of a goal's list */
	void *arg;
	bool by_instance; /* a candidate for each instance, even where they give the same head */
	bool assumed;     /* result: the full depth may have fewer */
} Enumeration;

extern Doubt *enumerate_candidates(Enumeration *enumeration);

/* unfolding.c: passes use each derivation of so many steps as a rule, until it returns true. */
#define MAX_UNFOLDED_STEPS 8

typedef bool (*RuleUser)(const Rule *rule, Evaluation *evaluation, void *arg);
extern void unfold_goals(Check *check, List *goals, int fewest_steps, int most_steps, RuleUser use,
                         void *arg);

/* search.c */
typedef struct Grounded
{
	Grounding *grounding;
	Ground *ground;
	List *instances; /* LoadedInstance, by instance number */
} Grounded;

extern Grounded *ground_question(Inquiry *inquiry);

/* load.c */
typedef struct LoadedInstance
{
	const InstanceSet *set;
	char *id;
	Const **inputs;
} LoadedInstance;

extern void load_grounding(Grounded *grounded, Evaluation *evaluation);

#endif
