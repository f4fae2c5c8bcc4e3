/*
 * Derivations of a goal by SLD resolution, to a given number of steps. Each changing atom is either
 * one of today's rows or the row of a step, whose own atoms are resolved in turn. The values of all
 * the steps are then found by one query, so that they fit each other.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "datalog/formula.h"
#include "datalog/passes/passes.h"
#include "datalog/term.h"
#include "delta/states.h"
#include "encode/envelope/envelope.h"
#include "encode/envelope/producer.h"

/* Most partial derivations contradict themselves, and cost far less than a query. */
#define RESOLVENTS_PER_RULE 16

typedef struct Unfolding
{
	Envelope *envelope;
	Predicate *output;
	int resolvents_left;
} Unfolding;

static void unfold(Unfolding *unfolding, Rule *rule, int steps);

static Scanned *
relation_of(const Unfolding *unfolding, const Atom *atom)
{
	return changing_relation(unfolding->envelope->encoder->translator, atom->predicate);
}

static bool
needs_a_step(const Unfolding *unfolding, const Atom *atom)
{
	return atom->version == VERSION_ADDED ||
	       (atom_changes(atom) && relation_of(unfolding, atom)->table != NULL);
}

static Formula *
without_further_steps(Formula *formula, bool positive pg_attribute_unused(), void *unfolding)
{
	foreach_ptr (Atom, atom, formula->atoms)
		if (needs_a_step(unfolding, atom))
			return formula_constant(false);
	return formula->atoms ? formula_as_of_today(formula) : formula;
}

static void
add_derivation(Unfolding *unfolding, Rule *rule)
{
	List *today = NIL;

	foreach_ptr (Atom, atom, rule->atoms)
		today = lappend(today, atom_retarget(atom, atom->predicate, VERSION_NOW));
	rule = envelope_cover(
		unfolding->envelope,
		rule_with(rule, today,
	              formula_rewrite(rule->where, true, without_further_steps, unfolding)));
	foreach_ptr (Rule, normal, normalize_rule(rule))
	{
		predicate_add_rule(unfolding->output, normal);
		unfolding->resolvents_left -= RESOLVENTS_PER_RULE;
	}
}

/* The step's note goes first, so that the notes are in an order in which the steps can be taken. */
static void
resolve_with_step(Unfolding *unfolding, const Rule *rule, Atom *atom, Producer *producer, int steps)
{
	Rule *resolvent = rule_with_producer(rule, atom, producer);
	Formula *path = producer_path(producer, producer->instance->encoded->enabled,
	                              &unfolding->envelope->allowance);

	resolvent->where = formula_and(resolvent->where, path);
	resolvent->notes =
		lcons(llast(resolvent->notes), list_delete_last(list_copy(resolvent->notes)));
	unfolding->resolvents_left--;
	foreach_ptr (Rule, normal, normalize_rule(resolvent))
		unfold(unfolding, normal, steps - 1);
}

static void
resolve_atom(Unfolding *unfolding, Rule *rule, Atom *atom, int steps)
{
	Scanned *scanned = relation_of(unfolding, atom);
	Projection projection = projection_for(rule, scanned, atom);

	if (!needs_a_step(unfolding, atom))
		unfold(unfolding,
		       rule_with(rule,
		                 lappend(list_delete_ptr(list_copy(rule->atoms), atom),
		                         atom_retarget(atom, atom->predicate, VERSION_NOW)),
		                 rule->where),
		       steps);
	foreach_ptr (Writer, writer, writers_of(unfolding->envelope->encoder, scanned, true))
		foreach_ptr (Producer, producer,
		             unfolding->resolvents_left > 0 ? writer_producers(writer, scanned, &projection)
		                                            : NIL)
			resolve_with_step(unfolding, rule, atom, producer, steps);
}

static bool
may_need_a_step(Formula *formula, bool positive, void *arg pg_attribute_unused())
{
	foreach_ptr (Atom, atom, positive ? formula->atoms : NIL)
		if (atom_changes(atom))
			return true;
	return false;
}

static void
split_disjunction(Unfolding *unfolding, const Rule *rule, Formula *disjunction, int steps)
{
	List *others = list_delete_ptr(list_copy(formula_conjuncts(rule->where)), disjunction);

	foreach_ptr (Formula, part, disjunction->parts)
	{
		unfolding->resolvents_left--;
		unfold(unfolding, rule_with(rule, rule->atoms, formula_and(formula_all(others), part)),
		       steps);
	}
}

static void
unfold(Unfolding *unfolding, Rule *rule, int steps)
{
	Atom *next = NULL;
	int needed = 0;

	check_stack_depth();
	rule = rule_with_changes_exposed(rule);
	foreach_ptr (Atom, atom, rule->atoms)
	{
		needed += needs_a_step(unfolding, atom);
		if (needs_a_step(unfolding, atom) || (next == NULL && atom_changes(atom)))
			next = atom;
	}
	if (needed > steps || unfolding->resolvents_left <= 0 || rule->where->kind == FORMULA_FALSE)
		return;
	if (steps == 0)
	{
		add_derivation(unfolding, rule);
		return;
	}
	if (next != NULL)
	{
		resolve_atom(unfolding, rule, next, steps);
		return;
	}
	foreach_ptr (Formula, conjunct, formula_conjuncts(rule->where))
		if (conjunct->kind == FORMULA_OR && formula_visit(conjunct, true, may_need_a_step, NULL))
		{
			split_disjunction(unfolding, rule, conjunct, steps);
			return;
		}
}

/* Each goal has an equal share of what is left, so that one with many derivations starves none. */
Program *
unfolded_program(Envelope *envelope, int steps, int *budget)
{
	Program *program = palloc0(sizeof(Program));
	Unfolding unfolding = {envelope, predicate_make(PREDICATE_DERIVED, "instable", 0), 0};
	int left = *budget * RESOLVENTS_PER_RULE;

	foreach_ptr (Rule, goal, envelope->goals)
	{
		int share = left / (list_length(envelope->goals) - foreach_current_index(goal));
		Rule *traced = rule_make(goal->head, goal->atoms, goal->where);

		traced->source = goal;
		unfolding.resolvents_left = share;
		unfold(&unfolding, traced, steps);
		left -= share - unfolding.resolvents_left;
	}
	*budget = left / RESOLVENTS_PER_RULE;
	program->outputs = list_make1(unfolding.output);
	return program;
}
