/* The envelope. The rows that a goal needs are traced to the steps that add them, for witnesses. */
#include "postgres.h"

#include "miscadmin.h"

#include "datalog/comparison.h"
#include "datalog/formula.h"
#include "datalog/passes/passes.h"
#include "datalog/term.h"
#include "delta/states.h"
#include "encode/envelope/derived.h"
#include "encode/envelope/envelope.h"
#include "encode/envelope/path_formula.h"
#include "encode/envelope/producer.h"
#include "encode/envelope/weaken.h"

/* The goals' changing atoms are traced to their steps while that makes no more rules than this. */
#define MAX_TRACED_RULES 128
#define MAX_TRACED_RULES_AT_FULL_DEPTH 24

typedef struct Covering
{
	Envelope *envelope;
	bool assume;
} Covering;

Envelope *
envelope_create(Encoder *encoder, List *goals, Depth depth)
{
	Envelope *envelope = palloc0(sizeof(Envelope));

	*envelope =
		(Envelope){.encoder = encoder, .depth = depth, .goals = goals, .allowance = PATH_ALLOWANCE};
	return envelope;
}

/* A goal's own atoms are never assumed: they are what is asked about. */
static Rule *
cover_atoms(Covering *covering, const Rule *rule)
{
	Rule *covered = rule_with(rule, rule->atoms, rule->where);
	List *assumed = NIL;

	foreach_ptr (Atom, atom, rule->atoms)
	{
		if (covering->assume && atom->version == VERSION_CURRENT)
		{
			assumed =
				lappend(assumed, binding_make(atom, terms_unknown(atom_variables(atom)), NULL));
			covered->atoms = list_delete_ptr(list_copy(covered->atoms), atom);
		}
		else if (atom_changes(atom))
			covered = with_derived_atom(covering->envelope, covered, atom);
	}
	covering->envelope->assumed |= assumed != NIL;
	return assumed ? rule_substitute(covered, assumed) : covered;
}

static Formula *
cover_quantifier(Formula *formula, bool positive, void *arg)
{
	Covering *covering = arg;

	if (formula->kind != FORMULA_EXISTS)
		return formula;
	if (!positive)
		return formula_as_of_today(formula);
	return rule_body(
		cover_atoms(covering, rule_make(NIL, formula->atoms, linitial(formula->parts))));
}

/*
 * Binding free variables now, rather than in the passes, turns joins into constants that the
 * derived predicates are specialized on. A value that may differ from its equal has to wait.
 */
static Rule *
with_values_bound(const Rule *rule)
{
	Rule *bound = rule_with_changes_exposed(rule);
	List *waiting = NIL;

	foreach_ptr (Atom, atom, free_atoms_of(bound->atoms))
		if (!values_equal_means_identical(column_value_type(&atom->predicate->columns[0])))
			waiting = lappend(waiting, atom);
	bound->atoms = list_difference_ptr(bound->atoms, waiting);
	for (Rule *next = bound; next != NULL; next = bind_one(bound))
		bound = next;
	return rule_with(bound, list_concat_copy(bound->atoms, waiting), bound->where);
}

static Rule *
cover(Covering *covering, const Rule *rule)
{
	if (covering->envelope->encoder->slice->has_updates)
		rule = with_values_bound(rule);
	if (covering->envelope->depth == DEPTH_ROWS)
		rule = without_loose_variables(covering->envelope->encoder->translator, rule);
	if (rule->where->kind == FORMULA_FALSE)
		return rule_with(rule, NIL, rule->where);

	Rule *covered = cover_atoms(
		covering, rule_with(rule, rule->atoms,
	                        formula_rewrite(rule->where, true, cover_quantifier, covering)));

	covered->where = formula_resolve_unknown(covered->where, true);
	foreach_ptr (Expr, term, covered->head)
		if (term_has_unknown(term))
		{
			Column column = column_of_term("value", term_unknown(term, 0));

			covered = rule_widen_head(covered, foreach_current_index(term), &column);
		}
	return covered;
}

Rule *
envelope_cover(Envelope *envelope, const Rule *rule)
{
	Covering covering = {envelope, envelope->depth == DEPTH_SHALLOW};

	return cover(&covering, rule);
}

Formula *
envelope_assume(Envelope *envelope, Formula *formula)
{
	Covering covering = {envelope, true};

	return formula_rewrite(formula, true, cover_quantifier, &covering);
}

Rule *
rule_with_changes_exposed(const Rule *rule)
{
	Rule *exposed = rule_with(rule, list_copy(rule->atoms), formula_constant(true));

	foreach_ptr (Formula, conjunct, formula_conjuncts(rule->where))
	{
		if (conjunct->kind == FORMULA_EXISTS && formula_changes(conjunct))
		{
			Rule *inner = rule_with_changes_exposed(
				rule_copy(rule_make(NIL, conjunct->atoms, linitial(conjunct->parts)), NIL));

			exposed->atoms = list_concat(exposed->atoms, inner->atoms);
			conjunct = inner->where;
		}
		exposed->where = formula_and(exposed->where, conjunct);
	}
	return exposed;
}

