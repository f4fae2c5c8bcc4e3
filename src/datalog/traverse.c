/* Walking, rewriting and copying formulas and rules. */
#include "postgres.h"

#include "miscadmin.h"

#include "common/attempt.h"
#include "datalog/formula.h"
#include "datalog/term.h"

bool
formula_visit(Formula *formula, bool positive, FormulaVisitor visitor, void *arg)
{
	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	if (visitor(formula, positive, arg))
		return true;
	foreach_ptr (Formula, part, formula->parts)
		if (formula_visit(part, positive != (formula->kind == FORMULA_NOT), visitor, arg))
			return true;
	return false;
}

Formula *
formula_rewrite(Formula *formula, bool positive, FormulaRewriter rewriter, void *arg)
{
	List *parts = NIL;
	bool changed = false;

	check_stack_depth();
	check_memory_budget(sizeof(ListCell));
	CHECK_FOR_INTERRUPTS();
	foreach_ptr (Formula, part, formula->parts)
	{
		parts = lappend(parts, formula_rewrite(part, positive != (formula->kind == FORMULA_NOT),
		                                       rewriter, arg));
		changed |= llast(parts) != part;
	}
	if (!changed)
	{
		list_free(parts);
		return rewriter(formula, positive, arg);
	}

	/* Simplifying may return a part, which has been rewritten already. */
	Formula *rebuilt = formula_with_parts(formula, parts);

	return rebuilt->kind == formula->kind ? rewriter(rebuilt, positive, arg) : rebuilt;
}

static bool
collect_atoms(Formula *formula, bool positive pg_attribute_unused(), void *found)
{
	*(List **) found = list_concat(*(List **) found, formula->atoms);
	return false;
}

List *
formula_atoms(Formula *formula)
{
	List *found = NIL;

	formula_visit(formula, true, collect_atoms, &found);
	return found;
}

static bool
collect_tests(Formula *formula, bool positive pg_attribute_unused(), void *found)
{
	if (formula->test != NULL)
		*(List **) found = lappend(*(List **) found, formula->test);
	return false;
}

List *
formula_tests(Formula *formula)
{
	List *found = NIL;

	formula_visit(formula, true, collect_tests, &found);
	return found;
}

static bool
tests_atom(Formula *formula, bool positive pg_attribute_unused(), void *atom)
{
	return term_mentions(formula->test, atom);
}

bool
formula_mentions(Formula *formula, const Atom *atom)
{
	return formula_visit(formula, true, tests_atom, unconstify(Atom *, atom));
}

static bool
is_unknown(Formula *formula, bool positive pg_attribute_unused(), void *arg pg_attribute_unused())
{
	return formula->kind == FORMULA_UNKNOWN;
}

bool
formula_has_unknown(Formula *formula)
{
	return formula_visit(formula, true, is_unknown, NULL);
}

static Formula *
resolve_unknown(Formula *formula, bool positive, void *arg pg_attribute_unused())
{
	return formula->kind == FORMULA_UNKNOWN ? formula_constant(positive) : formula;
}

Formula *
formula_resolve_unknown(Formula *formula, bool overestimate)
{
	return formula_rewrite(formula, overestimate, resolve_unknown, NULL);
}

static Formula *
substitute_in_test(Formula *formula, bool positive pg_attribute_unused(), void *bindings)
{
	bool affected = false;

	if (formula->test == NULL)
		return formula;
	foreach_ptr (Binding, binding, (List *) bindings)
		affected = affected || term_mentions(formula->test, binding->atom);
	if (!affected)
		return formula;

	Expr *test = term_substitute(formula->test, bindings);

	return formula->kind == FORMULA_SAME ? formula_same_by(test) : formula_test(test);
}

Formula *
formula_substitute(Formula *formula, List *bindings)
{
	return formula_rewrite(formula, true, substitute_in_test, bindings);
}

static void
substitute_outside_body(Rule *rule, List *bindings)
{
	List *notes = NIL;

	foreach_ptr (Note, note, rule->notes)
	{
		Note *copy = palloc(sizeof(Note));

		*copy = *note;
		copy->terms = (List *) term_substitute((Expr *) note->terms, bindings);
		notes = lappend(notes, copy);
	}
	rule->notes = notes;
	rule->head = (List *) term_substitute((Expr *) rule->head, bindings);
}

Rule *
rule_substitute(const Rule *rule, List *bindings)
{
	Rule *copy = rule_with(rule, rule->atoms, formula_substitute(rule->where, bindings));

	substitute_outside_body(copy, bindings);
	return copy;
}

/* New atoms like these, whose bindings are put in front of the others. */
static List *
rename_atoms(List *atoms, List **bindings)
{
	List *renamed = NIL;
	List *inner = NIL;

	foreach_ptr (Atom, atom, atoms)
	{
		renamed = lappend(renamed, atom_make(atom->predicate, atom->version));
		inner = lappend(inner, binding_make(atom, NIL, llast(renamed)));
	}
	if (inner != NIL)
		*bindings = list_concat(inner, *bindings);
	return renamed;
}

Formula *
formula_copy(Formula *formula, List *bindings)
{
	List *parts = NIL;

	check_stack_depth();
	if (formula->parts == NIL)
		return substitute_in_test(formula, true, bindings);

	List *atoms = rename_atoms(formula->atoms, &bindings);

	foreach_ptr (Formula, part, formula->parts)
		parts = lappend(parts, formula_copy(part, bindings));
	return atoms ? formula_exists(atoms, linitial(parts)) : formula_with_parts(formula, parts);
}

Rule *
rule_copy(const Rule *rule, List *bindings)
{
	List *atoms = rename_atoms(rule->atoms, &bindings);
	Rule *copy = rule_with(rule, atoms, formula_copy(rule->where, bindings));

	substitute_outside_body(copy, bindings);
	return copy;
}
