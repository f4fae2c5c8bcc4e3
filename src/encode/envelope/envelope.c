/* The envelope. The rows that a goal needs are traced to the steps that add them, for witnesses. */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/lsyscache.h"

#include "datalog/formula.h"
#include "datalog/passes/passes.h"
#include "datalog/term.h"
#include "delta/states.h"
#include "delta/tombstones.h"
#include "encode/envelope/envelope.h"
#include "encode/envelope/path_formula.h"
#include "encode/envelope/producer.h"

/* The goals' changing atoms are traced to their steps while that makes no more rules than this. */
#define MAX_TRACED_RULES 128
#define MAX_TRACED_RULES_AT_FULL_DEPTH 24

/* The rows that can be added to a relation, as some of its users need them. */
typedef struct Derived
{
	const Scanned *scanned;
	Projection projection;
	Atom *row;     /* over the relation, for the filters */
	List *filters; /* formulas that the rows pass */
	Predicate *added;
	Predicate *later;
} Derived;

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

static Bitmapset *
find_live_columns(const Envelope *envelope, const Predicate *table)
{
	List *rules = list_copy(envelope->goals);
	Bitmapset *live = NULL;

	foreach_ptr (EncodedNet, encoded, envelope->encoder->nets)
	{
		foreach_member (number, encoded->transitions)
			rules = lappend(rules, rule_make(NIL, NIL, encoded->enabled[number]));
		foreach_ptr (Insert, insert, encoded->inserts)
			rules = list_concat(rules, insert->rules);
	}
	foreach_ptr (Rule, rule, rules)
		live = bms_join(live, columns_read(rule, table, NULL));
	return live;
}

static Derived *
derived_make(Envelope *envelope, const Scanned *scanned, Projection projection)
{
	Derived *derived = palloc0(sizeof(Derived));

	*derived = (Derived){.scanned = scanned, .projection = projection};
	envelope->relations = lappend(envelope->relations, derived);
	check_rule_budget(list_length(envelope->relations));
	return derived;
}

/* For all users at once. */
static Derived *
derived_for(Envelope *envelope, const Scanned *scanned)
{
	foreach_ptr (Derived, known, envelope->relations)
		if (known->scanned == scanned && known->row == NULL)
			return known;
	return derived_make(envelope, scanned,
	                    (Projection){.columns = find_live_columns(envelope, scanned->predicate)});
}

static Projection
projection_at_depth(Envelope *envelope, const Rule *rule, const Scanned *scanned, const Atom *atom)
{
	Projection projection = projection_for(rule, scanned, atom);

	projection.by_origin = envelope->depth == DEPTH_ROWS;
	envelope->assumed |= projection.by_origin;
	return projection;
}

/* A column of the atom, alone or compared with constants. No such test can give rise to another. */
static bool
is_filter(const Formula *conjunct, const Atom *atom)
{
	const Formula *test = conjunct->kind == FORMULA_NOT ? linitial(conjunct->parts) : conjunct;
	Expr *node = test->kind == FORMULA_TEST ? test->test : NULL;
	List *arguments = node == NULL                   ? NIL
	                  : IsA(node, OpExpr)            ? ((OpExpr *) node)->args
	                  : IsA(node, ScalarArrayOpExpr) ? ((ScalarArrayOpExpr *) node)->args
	                  : IsA(node, NullTest)          ? list_make1(((NullTest *) node)->arg)
	                                                 : list_make1(node);
	int columns = 0;

	foreach_ptr (Expr, argument, arguments)
	{
		if (term_column_in(term_strip_relabel(argument), atom) > 0)
			columns++;
		else if (!term_is_constant(argument))
			return false;
	}
	return columns == 1;
}

static bool
has_filters(const Derived *derived, List *filters, const Atom *atom)
{
	List *bindings = list_make1(binding_make(atom, NIL, derived->row));

	foreach_ptr (Formula, filter, filters)
	{
		Formula *own = formula_substitute(filter, bindings);
		bool found = false;

		foreach_ptr (Formula, known, derived->filters)
			found |= own->kind == known->kind && equal(formula_tests(own), formula_tests(known));
		if (!found)
			return false;
	}
	return list_length(filters) == list_length(derived->filters);
}

/*
 * The history of a table is derived for each use by itself (predicate specialization). A use that
 * wants only drafts, and only their ids, then depends on no step that edits or posts one; and most
 * recursion through "the row before the update" goes away.
 */
static Derived *
derived_for_use(Envelope *envelope, const Scanned *scanned, const Rule *rule, const Atom *atom)
{
	Projection projection = projection_at_depth(envelope, rule, scanned, atom);
	List *filters = NIL;

	foreach_ptr (Formula, conjunct, formula_conjuncts(rule->where))
		if (is_filter(conjunct, atom))
			filters = lappend(filters, conjunct);
	foreach_ptr (Derived, known, envelope->relations)
		if (known->scanned == scanned && known->row != NULL &&
		    known->projection.values_only == projection.values_only &&
		    bms_equal(known->projection.columns, projection.columns) &&
		    bms_equal(known->projection.as_today, projection.as_today) &&
		    has_filters(known, filters, atom))
			return known;

	Derived *derived = derived_make(envelope, scanned, projection);

	derived->row = atom_make(scanned->predicate, VERSION_ADDED);
	foreach_ptr (Formula, filter, filters)
		derived->filters =
			lappend(derived->filters,
		            formula_substitute(filter, list_make1(binding_make(atom, NIL, derived->row))));
	return derived;
}

const Projection *
envelope_projection(Envelope *envelope, const Scanned *scanned)
{
	return &derived_for(envelope, scanned)->projection;
}

