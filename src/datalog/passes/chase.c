/*
 * The chase: two atoms over one table that agree on its key are the same row. Merging them saves a
 * join, and brings together tests that may contradict each other. A subquery that looks up one of
 * the rule's own rows is merged in the same way, and one that such a row satisfies is true.
 */
#include "postgres.h"

#include "catalog/pg_type.h"

#include "datalog/comparison.h"
#include "datalog/formula.h"
#include "datalog/passes/passes.h"
#include "datalog/term.h"

/* What a rule's top level says, which holds in all its subqueries too. */
typedef struct Premises
{
	List *atoms;
	List *conjuncts;
	List *classes; /* lists of terms that are equal */
} Premises;

/* Equality across other types need not be transitive: many integers equal one float. */
static Oid
equality_domain(const Expr *term)
{
	Oid type = term_base_type(term);

	return type_is_integer(type) ? NUMERICOID : type == VARCHAROID ? TEXTOID : type;
}

/* The two sides, if the formula is an equality that may be chained with others; or NIL. */
static List *
equated_terms(const Formula *formula)
{
	Comparison equality;

	if (formula->test == NULL || !comparison_of(formula->test, &equality) ||
	    equality.relationship != IS_EQUAL)
		return NIL;

	Expr *a = term_strip_lossless_casts(equality.left);
	Expr *b = term_strip_lossless_casts(equality.right);

	return equality_domain(a) == equality_domain(b) ? list_make2(a, b) : NIL;
}

static List *
with_equalities(List *classes, List *conjuncts)
{
	foreach_ptr (Formula, conjunct, conjuncts)
	{
		List *merged = conjunct->kind == FORMULA_TEST ? equated_terms(conjunct) : NIL;
		List *others = NIL;

		if (merged == NIL)
			continue;
		foreach_ptr (List, class, classes)
		{
			if (list_member(class, linitial(merged)) || list_member(class, lsecond(merged)))
				merged = list_concat(list_difference(merged, class), class);
			else
				others = lappend(others, class);
		}
		classes = lappend(others, merged);
	}
	return classes;
}

static bool
are_equal(List *classes, const Expr *a, const Expr *b)
{
	foreach_ptr (List, class, classes)
		if (list_member(class, a))
			return list_member(class, b);
	return false;
}

/* Over an execution one key may have several rows, so only today's can be merged. */
static bool
are_alike(const Atom *a, const Atom *b)
{
	return a != b && a->predicate == b->predicate && a->version == VERSION_NOW &&
	       b->version == VERSION_NOW && a->predicate->kind == PREDICATE_STORED;
}

static bool
agree_on_key(List *classes, const Atom *a, const Atom *b)
{
	foreach_int (column, a->predicate->key)
		if (!are_equal(classes, term_variable(a, column), term_variable(b, column)))
			return false;
	return a->predicate->key != NIL;
}

static Rule *
with_atom_merged(const Rule *rule, Atom *atom, const Atom *into)
{
	return rule_substitute(
		rule_with(rule, list_delete_ptr(list_copy(rule->atoms), atom), rule->where),
		list_make1(binding_make(atom, NIL, into)));
}

static Formula *
assume_premises(Formula *formula, bool positive pg_attribute_unused(), void *arg)
{
	const Premises *premises = arg;
	List *sides = equated_terms(formula);

	if (sides != NIL && are_equal(premises->classes, linitial(sides), lsecond(sides)))
		return formula_constant(true);
	foreach_ptr (Formula, conjunct, formula->test ? premises->conjuncts : NIL)
	{
		const Formula *stated =
			conjunct->kind == FORMULA_NOT ? linitial(conjunct->parts) : conjunct;

		if (stated->kind == formula->kind && equal(stated->test, formula->test))
			return formula_constant(stated == conjunct);
	}
	return formula;
}

/* The top-level atom that is the same row as a subquery's, or NULL. */
static const Atom *
same_row(const Premises *premises, const Atom *inner, List **classes, Formula *body)
{
	foreach_ptr (Atom, outer, premises->atoms)
	{
		if (!are_alike(inner, outer) || inner->predicate->key == NIL)
			continue;
		if (*classes == NIL)
			*classes = with_equalities(premises->classes, formula_conjuncts(body));
		if (agree_on_key(*classes, inner, outer))
			return outer;
	}
	return NULL;
}

static Formula *
with_premises(Rule *subquery, Premises *premises)
{
	return formula_rewrite(rule_body(subquery), true, assume_premises, premises);
}

static Formula *
chase_subquery(Formula *formula, bool positive pg_attribute_unused(), void *premises)
{
	if (formula->kind != FORMULA_EXISTS)
		return formula;

	Rule *subquery = rule_make(NIL, formula->atoms, linitial(formula->parts));
	Atom *only = list_length(formula->atoms) == 1 ? linitial(formula->atoms) : NULL;
	List *classes = NIL;

	foreach_ptr (Atom, inner, formula->atoms)
	{
		const Atom *outer = same_row(premises, inner, &classes, linitial(formula->parts));

		if (outer != NULL)
			subquery = with_atom_merged(subquery, inner, outer);
	}
	if (subquery->atoms != formula->atoms)
		return with_premises(subquery, premises);
	foreach_ptr (Atom, outer, only ? ((Premises *) premises)->atoms : NIL)
		if (are_alike(only, outer) &&
		    with_premises(with_atom_merged(subquery, only, outer), premises)->kind == FORMULA_TRUE)
			return formula_constant(true);
	return formula;
}

/* No premise is a disjunction or lies inside one, so none is simplified by itself. */
static Formula *
chase_part(Formula *formula, bool positive, void *premises)
{
	if (formula->kind == FORMULA_OR)
		return formula_rewrite(formula, positive, assume_premises, premises);
	return chase_subquery(formula, positive, premises);
}

static bool
reads_a_table_twice(const Rule *rule)
{
	List *all = rule_all_atoms(rule);

	foreach_ptr (Atom, atom, rule->atoms)
		foreach_ptr (Atom, other, all)
			if (are_alike(atom, other))
				return true;
	return false;
}

Rule *
chase_once(Rule *rule)
{
	if (!reads_a_table_twice(rule))
		return NULL;

	List *conjuncts = formula_conjuncts(rule->where);
	Premises premises = {rule->atoms, conjuncts, with_equalities(NIL, conjuncts)};

	foreach_ptr (Atom, first, rule->atoms)
		foreach_ptr (Atom, second, rule->atoms)
			if (are_alike(first, second) && agree_on_key(premises.classes, first, second))
				return with_atom_merged(rule, second, first);

	Formula *where = formula_rewrite(rule->where, true, chase_part, &premises);

	return where == rule->where ? NULL : rule_with(rule, rule->atoms, where);
}
