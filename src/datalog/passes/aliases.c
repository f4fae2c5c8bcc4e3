/*
 * Resolving aliases: a variable that ranges over its whole type, and must equal some term, is that
 * term. The equality stays, and so rules out NULL and values that the variable's type cannot hold.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "utils/lsyscache.h"

#include "datalog/comparison.h"
#include "datalog/deparse.h"
#include "datalog/formula.h"
#include "datalog/passes/passes.h"
#include "datalog/term.h"

/* In order of preference. */
typedef enum Strength
{
	BINDS_NOTHING,
	BINDS_TO_LIST,
	BINDS_TO_FREE_TERM,
	BINDS_TO_TERM,
	BINDS_TO_CONSTANT
} Strength;

typedef struct Binder
{
	Strength strength;
	Atom *atom;
	Expr *term;
} Binder;

static const Binder no_binder = {BINDS_NOTHING, NULL, NULL};

List *
free_atoms_of(List *atoms)
{
	List *free_atoms = NIL;

	foreach_ptr (Atom, atom, atoms)
		if (atom->predicate->kind == PREDICATE_ANY)
			free_atoms = lappend(free_atoms, atom);
	return free_atoms;
}

/* Several large integers equal one floating-point number, so that equality determines nothing. */
static bool
compares_exactly(Expr *variable, Expr *term)
{
	Oid from = term_base_type(term);
	Oid to = term_base_type(variable);

	return (from != FLOAT4OID && from != FLOAT8OID) || to != INT8OID;
}

static Binder
binder_of_sides(Expr *side, Expr *term, List *free_atoms)
{
	Expr *variable = term_strip_lossless_casts(side);
	Atom *atom = term_owner(variable, free_atoms);

	if (atom == NULL || term_mentions(term, atom) || !compares_exactly(variable, term))
		return no_binder;
	if (!term_mentions_any(term, free_atoms))
		return (Binder){term_is_constant(term) ? BINDS_TO_CONSTANT : BINDS_TO_TERM, atom, term};

	/* Converting one free variable to another's type would hide it from the choice of values. */
	if (term_is_fit_call(term_fit(term, &atom->predicate->columns[0])))
		return no_binder;
	return (Binder){BINDS_TO_FREE_TERM, atom, term};
}

static Binder
binder_of_list(ScalarArrayOpExpr *list, List *free_atoms)
{
	Expr *side = linitial(list->args);
	Atom *atom = term_owner(term_strip_lossless_casts(side), free_atoms);
	Relationship relationship;

	if (atom == NULL || !list->useOr || !term_is_constant(lsecond(list->args)) ||
	    !operator_relationship(list->opno, side, list->inputcollid, &relationship) ||
	    relationship != IS_EQUAL)
		return no_binder;

	Oid element = get_base_element_type(exprType(lsecond(list->args)));

	if (values_kind(getBaseType(element)) != values_kind(term_base_type(side)) ||
	    !compares_exactly(term_variable(atom, 1), (Expr *) makeNullConst(element, -1, InvalidOid)))
		return no_binder;
	return (Binder){BINDS_TO_LIST, atom, lsecond(list->args)};
}

static Binder
binder_of(Formula *formula, List *free_atoms)
{
	Comparison comparison;

	if (formula->test == NULL)
		return no_binder;
	if (IsA(formula->test, ScalarArrayOpExpr))
		return binder_of_list((ScalarArrayOpExpr *) formula->test, free_atoms);
	if (IsA(formula->test, NullTest) && !((NullTest *) formula->test)->argisrow)
	{
		Expr *tested = ((NullTest *) formula->test)->arg;

		return binder_of_sides(tested, term_null_like(tested), free_atoms);
	}
	if (!comparison_of(formula->test, &comparison) || comparison.relationship != IS_EQUAL)
		return no_binder;

	Binder left = binder_of_sides(comparison.left, comparison.right, free_atoms);
	Binder right = binder_of_sides(comparison.right, comparison.left, free_atoms);

	return left.strength >= right.strength ? left : right;
}

bool
can_bind(Formula *formula, List *free_atoms)
{
	check_stack_depth();
	if (free_atoms == NIL || formula->kind == FORMULA_NOT)
		return false;
	foreach_ptr (Formula, part, formula->parts)
		if (can_bind(part, free_atoms))
			return true;
	return binder_of(formula, free_atoms).strength != BINDS_NOTHING;
}

static Rule *
bind_to_list(Rule *rule, List *atoms, const Binder *binder)
{
	const Column *column = &binder->atom->predicate->columns[0];
	List *values = NIL;

	foreach_ptr (Expr, element, term_array_elements(binder->term))
	{
		Const *value = (Const *) term_fit(element, column);

		if (!value->constisnull)
			values = lappend(values, value);
	}
	if (values == NIL)
		return rule_with(rule, NIL, formula_constant(false));

	Predicate *listed = predicate_of_values(column->name, *column, values);

	return rule_with(rule, lappend(atoms, atom_retarget(binder->atom, listed, VERSION_NOW)),
	                 rule->where);
}

Rule *
bind_one(Rule *rule)
{
	List *free_atoms = free_atoms_of(rule->atoms);
	Binder best = no_binder;

	if (free_atoms == NIL)
		return NULL;
	foreach_ptr (Formula, conjunct, formula_conjuncts(rule->where))
	{
		Binder binder = binder_of(conjunct, free_atoms);

		if (binder.strength > best.strength)
			best = binder;
	}
	if (best.strength == BINDS_NOTHING)
		return NULL;

	List *atoms = list_delete_ptr(list_copy(rule->atoms), best.atom);

	if (best.strength == BINDS_TO_LIST)
		return bind_to_list(rule, atoms, &best);

	Expr *value = term_fit(best.term, &best.atom->predicate->columns[0]);

	return rule_substitute(rule_with(rule, atoms, rule->where),
	                       list_make1(binding_make(best.atom, list_make1(value), NULL)));
}
