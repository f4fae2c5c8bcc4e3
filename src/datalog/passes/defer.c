/*
 * Deferring: "today's result has no such row" joins the report's tables all over again, and mostly
 * no row gets that far. Done last, by itself, it costs nothing then; among the other joins the
 * planner may well begin by hashing the whole report.
 */
#include "postgres.h"

#include "datalog/formula.h"
#include "datalog/passes/passes.h"
#include "datalog/term.h"

static bool
is_costly_negation(const Formula *conjunct)
{
	return conjunct->kind == FORMULA_NOT &&
	       list_length(((Formula *) linitial(conjunct->parts))->atoms) > 1;
}

static Rule *
defer_in_rule(Rule *rule)
{
	List *terms = list_copy(rule->head);
	List *first = NIL;
	List *last = NIL;
	List *shown = NIL;

	foreach_ptr (Formula, conjunct, formula_conjuncts(rule->where))
	{
		if (is_costly_negation(conjunct) &&
		    term_mentions_any((Expr *) formula_tests(conjunct), rule->atoms))
			last = lappend(last, conjunct);
		else
			first = lappend(first, conjunct);
	}
	if (last == NIL)
		return rule;
	foreach_ptr (Note, note, rule->notes)
		terms = list_concat(terms, note->terms);
	foreach_ptr (Expr, variable,
	             term_variables((Expr *) list_concat(terms, formula_tests(formula_all(last)))))
		if (term_owner(variable, rule->atoms) != NULL)
			shown = lappend(shown, variable);

	Predicate *stage = predicate_over_terms("candidate", shown);

	stage->is_view = stage->is_fenced = true;
	predicate_add_rule(stage, rule_copy(rule_make(shown, rule->atoms, formula_all(first)), NIL));

	Atom *row = atom_make(stage, VERSION_NOW);

	return rule_substitute(rule_with(rule, list_make1(row), formula_all(last)),
	                       bindings_to_columns(rule->atoms, shown, row));
}

static bool
reads_large_table(const Rule *rule)
{
	foreach_ptr (Atom, atom, formula_atoms(rule->where))
		if (atom->predicate->is_large)
			return true;
	return false;
}

void
defer_negations(Program *program)
{
	ListCell *cell;

	foreach_ptr (Predicate, output, program->outputs)
		foreach (cell, output->rules)
			if (reads_large_table(lfirst(cell)))
				lfirst(cell) = defer_in_rule(lfirst(cell));
}
