/*
 * Inlining: moves rules out of a predicate and into the rules that use it. That is valid for any
 * rule that does not itself use the predicate.
 *
 * A rule with a free variable in its head stands for infinitely many rows; inlined, the variable
 * meets the joins and constants that bind it. Other rules are inlined when they are few, so that
 * the planner gets plain joins.
 */
#include "postgres.h"

#include <math.h>

#include "datalog/formula.h"
#include "datalog/passes/passes.h"
#include "datalog/strata.h"
#include "datalog/term.h"

/* How many rules, or how large a formula, the inlining of one predicate may produce. */
#define MAX_RULES_FOR_SPEED 16
#define MAX_RULES_FOR_BINDING 64
#define MAX_SIZE 20000
#define MAX_JOIN_FOR_SPEED 6

/* A program of this many rules takes longer to plan than choosing values would take to run. */
#define MAX_PROGRAM_RULES 150

/* Inlining round a recursion can go on for ever, so it stops after this many turns. */
#define MAX_GENERATIONS 2

typedef struct Inlining
{
	Predicate *predicate;
	List *moved;
	bool keeps_rules;
} Inlining;

static bool
has_free_head(const Rule *rule)
{
	foreach_ptr (Atom, atom, free_atoms_of(rule->atoms))
		if (term_mentions((Expr *) rule->head, atom))
			return true;
	return false;
}

static int
count_uses(const Rule *rule, const Predicate *predicate)
{
	int count = 0;

	foreach_ptr (Atom, atom, rule_all_atoms(rule))
		count += atom->predicate == predicate;
	return count;
}

static Rule *
unfold(const Rule *user, const Atom *atom, const Rule *definition)
{
	Rule *copy = rule_copy(definition, NIL);
	Rule *result = rule_substitute(user, list_make1(binding_make(atom, copy->head, NULL)));

	result->atoms =
		list_concat(list_delete_ptr(list_copy(user->atoms), (void *) atom), copy->atoms);
	result->where = formula_and(copy->where, result->where);
	result->notes = list_concat_copy(copy->notes, result->notes);
	result->generation = Max(user->generation, definition->generation);
	return result;
}

/* The rule once for each way of reading its top-level atoms from position "from" on. */
static List *
unfold_atoms(Rule *rule, int from, const Inlining *inlining)
{
	for (int i = from; i < list_length(rule->atoms); i++)
	{
		Atom *atom = list_nth(rule->atoms, i);

		if (atom->predicate != inlining->predicate)
			continue;

		List *rules = inlining->keeps_rules ? unfold_atoms(rule, i + 1, inlining) : NIL;

		foreach_ptr (Rule, definition, inlining->moved)
		{
			Rule *unfolded = unfold(rule, atom, definition);

			unfolded->generation +=
				inlining->predicate->stratum->recursive && !inlining->predicate->is_view;
			if (unfolded->where->kind != FORMULA_FALSE)
				rules = list_concat(rules, unfold_atoms(unfolded, i, inlining));
		}
		return rules;
	}
	return list_make1(rule);
}

static Formula *
unfold_nested(Formula *formula, bool positive pg_attribute_unused(), void *inlining)
{
	List *cases = NIL;

	if (formula->kind != FORMULA_EXISTS)
		return formula;
	foreach_ptr (
		Rule, rule,
		unfold_atoms(rule_make(NIL, formula->atoms, linitial(formula->parts)), 0, inlining))
		cases = lappend(cases, rule_body(rule));
	return formula_any(cases);
}

static void
inline_into(Predicate *user, Inlining *inlining)
{
	List *rules = user->rules;

	user->rules = NIL;
	foreach_ptr (Rule, rule, rules)
	{
		if (count_uses(rule, inlining->predicate) == 0)
		{
			predicate_add_rule(user, rule);
			continue;
		}
		rule = rule_with(rule, rule->atoms,
		                 formula_rewrite(rule->where, true, unfold_nested, inlining));
		foreach_ptr (Rule, unfolded, unfold_atoms(rule, 0, inlining))
			foreach_ptr (Rule, normal, normalize_rule(rule_copy(unfolded, NIL)))
				predicate_add_rule(user, normal);
	}
}

static bool
is_affordable(List *predicates, const Inlining *inlining, bool for_binding)
{
	double ways = list_length(inlining->moved) + inlining->keeps_rules;
	double rules = 0;
	double size = 0;
	int largest = 0;
	int widest = 0;

	foreach_ptr (Rule, definition, inlining->moved)
	{
		largest = Max(largest, definition->where->size);
		widest = Max(widest, list_length(definition->atoms));
	}
	foreach_ptr (Predicate, user, predicates)
		foreach_ptr (Rule, rule, user->rules)
		{
			int uses = count_uses(rule, inlining->predicate);
			double copies = uses > 0 ? pow(ways, uses) : 0;

			if (!for_binding && uses > 0 && widest > 1 &&
			    list_length(rule->atoms) + uses * (widest - 1) > MAX_JOIN_FOR_SPEED)
				return false;
			rules += copies - (uses > 0);
			size += copies * (rule->where->size + (double) uses * largest);
		}
	return rules <= (for_binding ? MAX_RULES_FOR_BINDING : MAX_RULES_FOR_SPEED) && size <= MAX_SIZE;
}

/* Moves what should move, and tells whether anything did. */
static bool
inline_predicate(Predicate *predicate, List *predicates)
{
	Inlining all = {predicate, predicate->rules, false};
	Inlining some = {predicate, NIL, false};
	List *kept = NIL;
	bool uses_itself = false;

	foreach_ptr (Rule, rule, predicate->rules)
	{
		bool recursive = count_uses(rule, predicate) > 0;

		uses_itself |= recursive;
		if (!recursive && has_free_head(rule) && rule->generation < MAX_GENERATIONS)
			some.moved = lappend(some.moved, rule);
		else
			kept = lappend(kept, rule);
	}
	some.keeps_rules = kept != NIL;

	/* A view copies a whole table if it is left inside a recursion. */
	bool whole =
		!uses_itself && (predicate->is_view || !predicate->stratum->recursive) &&
		is_affordable(predicates, &all, predicate->is_view && predicate->stratum->recursive);

	if (!whole && (some.moved == NIL || !is_affordable(predicates, &some, true)))
		return false;
	predicate->rules = whole ? NIL : kept;
	foreach_ptr (Predicate, user, predicates)
		inline_into(user, whole ? &all : &some);
	return true;
}

static bool
inline_next(Program *program)
{
	List *strata = stratify(program);
	List *predicates = program_predicates(program);
	int count = 0;

	foreach_ptr (Predicate, predicate, predicates)
		count += list_length(predicate->rules);
	check_rule_budget(count);
	foreach_ptr (Predicate, predicate, predicates)
		if (predicate->is_view && inline_predicate(predicate, predicates))
			return true;
	foreach_ptr (Stratum, stratum, count <= MAX_PROGRAM_RULES ? strata : NIL)
		foreach_ptr (Predicate, predicate, stratum->predicates)
			if (!predicate->pinned && !list_member_ptr(program->outputs, predicate) &&
			    inline_predicate(predicate, predicates))
				return true;
	return false;
}

void
inline_program(Program *program)
{
	do
		prune_unproductive(program);
	while (inline_next(program));
}
