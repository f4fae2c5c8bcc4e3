/*
 * Deferring: "today's result has no such row" joins the report's tables all over again, and mostly
 * no row gets that far. Done last, by itself, it costs nothing then; among the other joins the
 * planner may well begin by hashing the whole report.
 */
#include "postgres.h"

#include "datalog/comparison.h"
#include "datalog/formula.h"
#include "datalog/passes/passes.h"
#include "datalog/term.h"

static bool
is_costly_negation(const Formula *conjunct)
{
	return conjunct->kind == FORMULA_NOT &&
	       list_length(((Formula *) linitial(conjunct->parts))->atoms) > 1;
}

/* For "a column of the atom equals one of a large table", a binding of the first to the second. */
static Binding *
binding_to_large_table(const Formula *conjunct, const Rule *rule, const Atom *atom)
{
	Comparison equality;

	if (conjunct->kind != FORMULA_TEST || !comparison_is_identity(conjunct->test, &equality))
		return NULL;

	bool on_left = term_mentions(equality.left, atom);
	Expr *own = term_strip_relabel(on_left ? equality.left : equality.right);
	Expr *other = term_strip_relabel(on_left ? equality.right : equality.left);
	Atom *owner = term_owner(other, rule->atoms);
	List *terms = atom_variables(atom);

	if (term_column_in(own, atom) == 0 || owner == NULL || !owner->predicate->is_large ||
	    exprType((Node *) own) != exprType((Node *) other) ||
	    exprCollation((Node *) own) != exprCollation((Node *) other))
		return NULL;
	lfirst(list_nth_cell(terms, term_column_in(own, atom) - 1)) = other;
	return binding_make(atom, terms, NULL);
}

/* The rule with the large table's column in place of the atom's, but in the equality itself. */
static Rule *
with_join_column_replaced(Rule *rule, const Atom *atom)
{
	foreach_ptr (Formula, conjunct, formula_conjuncts(rule->where))
	{
		Binding *binding = binding_to_large_table(conjunct, rule, atom);

		if (binding == NULL)
			continue;
		rule = rule_substitute(rule, list_make1(binding));
		return rule_with(rule, rule->atoms, formula_and(conjunct, rule->where));
	}
	return NULL;
}

/*
 * A small table whose columns only the deferred tests need would multiply the large one's rows
 * before the other tests. So it is a semi-join among those, and is joined for the deferred ones.
 */
static Rule *
with_join_deferred(Rule *original, Atom *atom)
{
	Rule *rule = atom->predicate->kind == PREDICATE_STORED && !atom->predicate->is_large
	                 ? with_join_column_replaced(original, atom)
	                 : NULL;
	List *plain = NIL;
	List *costly = NIL;
	List *others = NIL;

	if (rule == NULL || term_mentions((Expr *) rule_shown_terms(rule), atom))
		return original;
	foreach_ptr (Formula, conjunct, formula_conjuncts(rule->where))
	{
		List **list = !formula_mentions(conjunct, atom) ? &others
		              : is_costly_negation(conjunct)    ? &costly
		                                                : &plain;

		*list = lappend(*list, conjunct);
	}

	List *atoms = list_delete_ptr(list_copy(rule->atoms), atom);
	int linked = 0;

	foreach_ptr (Atom, other, atoms)
		linked += formula_mentions(formula_all(plain), other);
	if (costly == NIL || linked > 1)
		return original;

	Formula *early = formula_exists(list_make1(atom), formula_all(plain));
	Formula *late = formula_exists(list_make1(atom), formula_all(list_concat(costly, plain)));

	return rule_with(rule, atoms,
	                 formula_all(lappend(lappend(others, early), formula_copy(late, NIL))));
}

static bool
is_deferred(const Formula *conjunct)
{
	foreach_ptr (Formula, inner,
	             conjunct->kind == FORMULA_EXISTS ? formula_conjuncts(linitial(conjunct->parts))
	                                              : NIL)
		if (is_costly_negation(inner))
			return true;
	return is_costly_negation(conjunct);
}

static Rule *
defer_in_rule(Rule *rule)
{
	List *first = NIL;
	List *last = NIL;
	List *shown = NIL;

	foreach_ptr (Atom, atom, rule->atoms)
		rule = with_join_deferred(rule, atom);
	foreach_ptr (Formula, conjunct, formula_conjuncts(rule->where))
	{
		if (is_deferred(conjunct) &&
		    term_mentions_any((Expr *) formula_tests(conjunct), rule->atoms))
			last = lappend(last, conjunct);
		else
			first = lappend(first, conjunct);
	}
	if (last == NIL)
		return rule;
	foreach_ptr (Expr, variable,
	             term_variables((Expr *) list_concat(rule_shown_terms(rule),
	                                                 formula_tests(formula_all(last)))))
		if (term_owner(variable, rule->atoms) != NULL)
			shown = lappend(shown, variable);

	Predicate *stage = predicate_over_terms("candidate", shown);

	stage->is_view = stage->is_fenced = true;
	predicate_add_rule(stage, rule_copy(rule_make(shown, rule->atoms, formula_all(first)), NIL));

	Atom *row = atom_make(stage, VERSION_NOW);

	return rule_substitute(rule_with(rule, list_make1(row), formula_all(last)),
	                       bindings_to_columns(rule->atoms, shown, row));
}

static bool
reads_large_table(const Rule *rule)
{
	foreach_ptr (Atom, atom, formula_atoms(rule->where))
		if (atom->predicate->is_large)
			return true;
	return false;
}

void
defer_negations(Program *program)
{
	ListCell *cell;

	foreach_ptr (Predicate, output, program->outputs)
		foreach (cell, output->rules)
			if (reads_large_table(lfirst(cell)))
				lfirst(cell) = defer_in_rule(lfirst(cell));
}
