/*
 * Pushing constants: if every use of a predicate wants one column to equal the same constant, its
 * rules need derive no other rows. A recursive use counts if it hands the column on unchanged.
 */
#include "postgres.h"

#include "catalog/pg_type.h"

#include "datalog/comparison.h"
#include "datalog/formula.h"
#include "datalog/passes.h"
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

static Const *
required_value(const Rule *rule, const Atom *atom, int column)
{
	foreach_ptr (Formula, conjunct, formula_conjuncts(rule->where))
	{
		Expr *other = equated_with(conjunct, term_variable(atom, column));

		if (other != NULL && term_is_constant(other) && term_base_type(other) != FLOAT4OID &&
		    term_base_type(other) != FLOAT8OID)
			return (Const *) term_fit(other, &atom->predicate->columns[column - 1]);
	}
	return NULL;
}

static bool
hands_on(const Rule *rule, const Atom *atom, int column)
{
	Expr *head = term_strip_lossless_casts(list_nth(rule->head, column - 1));
	Expr *variable = term_variable(atom, column);

	foreach_ptr (Formula, conjunct, formula_conjuncts(rule->where))
	{
		Expr *other = equated_with(conjunct, variable);

		if (other != NULL && equal(term_strip_lossless_casts(other), head))
			return true;
	}
	return equal(head, variable);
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
