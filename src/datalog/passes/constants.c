/*
 * Pushing constants: if every use of a predicate wants one column to equal the same constant, its
 * rules need derive no other rows. A recursive use counts if it hands the column on unchanged.
 */
#include "postgres.h"

#include "catalog/pg_type.h"

#include "datalog/comparison.h"
#include "datalog/formula.h"
#include "datalog/passes/passes.h"
#include "datalog/term.h"

/* The other side of a top-level equality with the variable, or NULL. */
static Expr *
equated_with(Formula *conjunct, Expr *variable)
{
	Comparison comparison;

	if (conjunct->kind != FORMULA_TEST || !comparison_of(conjunct->test, &comparison) ||
	    comparison.relationship != IS_EQUAL)
		return NULL;
	if (equal(term_strip_lossless_casts(comparison.left), variable))
		return comparison.right;
	return equal(term_strip_lossless_casts(comparison.right), variable) ? comparison.left : NULL;
}

/* The variable and every term that the rule's top-level equalities make equal to it. */
static List *
equal_terms(const Rule *rule, Expr *variable)
{
	List *terms = list_make1(variable);

	for (int i = 0; i < list_length(terms); i++)
		foreach_ptr (Formula, conjunct, formula_conjuncts(rule->where))
		{
			Expr *other = equated_with(conjunct, list_nth(terms, i));

			/* Several integers may equal one floating-point number. */
			if (other != NULL && term_base_type(other) != FLOAT4OID &&
			    term_base_type(other) != FLOAT8OID)
				terms = list_append_unique(terms, term_strip_lossless_casts(other));
		}
	return terms;
}

static Const *
required_value(const Rule *rule, const Atom *atom, int column)
{
	foreach_ptr (Expr, term, equal_terms(rule, term_variable(atom, column)))
		if (term_is_constant(term))
			return (Const *) term_fit(term, &atom->predicate->columns[column - 1]);
	return NULL;
}

static bool
hands_on(const Rule *rule, const Atom *atom, int column)
{
	return list_member(equal_terms(rule, term_variable(atom, column)),
	                   term_strip_lossless_casts(list_nth(rule->head, column - 1)));
}

static Const *
wanted_value(List *predicates, const Predicate *predicate, int column)
{
	Const *wanted = NULL;

	foreach_ptr (Predicate, user, predicates)
		foreach_ptr (Rule, rule, user->rules)
			foreach_ptr (Atom, atom, rule_all_atoms(rule))
			{
				if (atom->predicate != predicate ||
				    (user == predicate && hands_on(rule, atom, column)))
					continue;

				Const *value = required_value(rule, atom, column);

				if (value == NULL || (wanted != NULL && !equal(wanted, value)))
					return NULL;
				wanted = value;
			}
	return wanted;
}

static void
restrict_column(Predicate *predicate, int column, Const *value)
{
	List *rules = predicate->rules;

	if (term_equality((Expr *) value, (Expr *) value) == NULL)
		return;
	predicate->rules = NIL;
	foreach_ptr (Rule, rule, rules)
	{
		Formula *test =
			formula_test(term_equality((Expr *) value, list_nth(rule->head, column - 1)));

		foreach_ptr (Rule, normal,
		             normalize_rule(rule_with(rule, rule->atoms, formula_and(test, rule->where))))
			predicate_add_rule(predicate, normal);
	}
}

/* Users come before what they use, so a constant travels all the way down. */
void
push_constants(Program *program)
{
	List *predicates = program_predicates(program);

	foreach_ptr (Predicate, predicate, predicates)
		for (int column = 1; column <= predicate->arity; column++)
		{
			if (predicate->columns[column - 1].name == NULL || predicate->pinned)
				continue;

			Const *value = wanted_value(predicates, predicate, column);

			if (value != NULL)
				restrict_column(predicate, column, value);
		}
}
