/*
 * Filtering: most tests on a start time compare it with constants, and can be settled here. A
 * rule whose deadline has passed disappears, and one with a single choice left needs no join.
 */
#include "postgres.h"

#include "datalog/comparison.h"
#include "datalog/deparse.h"
#include "datalog/domain/filter.h"
#include "datalog/domain/values.h"
#include "datalog/formula.h"
#include "datalog/term.h"

Rule *
rule_retarget(const Rule *rule, const Atom *atom, Predicate *predicate)
{
	List *atoms = NIL;

	foreach_ptr (Atom, other, rule->atoms)
		atoms = lappend(atoms, other == atom ? atom_retarget(atom, predicate, VERSION_NOW) : other);
	return rule_with(rule, atoms, rule->where);
}

static List *
binding_to(const Atom *atom, Const *value)
{
	return list_make1(binding_make(atom, list_make1(value), NULL));
}

static bool
depends_only_on(Expr *term, const Atom *atom)
{
	Const *null = (Const *) term_null_like(term_variable(atom, 1));

	return term_is_constant(term_substitute(term, binding_to(atom, null)));
}

/* The conjuncts that the atom's value alone settles. */
static List *
own_conjuncts(const Rule *rule, const Atom *atom)
{
	List *own = NIL;

	foreach_ptr (Formula, conjunct, formula_conjuncts(rule->where))
		if (formula_atoms(conjunct) == NIL &&
		    depends_only_on((Expr *) formula_tests(conjunct), atom))
			own = lappend(own, conjunct);
	return own;
}

static bool
passes(List *conjuncts, const Atom *atom, Const *value)
{
	foreach_ptr (Formula, conjunct, conjuncts)
		if (formula_substitute(conjunct, binding_to(atom, value))->kind == FORMULA_FALSE)
			return false;
	return true;
}

List *
values_allowed(const Rule *rule, const Atom *atom, List *values)
{
	List *own = own_conjuncts(rule, atom);
	List *allowed = NIL;

	foreach_ptr (Const, value, values)
		if (passes(own, atom, value))
			allowed = lappend(allowed, value);
	return allowed;
}

/* False if something other than tests on its value alone can tell the atom's values apart. */
static bool
own_tests(const Rule *rule, const Atom *atom, List **tests)
{
	foreach_ptr (Expr, test, formula_tests(rule->where))
		if (term_mentions(test, atom))
		{
			if (!depends_only_on(test, atom))
				return false;
			*tests = lappend(*tests, test);
		}
	return !term_mentions((Expr *) rule->head, atom);
}

/* NULL stands alone, since a FORMULA_SAME tells it apart where its equality does not. */
static Bitmapset *
outcomes(List *tests, const Atom *atom, Const *value)
{
	Bitmapset *passed = value->constisnull ? bms_make_singleton(list_length(tests)) : NULL;

	foreach_ptr (Expr, test, tests)
		if (formula_test(term_substitute(test, binding_to(atom, value)))->kind == FORMULA_TRUE)
			passed = bms_add_member(passed, foreach_current_index(test));
	return passed;
}

static bool
is_new_outcome(List **seen, Bitmapset *outcome)
{
	foreach_ptr (Bitmapset, earlier, *seen)
		if (bms_equal(earlier, outcome))
			return false;
	*seen = lappend(*seen, outcome);
	return true;
}

/* Dates and times are integers, of one width or the other. */
static int
latest_first(const ListCell *first, const ListCell *second)
{
	const Const *a = lfirst(first);
	const Const *b = lfirst(second);

	if (a->constisnull || b->constisnull)
		return a->constisnull - b->constisnull;

	int64 x =
		a->constlen == sizeof(int32) ? DatumGetInt32(a->constvalue) : DatumGetInt64(a->constvalue);
	int64 y =
		b->constlen == sizeof(int32) ? DatumGetInt32(b->constvalue) : DatumGetInt64(b->constvalue);

	return (x < y) - (x > y);
}

Rule *
filter_values(Rule *rule, Atom *atom, List *values, bool prefer_late)
{
	List *tests = NIL;
	bool interchangeable = own_tests(rule, atom, &tests);
	List *seen = NIL;
	List *kept = NIL;

	if (prefer_late && values_kind(atom->predicate->columns[0].type) == VALUES_MOMENT)
		list_sort(values, latest_first);
	foreach_ptr (Const, value, values_allowed(rule, atom, values))
		if (interchangeable ? is_new_outcome(&seen, outcomes(tests, atom, value))
		                    : !list_member(kept, value))
			kept = lappend(kept, value);
	if (kept == NIL)
		return rule_with(rule, rule->atoms, formula_constant(false));
	if (list_length(kept) == 1)
		return rule_substitute(
			rule_with(rule, list_delete_ptr(list_copy(rule->atoms), atom), rule->where),
			binding_to(atom, linitial(kept)));
	return rule_retarget(
		rule, atom, predicate_of_values(atom->predicate->name, atom->predicate->columns[0], kept));
}

Rule *
choose_among_few(Rule *rule, Atom *atom)
{
	const Column *column = &atom->predicate->columns[0];
	List *values = values_all(column_value_type(column));

	return filter_values(
		rule, atom,
		column->not_null ? values : lappend(values, term_null_like(term_variable(atom, 1))), false);
}
