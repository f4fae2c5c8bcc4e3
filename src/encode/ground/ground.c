/*
 * Grounding: SQL settles everything about fixed data, and what is left of a condition is which
 * added rows it needs or forbids. A nested formula on changing tables becomes a gate, one for each
 * combination of the values that it is asked about.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"

#include "datalog/formula.h"
#include "datalog/term.h"
#include "delta/states.h"
#include "encode/ground/grounding.h"

#define MAX_PLACES_LISTED 500

/* An emission while its rule is put together. */
typedef struct Clause
{
	Grounding *grounding;
	Emission *emission;
	List *head;
	List *atoms;
	bool positive; /* false inside a negated gate */
} Clause;

static void finish_clause(Clause *clause, const char *name, Formula *where);

static Clause
begin_clause(Grounding *grounding, EmissionKind kind, List *atoms)
{
	Emission *emission = palloc0(sizeof(Emission));

	emission->kind = kind;
	return (Clause){grounding, emission, NIL, atoms, true};
}

static NodeReference
refer(Clause *clause, const void *space, List *terms)
{
	NodeReference reference = {.space = space, .first = list_length(clause->head), .flag = -1};

	foreach_ptr (Expr, term, terms)
		if (term != NULL)
			clause->head = lappend(clause->head, term);
	reference.count = list_length(clause->head) - reference.first;
	return reference;
}

static void
add_literal(Clause *clause, NodeReference literal)
{
	NodeReference *copy = palloc(sizeof(NodeReference));

	*copy = literal;
	clause->emission->literals = lappend(clause->emission->literals, copy);
}

/* Today's rows and the needed ones, with a last column that says which. */
static Predicate *
flagged_union(const Scanned *scanned, Predicate *need)
{
	Predicate *both = predicate_with_today(scanned, need);

	both->columns = palloc(sizeof(Column) * ++both->arity);
	memcpy(both->columns, need->columns, sizeof(Column) * need->arity);
	both->columns[need->arity] = (Column){"is added", BOOLOID, -1, InvalidOid, true};
	foreach_ptr (Rule, rule, both->rules)
		rule->head = lappend(
			rule->head, makeBoolConst(((Atom *) linitial(rule->atoms))->predicate == need, false));
	return both;
}

/* Each changing atom ranges over needed rows, which makes it a literal. */
static Formula *
ground_atoms(Clause *clause, Formula *where)
{
	List *atoms = clause->atoms;

	clause->atoms = NIL;
	foreach_ptr (Atom, atom, atoms)
	{
		if (!atom_changes(atom))
		{
			clause->atoms = lappend(clause->atoms, atom);
			continue;
		}

		Predicate *need = grounding_need(clause->grounding, atom->predicate);
		Scanned *scanned =
			changing_relation(clause->grounding->envelope->encoder->translator, atom->predicate);
		Atom *row = atom_make(
			atom->version == VERSION_ADDED || scanned->table ? need : flagged_union(scanned, need),
			VERSION_NOW);
		NodeReference fact = refer(clause, need, list_truncate(atom_variables(row), need->arity));

		fact.is_fact = true;
		if (row->predicate != need)
			fact.flag = refer(clause, NULL, list_make1(term_variable(row, need->arity + 1))).first;
		add_literal(clause, fact);
		clause->atoms = lappend(clause->atoms, row);
		where = formula_substitute(where, list_make1(binding_make(atom, NIL, row)));
	}
	return where;
}

/* A predicate of the values that the formula is asked about, and the formula over its columns. */
static Predicate *
questions_for(const Clause *clause, Formula *fixed, Formula *formula, List **asked)
{
	bool verbatim = true;

	foreach_ptr (Expr, variable, term_variables((Expr *) formula_tests(formula)))
	{
		Atom *owner = term_owner(variable, clause->atoms);

		if (owner == NULL)
			continue;
		*asked = lappend(*asked, variable);
		verbatim &= owner->predicate->kind == PREDICATE_STORED || owner->predicate->verbatim;
	}

	Predicate *questions =
		predicate_over_terms(psprintf("asked_%d", ++clause->grounding->gates), *asked);

	questions->pinned = true;
	questions->verbatim = verbatim;
	predicate_add_rule(questions, rule_copy(rule_make(*asked, clause->atoms, fixed), NIL));
	return questions;
}

