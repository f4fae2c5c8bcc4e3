/*
 * Normalising: reshapes a rule until its free variables are bound, where they can be, and its
 * derived atoms are plain joins. Nested quantifiers move to the top and disjunctions split the
 * rule, but only those that help: the rest stay as semi-joins and filters.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"

#include "datalog/formula.h"
#include "datalog/passes/passes.h"
#include "datalog/term.h"

/* Beyond these, many rules or one wide join cost more to plan than they save. */
#define MAX_CASES 48
#define MAX_CASES_WITHOUT_BINDING 6
#define MAX_JOINED_ATOMS 6

/* Looking for a contradiction compares each test with every other. */
#define MAX_TESTS_COMPARED 24

static bool
has_derived_atom(Formula *formula)
{
	check_stack_depth();
	if (formula->kind == FORMULA_NOT)
		return false;
	foreach_ptr (Atom, atom, formula->atoms)
		if (atom->predicate->kind == PREDICATE_DERIVED)
			return true;
	foreach_ptr (Formula, part, formula->parts)
		if (has_derived_atom(part))
			return true;
	return false;
}

static bool
worth_exposing(Formula *formula, const Rule *rule)
{
	return can_bind(formula, free_atoms_of(rule->atoms)) ||
	       (list_length(rule->atoms) < MAX_JOINED_ATOMS && has_derived_atom(formula));
}

static Formula *
replace_conjunct(Formula *where, Formula *old, Formula *replacement)
{
	List *parts = NIL;

	foreach_ptr (Formula, conjunct, formula_conjuncts(where))
		parts = lappend(parts, conjunct == old ? replacement : conjunct);
	return formula_all(parts);
}

static Rule *
pull_up_one(Rule *rule)
{
	foreach_ptr (Formula, conjunct, formula_conjuncts(rule->where))
	{
		if (conjunct->kind != FORMULA_EXISTS || !worth_exposing(conjunct, rule))
			continue;

		Rule *inner = rule_copy(rule_make(NIL, conjunct->atoms, linitial(conjunct->parts)), NIL);

		return rule_with(rule, list_concat_copy(rule->atoms, inner->atoms),
		                 replace_conjunct(rule->where, conjunct, inner->where));
	}
	return NULL;
}

/* Every type has a value, so a free variable that nothing tests can go. */
static Rule *
drop_one_unused(Rule *rule)
{
	foreach_ptr (Atom, atom, free_atoms_of(rule->atoms))
		if (!rule_mentions(rule, atom))
			return rule_substitute(
				rule_with(rule, list_delete_ptr(list_copy(rule->atoms), atom), rule->where),
				list_make1(binding_make(atom, list_make1(NULL), NULL)));
	return NULL;
}

static Rule *
simplify(Rule *rule)
{
	for (;;)
	{
		Rule *next = bind_one(rule);

		next = next ? next : drop_one_unused(rule);
		next = next ? next : pull_up_one(rule);
		next = next ? next : chase_once(rule);
		if (next == NULL)
			return rule;
		rule = next;
	}
}

/* The parts of a disjunction, with all those that need no exposing as one. */
static List *
cases_of(Formula *disjunction, const Rule *rule)
{
	List *cases = NIL;
	List *rest = NIL;

	foreach_ptr (Formula, part, disjunction->parts)
	{
		if (worth_exposing(part, rule))
			cases = lappend(cases, part);
		else
			rest = lappend(rest, part);
	}
	return rest ? lcons(formula_any(rest), cases) : cases;
}

/* Into how many rules the formula would split, up to a little over the limit. */
static int
count_cases(Formula *formula, const Rule *rule, int limit)
{
	int count = formula->kind == FORMULA_OR ? 0 : 1;

	if ((formula->kind != FORMULA_AND && formula->kind != FORMULA_OR) ||
	    !worth_exposing(formula, rule))
		return 1;
	foreach_ptr (Formula, part,
	             formula->kind == FORMULA_OR ? cases_of(formula, rule) : formula->parts)
	{
		int inner = count_cases(part, rule, limit);

		count = formula->kind == FORMULA_OR ? count + inner : count * inner;
		if (count > limit)
			break;
	}
	return count;
}