Predicate *
predicate_like_table(const char *prefix, const Predicate *table, const Bitmapset *live)
{
	Predicate *predicate =
		predicate_make(PREDICATE_DERIVED, psprintf("%s_%s", prefix, table->name), table->arity);

	foreach_member (column, live)
	{
		Column *own = &predicate->columns[column - 1];

		*own = table->columns[column - 1];
		own->type = getBaseTypeAndTypmod(own->type, &own->typmod);
	}
	return predicate;
}

Predicate *
predicate_with_today(const Scanned *scanned, Predicate *added)
{
	Predicate *table = scanned->predicate;
	Predicate *both =
		predicate_make(PREDICATE_DERIVED, psprintf("later_%s", table->name), added->arity);
	Atom *today = atom_make(table, VERSION_NOW);
	Atom *new = atom_make(added, VERSION_NOW);
	List *head = NIL;

	both->columns = added->columns;
	both->is_view = true;
	both->verbatim = added->verbatim;
	foreach_ptr (Expr, variable, atom_variables(new))
	{
		int column = foreach_current_index(variable) + 1;
		bool stored = variable != NULL && column <= scanned->width;

		head = lappend(head, stored     ? term_variable(today, column)
		                     : variable ? term_null_like(variable)
		                                : NULL);
	}
	predicate_add_rule(both, rule_make(head, list_make1(today), formula_constant(true)));
	predicate_add_rule(both,
	                   rule_make(atom_variables(new), list_make1(new), formula_constant(true)));
	return both;
}

static Rule *cover(Covering *covering, const Rule *rule);

static Rule *
with_path(Envelope *envelope, const Rule *rule, const Producer *producer)
{
	Formula *path =
		producer_path(producer, producer->instance->encoded->enabled, &envelope->allowance);

	return rule_with(rule, rule->atoms, formula_and(rule->where, path));
}

static Predicate *
added_rows(Envelope *envelope, Derived *derived)
{
	const Scanned *scanned = derived->scanned;
	Covering covering = {envelope, envelope->depth == DEPTH_SHALLOW};

	check_stack_depth();
	if (derived->added != NULL)
		return derived->added;
	derived->added = predicate_like_table("added", scanned->predicate, derived->projection.columns);
	foreach_ptr (Writer, writer, writers_of(envelope->encoder, scanned, true))
		foreach_ptr (Producer, producer, writer_producers(writer, scanned, &derived->projection))
		{
			Rule *rule = producer->rule;

			if (derived->filters != NIL)
				rule = rule_with(
					rule, rule->atoms,
					formula_and(formula_substitute(
									formula_all(derived->filters),
									list_make1(binding_make(derived->row, rule->head, NULL))),
				                rule->where));
			if (envelope->encoder->slice->has_updates)
				rule->notes = NIL;
			if (rule->where->kind != FORMULA_FALSE)
				predicate_add_rule(derived->added,
				                   cover(&covering, with_path(envelope, rule, producer)));
		}
	return derived->added;
}

Predicate *
envelope_added(Envelope *envelope, const Scanned *scanned)
{
	return added_rows(envelope, derived_for(envelope, scanned));
}

static Atom *
derived_atom(Envelope *envelope, const Rule *rule, const Atom *atom)
{
	Scanned *scanned = changing_relation(envelope->encoder->translator, atom->predicate);
	Derived *derived = has_history(scanned) || envelope->encoder->slice->has_updates
	                       ? derived_for_use(envelope, scanned, rule, atom)
	                       : derived_for(envelope, scanned);
	Predicate *added = added_rows(envelope, derived);

	if (atom->version == VERSION_ADDED || scanned->table != NULL)
		return atom_retarget(atom, added, VERSION_NOW);
	if (derived->later == NULL)
		derived->later = predicate_with_today(scanned, added);
	return atom_retarget(atom, derived->later, VERSION_NOW);
}

/* A goal's own atoms are never assumed: they are what is asked about. */
static Rule *
cover_atoms(Covering *covering, const Rule *rule)
{
	Rule *covered = rule_with(rule, NIL, rule->where);
	List *assumed = NIL;

	foreach_ptr (Atom, atom, rule->atoms)
	{
		if (!atom_changes(atom))
			covered->atoms = lappend(covered->atoms, atom);
		else if (!covering->assume || atom->version != VERSION_CURRENT)
			covered->atoms = lappend(covered->atoms, derived_atom(covering->envelope, rule, atom));
		else
			assumed =
				lappend(assumed, binding_make(atom, terms_unknown(atom_variables(atom)), NULL));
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

static Rule *
cover(Covering *covering, const Rule *rule)
{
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

/*
 * The goal without what it says about the values that the producer chooses freely, other than plain
 * tests. That is mostly "different from before", which any fresh value is; but to show that a value
 * is fresh takes a scan of the table.
 */
static Rule *
without_free_values(const Rule *goal, const Atom *atom, const Producer *producer)
{
	List *bindings = list_make1(binding_make(atom, producer->rule->head, NULL));
	List *free_atoms = free_atoms_of(producer->rule->atoms);
	List *kept = NIL;

	foreach_ptr (Formula, conjunct, formula_conjuncts(goal->where))
	{
		Formula *applied = formula_substitute(conjunct, bindings);

		if ((applied->kind != FORMULA_OR && applied->kind != FORMULA_NOT) ||
		    !term_mentions_any((Expr *) formula_tests(applied), free_atoms))
			kept = lappend(kept, conjunct);
	}
	return rule_with(goal, goal->atoms, formula_all(kept));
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
		predicate_add_rule(tracing->output, envelope_cover(envelope, rule));
		return;
	}

	Atom *atom = list_nth(tracing->atoms, position);
	Scanned *scanned = changing_relation(envelope->encoder->translator, atom->predicate);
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
		if (tracing.atoms == NIL || rules <= limit)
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