static void
add_gate(Clause *clause, Formula *fixed, Formula *formula)
{
	bool negated = formula->kind == FORMULA_NOT;
	List *asked = NIL;
	Predicate *questions = questions_for(clause, fixed, formula, &asked);
	NodeReference gate = refer(clause, questions, asked);

	gate.negated = negated;
	add_literal(clause, gate);
	foreach_ptr (Formula, part, formula->parts)
	{
		Atom *question = atom_make(questions, VERSION_NOW);
		Clause inner = begin_clause(clause->grounding, EMIT_CLAUSES, list_make1(question));

		inner.positive = clause->positive != negated;
		inner.emission->subject = refer(&inner, questions, atom_variables(question));
		finish_clause(&inner, psprintf("holds_%s", questions->name),
		              formula_copy(part, bindings_to_columns(clause->atoms, asked, question)));
	}
}

static void
finish_clause(Clause *clause, const char *name, Formula *where)
{
	Rule *flat = rule_with_changes_exposed(rule_make(NIL, clause->atoms, where));
	List *fixed = NIL;
	List *gated = NIL;

	check_stack_depth();
	clause->atoms = flat->atoms;
	foreach_ptr (Formula, conjunct, formula_conjuncts(ground_atoms(clause, flat->where)))
	{
		if (formula_changes(conjunct))
			gated = lappend(gated, conjunct);
		else
			fixed = lappend(fixed, conjunct);
	}
	foreach_ptr (Formula, formula, gated)
		add_gate(clause, formula_all(fixed), formula);

	Rule *rule = rule_make(clause->head, clause->atoms, formula_all(fixed));

	rule->underestimate = !clause->positive;
	clause->emission->output = predicate_over_terms(name, clause->head);
	predicate_add_rule(clause->emission->output, rule_copy(rule, NIL));
	clause->grounding->emissions = lappend(clause->grounding->emissions, clause->emission);
	clause->grounding->program.outputs =
		lappend(clause->grounding->program.outputs, clause->emission->output);
	check_rule_budget(list_length(clause->grounding->emissions));
}

typedef struct Relaxing
{
	const Grounding *grounding;
	bool monotone;
} Relaxing;

static Formula *
relax_negation(Formula *formula, bool positive, void *arg)
{
	const Relaxing *relaxing = arg;

	foreach_ptr (Atom, atom, positive ? NIL : formula->atoms)
		if (atom_changes(atom) &&
		    (relaxing->monotone || !list_member_ptr(relaxing->grounding->exact, atom->predicate)))
			return formula_as_of_today(formula);
	return formula;
}

/* Only the absence of a row from an exact relation proves anything; for others, today's counts. */
static Formula *
relaxed(const Grounding *grounding, Formula *formula, bool monotone)
{
	Relaxing relaxing = {grounding, monotone};

	return formula_resolve_unknown(formula_rewrite(formula, true, relax_negation, &relaxing), true);
}

static bool
floods(const Grounding *grounding, const InstanceSet *set)
{
	return set->starter != NULL && grounding->new_instances == NEW_INSTANCES_FLOOD;
}

static List *
member_key(const InstanceTerms *instance)
{
	List *row = atom_variables(linitial(instance->atoms));

	return instance->starter ? row : list_truncate(row, 1);
}