/* The formula as a SQL expression that it implies, or NULL. */
static Expr *
implied_expression(Formula *formula)
{
	List *parts = NIL;

	check_stack_depth();
	if (formula->kind == FORMULA_TEST)
		return formula->test;
	if (formula->kind == FORMULA_NOT)
	{
		Formula *negated = linitial(formula->parts);

		return negated->kind == FORMULA_TEST && !term_is_nullable(negated->test)
		           ? (Expr *) negate_clause((Node *) negated->test)
		           : NULL;
	}
	foreach_ptr (Formula, part, formula->kind == FORMULA_EXISTS ? NIL : formula->parts)
	{
		Expr *implied = implied_expression(part);

		if (implied == NULL && formula->kind == FORMULA_OR)
			return NULL;
		parts = implied ? lappend(parts, implied) : parts;
	}
	return parts == NIL                  ? NULL
	       : formula->kind == FORMULA_OR ? make_orclause(parts)
	                                     : make_andclause(parts);
}

static bool
refute_each_other(List *tests)
{
	return tests != NIL && list_length(tests) <= MAX_TESTS_COMPARED &&
	       predicate_refuted_by(tests, tests, false);
}

/* Those of the tests that mention nothing but the variable. */
static List *
tests_on(const Expr *variable, List *tests)
{
	List *own = NIL;

	foreach_ptr (Expr, test, tests)
	{
		List *variables = term_variables(test);

		if (list_length(variables) == 1 && equal(linitial(variables), variable))
			own = lappend(own, test);
	}
	return own;
}

/*
 * Constraint exclusion sees that no value is both above 'n' and below 'm', for any type with an
 * order, and that no function of one gives two different results. It compares each test with every
 * other, so the tests on stored rows are taken one column at a time.
 */
static bool
contradicts_itself(const Rule *rule)
{
	List *free_atoms = free_atoms_of(rule->atoms);
	List *on_free = NIL;
	List *on_stored = NIL;

	foreach_ptr (Formula, conjunct, formula_conjuncts(rule->where))
	{
		Expr *implied = conjunct->size <= MAX_TESTS_COMPARED ? implied_expression(conjunct) : NULL;

		if (implied == NULL || contain_subplans((Node *) implied))
			continue;
		if (term_mentions_any(implied, free_atoms))
			on_free = lappend(on_free, implied);
		else
			on_stored = lappend(on_stored, implied);
	}
	foreach_ptr (Expr, variable,
	             list_length(on_stored) > 1 ? term_variables((Expr *) on_stored) : NIL)
	{
		List *own = tests_on(variable, on_stored);

		if (list_length(own) > 1 && refute_each_other(own))
			return true;
	}
	return refute_each_other(on_free);
}

static Formula *normalize_nested(Formula *formula, bool positive, void *arg);

static List *
split(Rule *rule, int limit)
{
	check_stack_depth();
	rule = simplify(rule);
	if (rule->where->kind == FORMULA_FALSE || contradicts_itself(rule))
		return NIL;

	if (!can_bind(rule->where, free_atoms_of(rule->atoms)))
		limit = Min(limit, MAX_CASES_WITHOUT_BINDING);

	int count = count_cases(rule->where, rule, limit);

	if (count > 1 && count <= limit)
		foreach_ptr (Formula, conjunct, formula_conjuncts(rule->where))
		{
			List *rules = NIL;

			if (conjunct->kind != FORMULA_OR || !worth_exposing(conjunct, rule))
				continue;
			foreach_ptr (Formula, one, cases_of(conjunct, rule))
			{
				Rule *part =
					rule_with(rule, rule->atoms, replace_conjunct(rule->where, conjunct, one));

				rules = list_concat(rules,
				                    split(rule_copy(part, NIL),
				                          limit / count * count_cases(part->where, part, limit)));
			}
			return rules;
		}
	rule = rule_with(rule, rule->atoms, formula_rewrite(rule->where, true, normalize_nested, NULL));
	return rule->where->kind == FORMULA_FALSE ? NIL : list_make1(rule);
}

/* Inlining can put free variables under a nested quantifier, where they are bound the same way. */
static Formula *
normalize_nested(Formula *formula, bool positive pg_attribute_unused(),
                 void *arg pg_attribute_unused())
{
	List *cases = NIL;

	if (free_atoms_of(formula->atoms) == NIL)
		return formula;
	foreach_ptr (Rule, rule,
	             split(rule_make(NIL, formula->atoms, linitial(formula->parts)), MAX_CASES))
		cases = lappend(cases, rule_body(rule));
	return formula_any(cases);
}

List *
normalize_rule(Rule *rule)
{
	return split(rule, MAX_CASES);
}

void
normalize_program(Program *program)
{
	foreach_ptr (Predicate, predicate, program_predicates(program))
	{
		List *rules = predicate->rules;

		predicate->rules = NIL;
		foreach_ptr (Rule, rule, rules)
			foreach_ptr (Rule, normal, normalize_rule(rule))
				predicate_add_rule(predicate, normal);
	}
}
