/*
 * Partitioning a body: atoms that share no test with the head's are not joined with them. Such a
 * part only has to have a row, and a cross product with it would multiply both the plans and the
 * results.
 */
#include "postgres.h"

#include "datalog/formula.h"
#include "datalog/passes/passes.h"
#include "datalog/strata.h"
#include "datalog/term.h"

/* Rows kept of a part that only explains a result, so that there is more than one to try. */
#define EXPLAINING_ROWS 4
#define EXAMPLE_ROWS 2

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
shown_variables(const Rule *rule, List *atoms, bool explain)
{
	List *terms = explain ? rule_shown_terms(rule) : rule->head;
	List *variables = NIL;

	foreach_ptr (Expr, variable, term_variables((Expr *) terms))
		if (term_owner(variable, atoms) != NULL)
			variables = lappend(variables, variable);
	return variables;
}

static Rule *
set_aside(Rule *rule, List *atoms, List *conjuncts, bool explain)
{
	List *shown = shown_variables(rule, atoms, explain);
	List *others = list_difference_ptr(rule->atoms, atoms);
	Formula *rest = formula_all(list_difference_ptr(formula_conjuncts(rule->where), conjuncts));

	if (shown == NIL)
		return rule_with(rule, others,
		                 formula_and(formula_exists(atoms, formula_all(conjuncts)), rest));

	Predicate *part = predicate_over_terms("some", shown);

	part->is_view = true;
	part->limit = explain ? EXPLAINING_ROWS : EXAMPLE_ROWS;
	predicate_add_rule(part, rule_copy(rule_make(shown, atoms, formula_all(conjuncts)), NIL));

	Atom *row = atom_make(part, VERSION_NOW);

	return rule_substitute(rule_with(rule, lappend(others, row), rest),
	                       bindings_to_columns(atoms, shown, row));
}

/* A rule's atoms and conjuncts, and which of those atoms each conjunct mentions. */
typedef struct Layout
{
	List *atoms;
	List *conjuncts;
	List *mentioned;
} Layout;

static Layout
layout_of(const Rule *rule)
{
	Layout layout = {rule->atoms, formula_conjuncts(rule->where), NIL};

	foreach_ptr (Formula, conjunct, layout.conjuncts)
		layout.mentioned = lappend(layout.mentioned,
		                           atoms_mentioned((Expr *) formula_tests(conjunct), rule->atoms));
	return layout;
}

/* These atoms, with every conjunct that mentions one. */
static Layout
part_of(const Layout *whole, const Bitmapset *positions)
{
	Layout part = {NIL, NIL, NIL};

	foreach_member (position, positions)
		part.atoms = lappend(part.atoms, list_nth(whole->atoms, position));
	foreach_ptr (Bitmapset, together, whole->mentioned)
		if (bms_overlap(positions, together))
		{
			part.conjuncts = lappend(part.conjuncts,
			                         list_nth(whole->conjuncts, foreach_current_index(together)));
			part.mentioned = lappend(part.mentioned, together);
		}
	return part;
}

/* Where some of the head is only an example, the rest, and each derived row, still needs one. */
static Bitmapset *
essential_atoms(const Rule *rule)
{
	Bitmapset *positions = NULL;

	foreach_ptr (Expr, term, rule->head)
		if (!bms_is_member(foreach_current_index(term), rule->examples))
			positions = bms_add_members(positions, atoms_mentioned(term, rule->atoms));
	foreach_ptr (Atom, atom, rule->examples ? rule->atoms : NIL)
		if (atom->predicate->pinned)
			positions = bms_add_member(positions, foreach_current_index(atom));
	return positions;
}

Bitmapset *
head_positions_apart_from(const Rule *rule, bool (*matters)(Formula *))
{
	Layout layout = layout_of(rule);
	Bitmapset *tied = NULL;
	Bitmapset *apart = NULL;

	foreach_ptr (Atom, atom, layout.atoms)
		if (matters(formula_exists(list_make1(atom), formula_constant(true))))
			tied = bms_add_member(tied, foreach_current_index(atom));
	foreach_ptr (Formula, conjunct, layout.conjuncts)
		if (matters(conjunct))
			tied =
				bms_add_members(tied, list_nth(layout.mentioned, foreach_current_index(conjunct)));
	tied = connected(tied, layout.mentioned);
	foreach_ptr (Expr, term, rule->head)
		if (!bms_overlap(atoms_mentioned(term, layout.atoms), tied))
			apart = bms_add_member(apart, foreach_current_index(term));
	return apart;
}

static Rule *
partition_body(Rule *rule, const Stratum *stratum, bool explain)
{
	Layout layout = layout_of(rule);
	Bitmapset *placed = connected(essential_atoms(rule), layout.mentioned);

	for (int first = 0; first < list_length(layout.atoms); first++)
	{
		if (bms_is_member(first, placed))
			continue;

		Bitmapset *positions = connected(bms_make_singleton(first), layout.mentioned);
		Layout part = part_of(&layout, positions);
		bool is_all =
			list_length(part.atoms) == list_length(layout.atoms) && rule->examples == NULL;

		placed = bms_add_members(placed, positions);

		/* A recursive atom has to stay a join, to be read one round at a time. */
		if (!is_all && atoms_in_stratum(part.atoms, stratum) == NIL)
			rule = set_aside(rule, part.atoms, part.conjuncts, explain);
	}
	return rule;
}

Rule *
rule_with_semijoins(const Rule *rule, const Atom *joined)
{
	Layout layout = layout_of(rule);
	Bitmapset *kept = atoms_mentioned((Expr *) rule->head, layout.atoms);
	Rule *result = rule_with(rule, rule->atoms, rule->where);
	List *among_rest = NIL;

	foreach_ptr (Atom, atom, layout.atoms)
		if (atom == joined)
			kept = bms_add_member(kept, foreach_current_index(atom));
	foreach_ptr (Bitmapset, together, layout.mentioned)
		among_rest = lappend(among_rest, bms_difference(together, kept));

	Bitmapset *placed = bms_copy(kept);

	for (int first = 0; first < list_length(layout.atoms); first++)
	{
		if (bms_is_member(first, placed))
			continue;

		Bitmapset *positions = connected(bms_make_singleton(first), among_rest);
		Layout part = part_of(&layout, positions);
		Bitmapset *touched = NULL;

		placed = bms_add_members(placed, positions);
		foreach_ptr (Bitmapset, together, part.mentioned)
			touched = bms_add_members(touched, together);

		/* A part that links two of the kept atoms is what saves them from a cross product. */
		if (bms_num_members(bms_int_members(touched, kept)) <= 1)
			result = set_aside(result, part.atoms, part.conjuncts, false);
	}
	return result;
}

void
partition_bodies(Program *program)
{
	ListCell *cell;

	stratify(program);
	foreach_ptr (Predicate, predicate, program_predicates(program))
		foreach (cell, predicate->rules)
			if (list_length(((Rule *) lfirst(cell))->atoms) > 1)
				lfirst(cell) = partition_body(lfirst(cell), predicate->stratum,
				                              list_member_ptr(program->outputs, predicate));
}
