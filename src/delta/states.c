/* Saying which state of the changing tables a formula is about. */
#include "postgres.h"

#include "miscadmin.h"

#include "datalog/formula.h"
#include "datalog/term.h"
#include "delta/states.h"
#include "delta/tombstones.h"

bool
atom_changes(const Atom *atom)
{
	return atom->version != VERSION_NOW;
}

static bool
has_changing_atom(Formula *formula, bool positive pg_attribute_unused(),
                  void *arg pg_attribute_unused())
{
	foreach_ptr (Atom, atom, formula->atoms)
		if (atom_changes(atom))
			return true;
	return false;
}

bool
formula_changes(Formula *formula)
{
	return formula_visit(formula, true, has_changing_atom, NULL);
}

List *
atoms_at(List *atoms, Version version)
{
	List *result = NIL;

	foreach_ptr (Atom, atom, atoms)
		result = lappend(result, atom->version == VERSION_CURRENT
		                             ? atom_retarget(atom, atom->predicate, version)
		                             : atom);
	return result;
}

static Formula *
set_version(Formula *formula, bool positive, void *version)
{
	if (!has_changing_atom(formula, positive, NULL))
		return formula;
	return formula_exists(atoms_at(formula->atoms, *(Version *) version), linitial(formula->parts));
}

Formula *
formula_at(Formula *formula, Version version)
{
	return formula_rewrite(formula, true, set_version, &version);
}

Formula *
formula_as_of_today(Formula *exists)
{
	List *atoms = NIL;

	foreach_ptr (Atom, atom, exists->atoms)
	{
		if (atom->version == VERSION_ADDED)
			return formula_unknown();
		atoms = lappend(
			atoms, atom_changes(atom) ? atom_retarget(atom, atom->predicate, VERSION_NOW) : atom);
	}
	return formula_exists(atoms, linitial(exists->parts));
}

/*
 * The end has the most rows that can help, and today the fewest that can hinder. Rows that may
 * leave are taken at the end too, since formula_with_tombstones makes that mean any time.
 */
static Formula *
choose_best_time(Formula *formula, bool positive, void *translator)
{
	List *atoms = NIL;

	if (!has_changing_atom(formula, positive, NULL))
		return formula;
	foreach_ptr (Atom, atom, formula->atoms)
		atoms = list_concat(
			atoms, atoms_at(list_make1(atom), positive || row_may_leave(translator, atom, formula)
		                                          ? VERSION_FINAL
		                                          : VERSION_NOW));
	return formula_exists(atoms, linitial(formula->parts));
}

Formula *
formula_at_any_time(const Translator *translator, Formula *formula)
{
	return formula_rewrite(formula, true, choose_best_time, unconstify(Translator *, translator));
}

static bool
may_turn_false(Formula *formula, bool positive, void *translator)
{
	foreach_ptr (Atom, atom, formula->atoms)
		if (positive ? row_may_leave(translator, atom, formula) : atom_changes(atom))
			return true;
	return formula->kind == FORMULA_UNKNOWN;
}

bool
formula_is_monotone(const Translator *translator, Formula *formula)
{
	return !formula_visit(formula, true, may_turn_false, unconstify(Translator *, translator));
}

static bool
negates_change(Formula *formula, bool positive, void *arg pg_attribute_unused())
{
	return !positive && formula->kind == FORMULA_EXISTS && formula_changes(formula);
}

bool
formula_negates_changes(Formula *formula)
{
	return formula_visit(formula, true, negates_change, NULL);
}

static List *
readings_within(List *atoms, Formula *context, Formula *formula)
{
	List *readings = NIL;

	check_stack_depth();
	if (!formula_changes(formula))
		return NIL;
	if (formula->kind == FORMULA_EXISTS)
	{
		atoms = list_concat_copy(atoms, formula->atoms);
		/* Leaving out the nested readings only adds rows, and keeps the joins narrow. */
		foreach_ptr (Formula, conjunct, formula_conjuncts(linitial(formula->parts)))
			if (!formula_changes(conjunct))
				context = formula_and(context, conjunct);
	}
	foreach_ptr (Atom, atom, formula->atoms)
		if (atom_changes(atom))
		{
			List *others = list_delete_ptr(list_copy(atoms), atom);

			readings = lappend(
				readings,
				rule_copy(
					rule_make(NIL,
			                  lcons(atom_retarget(atom, atom->predicate, VERSION_ADDED), others),
			                  context),
					NIL));
		}
	foreach_ptr (Formula, part, formula->parts)
		readings = list_concat(readings, readings_within(atoms, context, part));
	return readings;
}

List *
readings_of(const Rule *rule)
{
	return readings_within(NIL, formula_constant(true), rule_body(rule));
}