/* A goal's atoms are about the end, a producer's about the moment of its step. */
static List *
goal_atoms(const Rule *goal)
{
	List *added = NIL;
	List *final = NIL;

	foreach_ptr (Atom, atom, goal->atoms)
	{
		if (atom->version == VERSION_ADDED)
			added = lappend(added, atom);
		else if (atom->version == VERSION_FINAL)
			final = lappend(final, atom);
	}
	return list_concat(added, final);
}

typedef struct Tracing
{
	Envelope *envelope;
	Predicate *output;
	List *atoms;
	bool merge;
} Tracing;

static Rule *
sharpen(Envelope *envelope, Rule *rule, const Producer *producer, List *earlier)
{
	foreach_ptr (Producer, other, earlier)
	{
		Formula *compatible =
			formula_and(steps_lie_on_one_path(other, producer, &envelope->allowance),
		                steps_can_be_ordered(other, producer));

		envelope->sharpened |= compatible->kind != FORMULA_TRUE;
		rule = rule_with(rule, rule->atoms, formula_and(rule->where, compatible));
	}
	return rule;
}

/* Reads the atoms from this position on as today's rows or as each producer's, in every way. */
static void
trace(const Tracing *tracing, Rule *rule, int position, List *producers)
{
	Envelope *envelope = tracing->envelope;

	check_stack_depth();
	if (rule->where->kind == FORMULA_FALSE)
		return;
	if (position == list_length(tracing->atoms))
	{
		foreach_ptr (Producer, producer, producers)
			rule = with_path(envelope, rule, producer);

		/* It gives no witnesses, and the keys that name a step's row are costly to derive. */
		if (envelope->depth == DEPTH_ROWS)
			rule->notes = NIL;
		predicate_add_rule(tracing->output, envelope_cover(envelope, rule));
		return;
	}

	Atom *atom = list_nth(tracing->atoms, position);
	Scanned *scanned = changing_relation(envelope->encoder->translator, atom->predicate);

	rule = rule_with(rule, rule->atoms, rule->where);

	Projection projection = projection_at_depth(envelope, rule, scanned, atom);

	if (atom->version == VERSION_FINAL)
		trace(tracing,
		      rule_with(rule,
		                lappend(list_delete_ptr(list_copy(rule->atoms), atom),
		                        atom_retarget(atom, atom->predicate, VERSION_NOW)),
		                rule->where),
		      position + 1, producers);
	foreach_ptr (Writer, writer, writers_of(envelope->encoder, scanned, tracing->merge))
		foreach_ptr (Producer, producer, writer_producers(writer, scanned, &projection))
			trace(tracing,
			      sharpen(envelope,
			              rule_with_producer(position == 0 && envelope->depth == DEPTH_ROWS
			                                     ? without_free_values(rule, atom, producer)
			                                     : rule,
			                                 atom, producer),
			              producer, producers),
			      position + 1, lappend(list_copy(producers), producer));
}

/* The first atom is traced, and as many more as the limit allows. */
static void
add_goal(Envelope *envelope, Predicate *output, Rule *goal)
{
	Tracing tracing = {envelope, output, NIL, true};
	double rules = 1;
	double limit =
		(envelope->depth == DEPTH_SHALLOW ? MAX_TRACED_RULES : MAX_TRACED_RULES_AT_FULL_DEPTH) /
		(double) list_length(envelope->goals);

	foreach_ptr (Atom, atom, goal_atoms(goal))
	{
		Scanned *scanned = changing_relation(envelope->encoder->translator, atom->predicate);

		rules *= list_length(writers_of(envelope->encoder, scanned, false)) +
		         (atom->version == VERSION_FINAL);
		if (tracing.atoms == NIL || (rules <= limit && envelope->depth != DEPTH_ROWS))
			tracing.atoms = lappend(tracing.atoms, atom);
	}
	tracing.merge = list_length(tracing.atoms) < 2;

	/* The rows of a table that rules read are derived anyway, so its last step is not done twice.
	 */
	if (envelope->depth == DEPTH_FULL && list_length(tracing.atoms) == 1 &&
	    !envelope->encoder->slice->has_updates &&
	    list_member_ptr(envelope->encoder->slice->read_by_rules,
	                    changing_relation(envelope->encoder->translator,
	                                      ((Atom *) linitial(tracing.atoms))->predicate)))
		tracing.atoms = NIL;
	trace(&tracing, goal, 0, NIL);
}

Program *
envelope_program(Envelope *envelope)
{
	Program *program = palloc0(sizeof(Program));
	Predicate *output = predicate_over_terms(
		"instable", envelope->goals ? ((Rule *) linitial(envelope->goals))->head : NIL);

	foreach_ptr (Rule, goal, envelope->goals)
	{
		Rule *exposed = rule_with_changes_exposed(goal);

		exposed->source = goal;
		add_goal(envelope, output, exposed);
	}
	program->outputs = list_make1(output);
	return program;
}
