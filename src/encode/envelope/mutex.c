/*
 * Guards: two steps cannot both happen if each one's row would stop the other.
 *
 * One of two different steps comes first, and its row is there when the other is taken. This holds
 * with any number of new instances, so it decides "insert unless it is already there", unique keys
 * and mutual exclusion in the undecidable variant too.
 */
#include "postgres.h"

#include "datalog/formula.h"
#include "datalog/term.h"
#include "delta/states.h"
#include "encode/envelope/producer.h"

/* That the earlier row alone makes true an EXISTS that the later step needs to be false. */
static Formula *
row_defeats(const Producer *earlier, const Formula *exists, Atom *atom)
{
	const Insert *insert = producer_insert(earlier);
	Translator *translator = insert->encoded->encoder->translator;
	Scanned *scanned = atom_changes(atom) ? changing_relation(translator, atom->predicate) : NULL;
	Visibility *view =
		scanned && !scanned->table && earlier->row != NIL
			? table_visibility(atom->predicate->relid, scanned->with_children, insert->target)
			: NULL;
	List *row = NIL;

	if (view == NULL)
		return formula_constant(false);
	for (int i = 0; i < scanned->width; i++)
		row =
			lappend(row, view->source[i] > 0 ? list_nth(earlier->row, view->source[i] - 1) : NULL);

	Formula *rest =
		formula_exists(list_delete_ptr(list_copy(exists->atoms), atom), linitial(exists->parts));
	Formula *defeats = formula_copy(rest, list_make1(binding_make(atom, row, NULL)));

	if (view->filter != NULL)
		defeats = formula_and(defeats, translate_row_test(translator, view->filter, earlier->row));
	return defeats;
}

/* What the later step needs, as far as the earlier row can spoil it. */
static Formula *
can_come_after(const Producer *earlier, const Producer *later)
{
	const Insert *insert = producer_insert(later);
	Formula *enabled = formula_copy(insert->encoded->enabled[insert->transition->number],
	                                instance_bindings(later->instance));
	List *needs = NIL;

	foreach_ptr (Formula, conjunct, formula_conjuncts(formula_and(enabled, later->guard)))
	{
		Formula *exists = conjunct->kind == FORMULA_NOT ? linitial(conjunct->parts) : NULL;

		foreach_ptr (Atom, atom, exists ? exists->atoms : NIL)
			needs = lappend(needs, formula_not(row_defeats(earlier, exists, atom)));
	}
	return formula_all(needs);
}

Formula *
steps_can_be_ordered(const Producer *a, const Producer *b)
{
	const Insert *first = producer_insert(a);
	const Insert *second = producer_insert(b);

	if (first->of_instance || second->of_instance || !first->encoded->constant_input ||
	    !second->encoded->constant_input)
		return formula_constant(true);

	Formula *ordered = formula_or(can_come_after(a, b), can_come_after(b, a));

	if (first->transition != second->transition || ordered->kind == FORMULA_TRUE)
		return ordered;
	return formula_or(ordered, same_instance(a, b));
}
