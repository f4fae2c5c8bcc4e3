/*
 * The predicates that hold the rows which steps can add to a relation.
 *
 * A table that is only added to has one for all its uses. The history of any other is derived for
 * each use by itself (predicate specialization): a use that wants only the ids of drafts depends on
 * no step that edits or posts one, and needs no value for any other column.
 */
#include "postgres.h"

#include "encode/envelope/weaken.h"
#include "miscadmin.h"
#include "utils/lsyscache.h"

#include "datalog/formula.h"
#include "datalog/passes/passes.h"
#include "datalog/term.h"
#include "delta/tombstones.h"
#include "encode/envelope/derived.h"

/* A step that copies one column to another hands filters on in ever new combinations. */
#define MAX_FILTERS 8

typedef struct Derived
{
	const Scanned *scanned;
	Projection projection; /* with the columns that only the filters read */
	Bitmapset *columns;    /* without them */
	Atom *row;             /* over the relation, for the filters; NULL if for all uses */
	List *filters;         /* formulas that the rows pass */
	Predicate *added;
	Predicate *later; /* with today's rows */
} Derived;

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

	*derived =
		(Derived){.scanned = scanned, .projection = projection, .columns = projection.columns};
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

const Projection *
envelope_projection(Envelope *envelope, const Scanned *scanned)
{
	return &derived_for(envelope, scanned)->projection;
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

static bool
projections_are_equal(const Projection *a, const Projection *b)
{
	return bms_equal(a->columns, b->columns) && bms_equal(a->as_today, b->as_today) &&
	       a->values_only == b->values_only && a->inserted_only == b->inserted_only &&
	       a->first_touch == b->first_touch && bms_equal(a->touched, b->touched);
}

/* Takes the tests that the predicate will apply out of the rule. */
static Derived *
derived_for_use(Envelope *envelope, const Scanned *scanned, Rule *rule, const Atom *atom)
{
	Projection projection = projection_at_depth(envelope, rule, scanned, atom);
	List *filters = NIL;
	List *others = NIL;

	foreach_ptr (Formula, conjunct, formula_conjuncts(rule->where))
	{
		if (!is_filter(conjunct, atom) || list_length(filters) >= MAX_FILTERS)
			others = lappend(others, conjunct);
		else if (!asks_for_inserted_rows(scanned, atom, conjunct))
			filters = lappend(filters, conjunct);
	}
	rule->where = formula_all(others);

	Bitmapset *columns = columns_read(rule, atom->predicate, atom);

	foreach_ptr (Derived, known, envelope->relations)
		if (known->scanned == scanned && known->row != NULL && bms_equal(known->columns, columns) &&
		    projections_are_equal(&known->projection, &projection) &&
		    has_filters(known, filters, atom))
			return known;

	Derived *derived = derived_make(envelope, scanned, projection);

	derived->columns = columns;
	derived->row = atom_make(scanned->predicate, VERSION_ADDED);
	foreach_ptr (Formula, filter, filters)
		derived->filters =
			lappend(derived->filters,
		            formula_substitute(filter, list_make1(binding_make(atom, NIL, derived->row))));
	return derived;
}

static Formula *
passes_filters(const Derived *derived, List *row)
{
	return derived->filters == NIL
	           ? formula_constant(true)
	           : formula_substitute(formula_all(derived->filters),
	                                list_make1(binding_make(derived->row, row, NULL)));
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

Rule *
with_path(Envelope *envelope, const Rule *rule, const Producer *producer)
{
	Formula *path =
		producer_path(producer, producer->instance->encoded->enabled, &envelope->allowance);

	return rule_with(rule, rule->atoms, formula_and(rule->where, path));
}

/* The producer's rule for the rows that pass the filters, without the columns that only they read.
 */
static Rule *
specialized(const Derived *derived, const Rule *rule)
{
	List *head = NIL;

	foreach_ptr (Expr, term, rule->head)
		head = lappend(
			head, bms_is_member(foreach_current_index(term) + 1, derived->columns) ? term : NULL);
	return rule_make(head, rule->atoms,
	                 formula_and(passes_filters(derived, rule->head), rule->where));
}

static Predicate *
added_rows(Envelope *envelope, Derived *derived)
{
	const Scanned *scanned = derived->scanned;

	check_stack_depth();
	if (derived->added != NULL)
		return derived->added;
	derived->added = predicate_like_table("added", scanned->predicate, derived->columns);
	foreach_ptr (Writer, writer, writers_of(envelope->encoder, scanned, true))
		foreach_ptr (Producer, producer, writer_producers(writer, scanned, &derived->projection))
		{
			Rule *rule = derived->row ? specialized(derived, producer->rule) : producer->rule;

			if (!envelope->encoder->slice->has_updates)
				rule->notes = producer->rule->notes;
			if (rule->where->kind != FORMULA_FALSE)
				predicate_add_rule(derived->added,
				                   envelope_cover(envelope, with_path(envelope, rule, producer)));
		}
	return derived->added;
}

Predicate *
envelope_added(Envelope *envelope, const Scanned *scanned)
{
	return added_rows(envelope, derived_for(envelope, scanned));
}

static Predicate *
later_rows(Derived *derived)
{
	if (derived->later == NULL)
	{
		derived->later = predicate_with_today(derived->scanned, derived->added);

		Rule *today = linitial(derived->later->rules);

		today->where = passes_filters(derived, atom_variables(linitial(today->atoms)));
	}
	return derived->later;
}

Rule *
with_derived_atom(Envelope *envelope, const Rule *rule, const Atom *atom)
{
	Scanned *scanned = changing_relation(envelope->encoder->translator, atom->predicate);
	Rule *result = rule_with(rule, list_copy(rule->atoms), rule->where);
	Derived *derived = has_history(scanned) || envelope->encoder->slice->has_updates
	                       ? derived_for_use(envelope, scanned, result, atom)
	                       : derived_for(envelope, scanned);
	Predicate *rows = added_rows(envelope, derived);
	ListCell *cell;

	if (atom->version != VERSION_ADDED && scanned->table == NULL &&
	    !derived->projection.inserted_only)
		rows = later_rows(derived);
	foreach (cell, result->atoms)
		if (lfirst(cell) == atom)
			lfirst(cell) = atom_retarget(atom, rows, VERSION_NOW);
	return result;
}