static void
ground_effects(Grounding *grounding, const Emission *moves, const Insert *insert,
               const Scanned *scanned)
{
	InstanceTerms *instance = instance_set_member(moves->set);
	bool monotone =
		floods(grounding, moves->set) || !list_member_ptr(grounding->exact, scanned->predicate);

	foreach_ptr (Rule, effect, needed_effects(grounding, instance, insert, scanned))
	{
		Clause clause = begin_clause(grounding, EMIT_EFFECTS, effect->atoms);

		clause.emission->position = insert->position;
		clause.emission->subject = refer(&clause, moves, member_key(instance));
		clause.emission->fact =
			refer(&clause, grounding_need(grounding, scanned->predicate), effect->head);
		clause.emission->fact.is_fact = true;
		finish_clause(&clause, psprintf("adds_%s", scanned->predicate->name),
		              relaxed(grounding, effect->where, monotone));
	}
}

/* A running instance can only get to places that follow its own. Saying so is quadratic in them. */
static Formula *
may_get_to(const InstanceTerms *instance, const Transition *transition)
{
	const EncodedNet *encoded = instance->encoded;

	if (instance->starter != NULL || list_length(encoded->net->places) > MAX_PLACES_LISTED)
		return formula_constant(true);
	return place_is_one_of(encoded->net, term_variable(linitial(instance->atoms), 2),
	                       places_leading_to(encoded->net, encoded->transitions,
	                                         bms_make_singleton(transition->from)));
}

static void
ground_moves(Grounding *grounding, const InstanceSet *set, const Transition *transition,
             List *inserts_by_relation)
{
	InstanceTerms *instance = instance_set_member(set);
	Clause clause = begin_clause(grounding, EMIT_MOVES, instance->atoms);
	Formula *enabled = formula_constant(true);

	if (transition != NULL)
		enabled = formula_and(
			may_get_to(instance, transition),
			formula_copy(set->encoded->enabled[transition->number], instance_bindings(instance)));
	clause.emission->set = set;
	clause.emission->transition = transition;
	clause.emission->subject = refer(&clause, set, member_key(instance));
	finish_clause(&clause, psprintf("may_%s", transition ? transition->name : "start"),
	              relaxed(grounding, enabled, floods(grounding, set)));
	foreach_ptr (Scanned, scanned, grounding->envelope->encoder->logs)
		foreach_ptr (Insert, insert, list_nth(inserts_by_relation, foreach_current_index(scanned)))
			if (insert->encoded == set->encoded && insert->transition == transition &&
			    (transition != NULL || insert->starter == set->starter))
				ground_effects(grounding, clause.emission, insert, scanned);
}

static void
ground_instance_set(Grounding *grounding, const InstanceSet *set, List *inserts_by_relation)
{
	InstanceTerms *instance = instance_set_member(set);
	Clause clause = begin_clause(grounding, EMIT_INSTANCES, instance->atoms);

	if (set->instances->rules == NIL)
		return;
	clause.emission->set = set;
	clause.emission->subject = refer(&clause, set, member_key(instance));
	clause.head = atom_variables(linitial(instance->atoms));
	finish_clause(&clause, psprintf("member_%s", set->instances->name), formula_constant(true));
	if (set->starter != NULL)
		ground_moves(grounding, set, NULL, inserts_by_relation);
	foreach_member (number, set->encoded->transitions)
		ground_moves(grounding, set, list_nth(set->encoded->net->transitions, number),
		             inserts_by_relation);
}

void
grounding_emit(Grounding *grounding)
{
	Encoder *encoder = grounding->envelope->encoder;
	List *inserts_by_relation = NIL;

	foreach_ptr (Scanned, scanned, encoder->logs)
		inserts_by_relation = lappend(inserts_by_relation, inserts_seen_in(encoder, scanned));
	foreach_ptr (InstanceSet, set, grounding->instance_sets)
		ground_instance_set(grounding, set, inserts_by_relation);
	foreach_ptr (Rule, goal, grounding->envelope->goals)
	{
		Clause clause = begin_clause(grounding, EMIT_GOALS, goal->atoms);

		finish_clause(&clause, "instable", relaxed(grounding, goal->where, false));
	}
}
