/*
 * Factoring: atoms that share no test with the head's are not joined with them. Such a part only
 * has to have a row, and a cross product with it would multiply both the plans and the results.
 */
#include "postgres.h"

#include "datalog/formula.h"
#include "datalog/passes.h"
#include "datalog/strata.h"
#include "datalog/term.h"

/* Rows kept of a part that only explains a result, so that there is more than one to try. */
#define EXPLAINING_ROWS 4

static Bitmapset *
atoms_mentioned(Expr *terms, List *atoms)
{
	Bitmapset *positions = NULL;

	foreach_ptr (Atom, atom, atoms)
		if (term_mentions(terms, atom))
			positions = bms_add_member(positions, foreach_current_index(atom));
	return positions;
}

/* The atoms that the conjuncts connect with these, given the atoms that each conjunct mentions. */
static Bitmapset *
connected(Bitmapset *positions, List *mentioned)
{
	for (int before = -1; before != bms_num_members(positions);)
	{
		before = bms_num_members(positions);
		foreach_ptr (Bitmapset, together, mentioned)
			if (bms_overlap(positions, together))
				positions = bms_add_members(positions, together);
	}
	return positions;
}

static List *
noted_variables(const Rule *rule, List *atoms)
{
	List *variables = NIL;

	foreach_ptr (Note, note, rule->notes)
		foreach_ptr (Expr, variable, term_variables((Expr *) note->terms))
			if (term_owner(variable, atoms) != NULL)
				variables = list_append_unique(variables, variable);
	return variables;
}

static Rule *
set_aside(Rule *rule, List *atoms, List *conjuncts, bool explain)
{
	List *shown = explain ? noted_variables(rule, atoms) : NIL;
	List *others = list_difference_ptr(rule->atoms, atoms);
	Formula *rest = formula_all(list_difference_ptr(formula_conjuncts(rule->where), conjuncts));

	if (shown == NIL)
		return rule_with(rule, others,
		                 formula_and(formula_exists(atoms, formula_all(conjuncts)), rest));

	Predicate *part = predicate_over_terms("some", shown);

	part->is_view = true;
	part->limit = EXPLAINING_ROWS;
	predicate_add_rule(part, rule_copy(rule_make(shown, atoms, formula_all(conjuncts)), NIL));

	Atom *row = atom_make(part, VERSION_NOW);

	return rule_substitute(rule_with(rule, lappend(others, row), rest),
	                       bindings_to_columns(atoms, shown, row));
}

static Rule *
factor_rule(Rule *rule, const Stratum *stratum, bool explain)
{
	List *atoms = rule->atoms;
	List *conjuncts = formula_conjuncts(rule->where);
	List *mentioned = NIL;

	foreach_ptr (Formula, conjunct, conjuncts)
		mentioned = lappend(mentioned, atoms_mentioned((Expr *) formula_tests(conjunct), atoms));

	Bitmapset *placed = connected(atoms_mentioned((Expr *) rule->head, atoms), mentioned);

	for (int first = 0; first < list_length(atoms); first++)
	{
		Bitmapset *part =
			bms_is_member(first, placed) ? NULL : connected(bms_make_singleton(first), mentioned);
		List *own_atoms = NIL;
		List *own_conjuncts = NIL;

		if (part == NULL || bms_num_members(part) == list_length(atoms))
			continue;
		placed = bms_add_members(placed, part);
		foreach_member (position, part)
			own_atoms = lappend(own_atoms, list_nth(atoms, position));
		foreach_ptr (Formula, conjunct, conjuncts)
			if (bms_overlap(part, list_nth(mentioned, foreach_current_index(conjunct))))
				own_conjuncts = lappend(own_conjuncts, conjunct);

		/* A recursive atom has to stay a join, to be read one round at a time. */
		if (atoms_in_stratum(own_atoms, stratum) == NIL)
			rule = set_aside(rule, own_atoms, own_conjuncts, explain);
	}
	return rule;
}

void
factor_program(Program *program)
{
	ListCell *cell;

	stratify(program);
	foreach_ptr (Predicate, predicate, program_predicates(program))
		foreach (cell, predicate->rules)
			if (list_length(((Rule *) lfirst(cell))->atoms) > 1)
				lfirst(cell) = factor_rule(lfirst(cell), predicate->stratum,
				                           list_member_ptr(program->outputs, predicate));
}
