/* Marking, without a replay, the rows whose aggregate one instance alone is sure to move. */
#include "postgres.h"

#include "catalog/pg_type.h"

#include "datalog/formula.h"
#include "datalog/term.h"
#include "decide/questions/marker.h"
#include "decide/rungs/rungs.h"
#include "encode/envelope/certain.h"

/* No member moves a sum that is NaN or infinite. */
static Formula *
sums_are_finite(const Rule *change, const Atom *row)
{
	List *tests = NIL;

	foreach_ptr (Expr, output, change->head)
		if (term_unknown_label(output) > 0 && term_base_type(output) == NUMERICOID)
			tests = lappend(
				tests, formula_not(formula_test(term_from_sql(
						   "abs($1) >= numeric 'Infinity'",
						   list_make1(term_variable(row, foreach_current_index(output) + 2))))));
	return formula_all(tests);
}

/* Evidence of a gained row says nothing about the rows that are there. */
List *
row_evidence(const RowMarker *marker)
{
	List *goals = NIL;

	foreach_ptr (Rule, change, marker->has_key ? marker->check->report->moves_aggregate : NIL)
	{
		Rule *goal = linitial(about_rows(marker, list_make1(change), marker->key, NIL));
		Formula *where = formula_and(goal->where, sums_are_finite(change, llast(goal->atoms)));

		goals = lappend(goals, rule_with(goal, goal->atoms, formula_resolve_unknown(where, false)));
	}
	return affordable_evidence(goals);
}

bool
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

void
mark_certain_changes(void *arg)
{
	RowMarker *marker = arg;
	Program *program = certain_program(marker->check->encoder, row_evidence(marker));
	Evaluation evaluation = {.workspace = marker->check->workspace};

	program_prepare(program, &(Preparation){.precision = PRECISION_SAMPLE});
	foreach_ptr (Rule, rule, ((Predicate *) linitial(program->outputs))->rules)
		if (any_open(marker))
			mark_by_rule(marker, &evaluation, rule);
}
