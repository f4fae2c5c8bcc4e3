/*
 * Weakening rules for DEPTH_ROWS. Most proofs rest on which rows a step can reach, and most of the
 * cost lies in the values that it may give them.
 */
#include "postgres.h"

#include "datalog/formula.h"
#include "datalog/passes/passes.h"
#include "datalog/term.h"
#include "delta/states.h"
#include "delta/tombstones.h"
#include "encode/envelope/weaken.h"

/* Whether the formula reads what the step did, rather than only the row. */
static bool
reads_step(const Scanned *scanned, const Atom *atom, Formula *formula)
{
	foreach_ptr (Expr, variable, term_variables((Expr *) formula_tests(formula)))
		if (term_column_in(variable, atom) > scanned->width)
			return true;
	return false;
}

/*
 * Any step that sets a column which the rule reads is taken to make a difference. For a tombstone
 * the first such step will do, and it finds those columns as they are today.
 */
static Projection
first_touch(Rule *rule, const Scanned *scanned, const Atom *atom)
{
	const Scanned *table = scanned->table ? scanned->table : scanned;
	Bitmapset *read = columns_read(rule, atom->predicate, atom);
	Bitmapset *touched = NULL;
	List *kept = NIL;

	foreach_member (column, table->varying)
		if (bms_is_member(before_column(table, column), read) ||
		    !bms_is_member(is_update_column(table), read))
			touched = bms_add_member(touched, column);
	foreach_ptr (Formula, conjunct, formula_conjuncts(rule->where))
		if (!reads_step(scanned, atom, conjunct))
			kept = lappend(kept, conjunct);
	rule->where = formula_all(kept);
	return (Projection){.columns = columns_read(rule, atom->predicate, atom),
	                    .first_touch = true,
	                    .touched = touched,
	                    .as_today = scanned->table ? touched : NULL};
}

Projection
projection_at_depth(Envelope *envelope, Rule *rule, const Scanned *scanned, const Atom *atom)
{
	if (envelope->depth != DEPTH_ROWS)
		return projection_for(rule, scanned, atom);

	Projection projection = atom->version == VERSION_ADDED ? first_touch(rule, scanned, atom)
	                                                       : projection_for(rule, scanned, atom);

	projection.by_origin = envelope->assumed = true;
	return projection;
}

/*
 * The goal without what it says about the values that the producer chooses freely, other than plain
 * tests. That is mostly "not like any row of today", as any fresh value is; but to show that a
 * value is fresh takes a scan of the table.
 */
Rule *
without_free_values(const Rule *goal, const Atom *atom, const Producer *producer)
{
	List *bindings = list_make1(binding_make(atom, producer->rule->head, NULL));
	List *free_atoms = free_atoms_of(producer->rule->atoms);
	List *kept = NIL;

	foreach_ptr (Formula, conjunct, formula_conjuncts(goal->where))
	{
		Formula *applied = formula_substitute(conjunct, bindings);

		if ((applied->kind != FORMULA_OR && applied->kind != FORMULA_NOT) ||
		    !term_mentions_any((Expr *) formula_tests(applied), free_atoms))
			kept = lappend(kept, conjunct);
	}
	return rule_with(goal, goal->atoms, formula_all(kept));
}

/*
 * An earlier update of a row is derived only if it sets a column that the rule reads, since today's
 * row stands for the others. That would not hold if the test were dropped here and kept for that
 * row.
 */
static bool
reads_earlier_update(const Translator *translator, const Atom *atom, Formula *conjunct)
{
	const Scanned *scanned =
		atom_changes(atom) ? changing_relation(translator, atom->predicate) : NULL;

	return scanned != NULL && scanned->table != NULL && reads_step(scanned, atom, conjunct);
}

/* Whether each test of the free variable compares it with one changing atom, and nothing else. */
static bool
is_loose(const Translator *translator, const Rule *rule, Atom *variable)
{
	Atom *partner = NULL;

	if (term_mentions((Expr *) rule->head, variable))
		return false;
	foreach_ptr (Formula, conjunct, formula_conjuncts(rule->where))
	{
		List *others = NIL;

		if (!formula_mentions(conjunct, variable))
			continue;
		foreach_ptr (Atom, atom, rule->atoms)
			if (atom != variable && formula_mentions(conjunct, atom))
				others = lappend(others, atom);
		if (list_length(others) != 1 || ((Atom *) linitial(others))->version == VERSION_NOW ||
		    (partner != NULL && partner != linitial(others)) ||
		    reads_earlier_update(translator, linitial(others), conjunct))
			return false;
		partner = linitial(others);
	}
	return true;
}

/* "Some date within the period" asks next to nothing, yet makes the period's dates matter. */
Rule *
without_loose_variables(const Translator *translator, const Rule *rule)
{
	List *loose = NIL;
	List *kept = NIL;

	foreach_ptr (Atom, atom, free_atoms_of(rule->atoms))
		if (is_loose(translator, rule, atom))
			loose = lappend(loose, atom);
	foreach_ptr (Formula, conjunct, formula_conjuncts(rule->where))
		if (!term_mentions_any((Expr *) formula_tests(conjunct), loose))
			kept = lappend(kept, conjunct);
	return rule_with(rule, rule->atoms, formula_all(kept));
}
