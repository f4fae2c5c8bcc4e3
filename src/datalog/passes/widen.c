/*
 * Widening: recursion that computes its values, such as n + 1, may never end. Letting the computed
 * column hold any value at all loses no result and invents nothing.
 */
#include "postgres.h"

#include "datalog/passes/passes.h"
#include "datalog/strata.h"
#include "datalog/term.h"

Rule *
rule_widen_head(const Rule *rule, int position, const Column *column)
{
	Atom *any = atom_any(*column);
	Rule *widened = rule_with(rule, lappend(list_copy(rule->atoms), any), rule->where);

	/* The body no longer says which values would do as an example. */
	widened->examples = NULL;
	widened->head = list_copy(rule->head);
	lfirst(list_nth_cell(widened->head, position)) = term_variable(any, 1);
	return widened;
}

void
widen_invention(Program *program, Preparation *preparation)
{
	ListCell *cell;

	if (preparation->precision != PRECISION_COARSE || preparation->keep_invention)
		return;
	stratify(program);
	foreach_ptr (Predicate, predicate, program_predicates(program))
		foreach (cell, predicate->rules)
			for (int i = 0; i < predicate->arity; i++)
				if (rule_invents(lfirst(cell), i, predicate->stratum))
				{
					lfirst(cell) = rule_widen_head(lfirst(cell), i, &predicate->columns[i]);
					preparation->inexact = preparation->refinable = true;
				}
}
