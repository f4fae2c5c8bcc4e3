/*
 * Semi-naive evaluation, for mutual and non-linear recursion and for types that UNION cannot
 * compare. Each round runs each rule once for every recursive atom, with that atom reading only
 * the rows found in the round before.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "common/attempt.h"
#include "datalog/formula.h"
#include "sqlgen/emit.h"
#include "sqlgen/evaluate.h"
#include "sqlgen/rowkeys.h"

/* Recursion that computes its values may never end, and its values may grow without bound. */
#define MAX_INVENTING_ROUNDS 1000
#define MAX_INVENTED_ROWS 100000

/* A plan is kept until its input has grown or shrunk by this factor. */
#define REPLAN_FACTOR 16

typedef struct Growing
{
	Evaluation *evaluation;
	Predicate *predicate;
	RowKeys *seen;
	RowSet *latest;
	RowSet *next;
} Growing;

typedef struct Pass
{
	Growing *target;
	Growing *input; /* whose latest rows it reads, or NULL */
	bool every_round;
	const Rule *rule;
	const Atom *delta;
	Query *query; /* once it is needed */
	Statement *statement;
	int64 planned_for;
	int64 planned_total;
} Pass;

static bool
add_if_new(TupleTableSlot *row, void *arg)
{
	Growing *growing = arg;
	int *seen = rowkeys_lookup(growing->seen, row, 0, row->tts_tupleDescriptor->natts);

	if (*seen == 0)
	{
		*seen = 1;
		evaluation_count_fact(growing->evaluation,
		                      growing->predicate->pinned && !growing->predicate->verbatim);
		rowset_add(growing->next, row->tts_values, row->tts_isnull);
	}
	return true;
}

static bool
add_to_all(TupleTableSlot *row, void *rows)
{
	rowset_add(rows, row->tts_values, row->tts_isnull);
	return true;
}

static Pass *
make_pass(Growing *target, const Rule *rule, const Atom *delta, List *all)
{
	Pass *pass = palloc0(sizeof(Pass));

	pass->target = target;
	foreach_ptr (Growing, growing, all)
		if (delta != NULL && growing->predicate == delta->predicate)
			pass->input = growing;
	pass->rule = rule;
	pass->delta = delta;
	return pass;
}

static List *
passes_of_rule(Growing *target, const Rule *rule, const Stratum *stratum, List *all)
{
	List *recursive = atoms_in_stratum(rule->atoms, stratum);
	bool nested = atoms_in_stratum(formula_atoms(rule->where), stratum) != NIL;
	List *passes = NIL;

	if (nested || recursive == NIL)
	{
		Pass *whole = make_pass(target, rule, NULL, all);

		whole->every_round = nested;
		return list_make1(whole);
	}
	foreach_ptr (Atom, atom, recursive)
		passes = lappend(passes, make_pass(target, rule, atom, all));
	return passes;
}

static bool
far_apart(int64 a, int64 b)
{
	return a > REPLAN_FACTOR * b || b > REPLAN_FACTOR * a;
}

static void
run_pass(Pass *pass, int round, int64 total)
{
	int64 input = pass->input ? rowset_count(pass->input->latest) : 1;

	if (pass->input ? input == 0 : round > 0 && !pass->every_round)
		return;
	if (pass->query == NULL)
		pass->query =
			analyze_generated(pass->target->evaluation->workspace,
		                      derived_rule_sql(pass->target->predicate, pass->rule, pass->delta,
		                                       pass->input ? pass->input->latest->name : NULL));
	if (pass->statement == NULL || far_apart(input, pass->planned_for) ||
	    far_apart(total, pass->planned_total))
	{
		pass->statement =
			statement_plan(pass->target->evaluation->workspace, pass->query, round == 0);
		pass->planned_for = input;
		pass->planned_total = total;
	}
	statement_run(statement_within_budget(pass->statement), NULL, add_if_new, pass->target);
}

/* Returns how many rows the round found. */
static int64
end_round(List *all)
{
	int64 found = 0;

	foreach_ptr (Growing, growing, all)
	{
		if (rowset_count(growing->next) == 0 && rowset_count(growing->latest) == 0)
			continue;
		found += rowset_count(growing->next);
		rowset_scan(growing->next, add_to_all, growing->predicate->rows);
		rowset_swap(growing->latest, growing->next);
		rowset_clear(growing->next);
	}
	return found;
}

static List *
begin_growing(Evaluation *evaluation, const Stratum *stratum)
{
	List *all = NIL;

	foreach_ptr (Predicate, predicate, stratum->predicates)
	{
		Growing *growing = palloc(sizeof(Growing));

		*growing = (Growing){evaluation, predicate, rowkeys_create(),
		                     rowset_for(evaluation->workspace, predicate),
		                     rowset_for(evaluation->workspace, predicate)};
		all = lappend(all, growing);
	}
	return all;
}

static void
limit_depth(Evaluation *evaluation, const Stratum *stratum, int round)
{
	bool pinned = false;

	foreach_ptr (Predicate, predicate, stratum->predicates)
		pinned |= predicate->pinned;
	if (!pinned || evaluation->max_rounds == 0 || round < evaluation->max_rounds)
		return;
	if (evaluation->ran_too_deep != NULL)
		*evaluation->ran_too_deep = true;
	give_up(doubt_make(NULL, "What the result depends on lies more than %d steps deep.",
	                   evaluation->max_rounds));
}

void
evaluate_in_rounds(Evaluation *evaluation, const Stratum *stratum)
{
	List *all = begin_growing(evaluation, stratum);
	List *passes = NIL;
	bool invents = stratum_invents(stratum);
	int64 total = 1;

	foreach_ptr (Growing, growing, all)
		foreach_ptr (Rule, rule, growing->predicate->rules)
			passes = list_concat(passes, passes_of_rule(growing, rule, stratum, all));
	for (int round = 0;; round++)
	{
		CHECK_FOR_INTERRUPTS();
		foreach_ptr (Pass, pass, passes)
			run_pass(pass, round, total);

		int64 found = end_round(all);
		bool endless = invents && (round >= MAX_INVENTING_ROUNDS || total > MAX_INVENTED_ROWS);

		total += found;
		if (found == 0 || (endless && evaluation->may_stop_early))
			break;
		if (endless)
			give_up(
				doubt_make("Bound the computed value in the write, or close the process.",
			               "The model's writes keep computing new values from their own results."));
		limit_depth(evaluation, stratum, round);
	}
	foreach_ptr (Growing, growing, all)
		rowkeys_destroy(growing->seen);
}
