/* Saying which state of the changing tables a formula is about. */
#include "postgres.h"

#include "miscadmin.h"

#include "datalog/formula.h"
#include "datalog/term.h"
#include "delta/states.h"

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

bool
rows_may_leave(const Translator *translator, List *atoms, Formula *formula)
{
	foreach_ptr (Atom, atom, atoms)
	{
		Scanned *scanned =
			atom_changes(atom) ? changing_relation(translator, atom->predicate) : NULL;

		if (scanned != NULL && scanned->net != NULL &&
		    list_member(term_variables((Expr *) formula_tests(formula)),
		                term_variable(atom, scanned->net->place_column)))
			return true;
	}
	return false;
}

Formula *
formula_as_of_today(const Translator *translator, Formula *exists)
{
	List *atoms = NIL;

	if (rows_may_leave(translator, exists->atoms, exists))
		return formula_unknown();
	foreach_ptr (Atom, atom, exists->atoms)
	{
		if (atom->version == VERSION_ADDED)
			return formula_unknown();
		atoms = lappend(
			atoms, atom_changes(atom) ? atom_retarget(atom, atom->predicate, VERSION_NOW) : atom);
	}
	return formula_exists(atoms, linitial(exists->parts));
}

/* Rows never vanish, so the end has the most that can help, and today the fewest that can hinder.
 */
static Formula *
choose_best_time(Formula *formula, bool positive, void *translator)
{
	Version version = positive ? VERSION_FINAL : VERSION_NOW;

	if (!positive && rows_may_leave(translator, formula->atoms, formula))
		return formula_unknown();
	return set_version(formula, positive, &version);
}

Formula *
formula_at_any_time(const Translator *translator, Formula *formula)
{
	return formula_rewrite(formula, true, choose_best_time, unconstify(Translator *, translator));
}

static bool
may_turn_false(Formula *formula, bool positive, void *translator)
{
	return formula->kind == FORMULA_UNKNOWN ||
	       (!positive && has_changing_atom(formula, positive, NULL)) ||
	       rows_may_leave(translator, formula->atoms, formula);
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
