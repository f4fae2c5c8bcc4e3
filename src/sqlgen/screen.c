/*
 * Screening a rule before it runs. Most rules of a proof have no rows, and for a plain reason: no
 * period is both open and old, say. So each atom is first asked about by itself, where that is
 * cheap, and inputs are computed one at a time until one is empty. The rule's join is then never
 * planned, and its other inputs, which may be large, are never computed.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "common/attempt.h"
#include "datalog/formula.h"
#include "datalog/term.h"
#include "sqlgen/emit.h"
#include "sqlgen/evaluate.h"

/* A narrower rule costs hardly more to plan than its probes would. */
#define MIN_INPUTS_FOR_PROBES 3

/* In the planner's units: a small table, or a few thousand rows found by an index. */
#define MAX_PROBE_COST 400

/* A probe that joins a list may cost more, since its answer serves many rules. */
#define MAX_JOINED_PROBE_COST 4000

/* Derived rows have no index, so a rule that uses them reads them all in any case. */
#define COST_PER_DERIVED_ROW 0.05

/* Dozens of subqueries are conditions along a path, which some row or other passes. */
#define MAX_ATOMS_FOR_PROBES 16

typedef struct Screen
{
	Evaluation *evaluation;
	const Stratum *stratum; /* being computed, so nothing is known of its rows */
	bool may_probe;
} Screen;

/* Whether one table, or derived predicate, has a row that passes some tests. */
typedef struct EmptinessTest
{
	Workspace *workspace;
	const char *sql;
	Cost max_cost;
	bool found_none;
} EmptinessTest;

static Rule *without_empty_parts(Screen *screen, const Rule *rule);

static void
run_probe(void *arg)
{
	EmptinessTest *probe = arg;
	Statement *statement =
		statement_plan(probe->workspace, analyze_generated(probe->workspace, probe->sql), false);

	probe->found_none =
		statement_cost(statement) <= probe->max_cost && !statement_has_rows(statement, NULL);
}

static bool
tests_only(Formula *conjunct, List *atoms)
{
	List *variables =
		formula_atoms(conjunct) ? NIL : term_variables((Expr *) formula_tests(conjunct));

	foreach_ptr (Expr, variable, variables)
		if (term_owner(variable, atoms) == NULL)
			return false;
	return variables != NIL;
}

static List *
tests_on(List *atoms, Formula *where)
{
	List *own = NIL;

	foreach_ptr (Formula, conjunct, formula_conjuncts(where))
		if (tests_only(conjunct, atoms))
			own = lappend(own, conjunct);
	return own;
}

/* Many rules join the same rows to a list that is no table, such as the rows being marked. */
static List *
with_list_joined(Atom *atom, List *others, Formula *where)
{
	foreach_ptr (Atom, other, others)
		if (other->predicate->kind == PREDICATE_STORED && !OidIsValid(other->predicate->relid))
			foreach_ptr (Formula, test, tests_on(list_make2(atom, other), where))
				if (formula_mentions(test, atom) && formula_mentions(test, other))
					return list_make2(atom, other);
	return list_make1(atom);
}

/* The list is compared with the different values of the atom, which are often few. */
static Rule *
probe_rule(List *atoms, List *tests)
{
	if (list_length(atoms) == 1)
		return rule_make(NIL, atoms, formula_all(tests));

	List *own = list_make1(linitial(atoms));
	List *filters = tests_on(own, formula_all(tests));
	Formula *join = formula_all(list_difference_ptr(tests, filters));
	List *columns = NIL;

	foreach_ptr (Expr, variable, term_variables((Expr *) formula_tests(join)))
		if (term_owner(variable, own) != NULL)
			columns = lappend(columns, variable);

	Predicate *values = predicate_over_terms("joined", columns);
	Atom *row = atom_make(values, VERSION_NOW);

	values->is_view = values->is_distinct = true;
	predicate_add_rule(values, rule_make(columns, own, formula_all(filters)));
	return rule_make(NIL, list_make2(row, lsecond(atoms)),
	                 formula_substitute(join, bindings_to_columns(own, columns, row)));
}

static bool
no_row_passes(Evaluation *evaluation, Atom *atom, List *others, Formula *where)
{
	List *atoms = with_list_joined(atom, others, where);
	List *own = tests_on(atoms, where);
	double rows = atom->predicate->rows ? (double) rowset_count(atom->predicate->rows) : 0;
	Cost max_cost = (list_length(atoms) > 1 ? MAX_JOINED_PROBE_COST : MAX_PROBE_COST) +
	                COST_PER_DERIVED_ROW * rows;

	if (own == NIL)
		return false;

	char *sql = psprintf("%s LIMIT 1", output_rule_sql(probe_rule(atoms, own)));
	EmptinessTest *probe = textmap_get(evaluation->probes, sql);

	if (probe == NULL)
	{
		probe = palloc(sizeof(EmptinessTest));
		*probe = (EmptinessTest){evaluation->workspace, sql, max_cost, false};
		attempt(run_probe, probe);
		textmap_put(evaluation->probes, sql, probe);
	}
	if (probe->found_none)
		evaluation->read = list_append_unique_ptr(evaluation->read, atom->predicate);
	return probe->found_none;
}

static bool
is_view(const Predicate *predicate)
{
	return predicate->kind == PREDICATE_DERIVED && !predicate_is_materialized(predicate);
}

static bool
is_known_empty(Screen *screen, Atom *atom, List *others, Formula *where)
{
	Predicate *predicate = atom->predicate;

	if (is_view(predicate))
	{
		List *rules = predicate->rules;

		predicate->rules = NIL;
		foreach_ptr (Rule, rule, rules)
			predicate_add_rule(predicate, without_empty_parts(screen, rule));
		return predicate->rules == NIL;
	}
	if (predicate->kind == PREDICATE_STORED ? !OidIsValid(predicate->relid)
	                                        : predicate->kind != PREDICATE_DERIVED)
		return false;
	if (screen->evaluation->skips_unread && !list_member_ptr(screen->evaluation->read, predicate))
		return true;
	if (predicate->kind == PREDICATE_DERIVED && predicate->rows == NULL)
		return false;
	return (predicate->rows != NULL && rowset_count(predicate->rows) == 0) ||
	       (screen->may_probe && no_row_passes(screen->evaluation, atom, others, where));
}

static bool
has_empty_atom(Screen *screen, List *atoms, Formula *where)
{
	foreach_ptr (Atom, atom, atoms)
		if (is_known_empty(screen, atom, atoms, where))
			return true;
	return false;
}

/* An empty negated subquery rules nothing out, so it is not worth a probe. */
static Formula *
drop_if_empty(Formula *formula, bool positive, void *arg)
{
	Screen screen = *(Screen *) arg;

	screen.may_probe &= positive;
	return formula->kind == FORMULA_EXISTS &&
	               has_empty_atom(&screen, formula->atoms, linitial(formula->parts))
	           ? formula_constant(false)
	           : formula;
}

static Rule *
without_empty_parts(Screen *screen, const Rule *rule)
{
	check_stack_depth();
	return rule_with(rule, rule->atoms,
	                 has_empty_atom(screen, rule->atoms, rule->where)
	                     ? formula_constant(false)
	                     : formula_rewrite(rule->where, true, drop_if_empty, screen));
}

/* The predicates that the rule's SQL names, with those of its views in place of the views. */
static List *
add_inputs(List *inputs, const Rule *rule)
{
	check_stack_depth();
	foreach_ptr (Atom, atom, rule_all_atoms(rule))
	{
		if (!is_view(atom->predicate))
			inputs = list_append_unique_ptr(inputs, atom->predicate);
		foreach_ptr (Rule, inner, is_view(atom->predicate) ? atom->predicate->rules : NIL)
			inputs = add_inputs(inputs, inner);
	}
	return inputs;
}

static int
rules_to_run_for(Predicate *input)
{
	int count = 0;

	foreach_ptr (Predicate, predicate, program_predicates(&(Program){list_make1(input)}))
		count += predicate->rows == NULL ? list_length(predicate->rules) : 0;
	return count;
}

/* Of the inputs not yet computed, the one that takes the fewest rules; or NULL. */
static Predicate *
next_input(const Screen *screen, List *inputs)
{
	Predicate *next = NULL;

	foreach_ptr (Predicate, input, inputs)
		if (predicate_is_materialized(input) && input->rows == NULL &&
		    input->stratum != screen->stratum &&
		    (next == NULL || rules_to_run_for(input) < rules_to_run_for(next)))
			next = input;
	return next;
}

static bool
reads_large_table(const Rule *rule)
{
	foreach_ptr (Predicate, input, add_inputs(NIL, rule))
		if (input->is_large)
			return true;
	return false;
}

static bool
keep_row(TupleTableSlot *row, void *rows)
{
	rowset_add(rows, row->tts_values, row->tts_isnull);
	return true;
}

/*
 * Inlining copies one part, with its scan of a large table, into many rules. Once the same SQL
 * comes up again, the part's few rows are computed and kept. NULL the first time.
 */
static Predicate *
rows_of_repeated_part(Evaluation *evaluation, const Predicate *part)
{
	Rule *rule = linitial(part->rules);
	char *sql = psprintf("%d %s", part->limit, output_rule_sql(rule));
	Predicate *kept = textmap_get(evaluation->parts, sql);

	if (kept == NULL)
	{
		kept = memcpy(palloc(sizeof(Predicate)), part, sizeof(Predicate));
		kept->is_view = false;
		textmap_put(evaluation->parts, sql, kept);
		return NULL;
	}
	if (kept->rows == NULL)
	{
		RowSet *rows = rowset_for(evaluation->workspace, kept);

		evaluate_rule(evaluation, rule, part->limit, keep_row, rows);
		kept->rows = rows;
	}
	return kept;
}

/* NULL if one of them has no rows. */
static Rule *
with_repeated_parts(Evaluation *evaluation, const Rule *rule)
{
	List *atoms = NIL;

	foreach_ptr (Atom, atom, rule->atoms)
	{
		const Predicate *part = atom->predicate;
		Predicate *kept = part->limit > 0 && is_view(part) && list_length(part->rules) == 1 &&
		                          reads_large_table(linitial(part->rules))
		                      ? rows_of_repeated_part(evaluation, part)
		                      : NULL;

		if (kept != NULL && rowset_count(kept->rows) == 0)
			return NULL;
		atoms = lappend(atoms, kept ? atom_retarget(atom, kept, VERSION_NOW) : atom);
	}
	return rule_with(rule, atoms, rule->where);
}

/* A subquery that reads only stored tables, one of them large, and nothing of its rule. */
static bool
is_costly_constant(Formula *conjunct)
{
	List *atoms = formula_atoms(conjunct);
	bool is_large = false;

	foreach_ptr (Atom, atom, atoms)
	{
		if (atom->predicate->kind != PREDICATE_STORED || !OidIsValid(atom->predicate->relid))
			return false;
		is_large |= atom->predicate->is_large;
	}
	foreach_ptr (Expr, variable, is_large ? term_variables((Expr *) formula_tests(conjunct)) : NIL)
		if (!term_mentions_any(variable, atoms))
			return false;
	return is_large;
}

static bool
note_row(TupleTableSlot *row pg_attribute_unused(), void *found)
{
	*(bool *) found = true;
	return false;
}

static bool
has_row(Evaluation *evaluation, const Rule *rule)
{
	bool found = false;

	evaluate_rule(evaluation, rule_make(NIL, rule->atoms, rule->where), 1, note_row, &found);
	return found;
}

/* Inlining copies such a subquery too, so it is evaluated once, and only for a rest with rows. */
static bool
constant_lets_pass(Evaluation *evaluation, Formula *constant, const Rule *rest)
{
	Rule *alone = constant->kind == FORMULA_EXISTS
	                  ? rule_make(NIL, constant->atoms, linitial(constant->parts))
	                  : rule_make(NIL, NIL, constant);
	char *sql = output_rule_sql(alone);
	bool *holds = textmap_get(evaluation->constants, sql);

	if (holds != NULL)
		return *holds;
	if (!reads_large_table(rest) && !has_row(evaluation, rest))
		return false;
	holds = palloc(sizeof(bool));
	*holds = has_row(evaluation, alone);
	textmap_put(evaluation->constants, sql, holds);
	return *holds;
}

/* NULL if the rule has no rows. */
static Rule *
without_constants(Evaluation *evaluation, Rule *rule)
{
	List *constants = NIL;

	foreach_ptr (Formula, conjunct, rule->atoms ? formula_conjuncts(rule->where) : NIL)
		if (is_costly_constant(conjunct))
			constants = lappend(constants, conjunct);
	if (constants == NIL)
		return rule;

	Rule *rest =
		rule_with(rule, rule->atoms,
	              formula_all(list_difference_ptr(formula_conjuncts(rule->where), constants)));

	foreach_ptr (Formula, constant, constants)
		if (!constant_lets_pass(evaluation, constant, rest))
			return NULL;
	return rest;
}

Rule *
screen_rule(Evaluation *evaluation, const Rule *rule, const Stratum *stratum)
{
	Screen screen = {evaluation, stratum, false};

	if (evaluation->probes == NULL)
		evaluation->probes = textmap_make();
	if (evaluation->parts == NULL)
	{
		evaluation->parts = textmap_make();
		evaluation->constants = textmap_make();
	}

	for (;;)
	{
		List *inputs = add_inputs(NIL, rule);

		screen.may_probe = next_input(&screen, inputs) != NULL ||
		                   (list_length(inputs) >= MIN_INPUTS_FOR_PROBES &&
		                    list_length(rule_all_atoms(rule)) <= MAX_ATOMS_FOR_PROBES);

		Rule *screened = without_empty_parts(&screen, rule);

		if (screened->where->kind == FORMULA_FALSE)
			return NULL;
		inputs = add_inputs(NIL, screened);

		Predicate *next = next_input(&screen, inputs);

		if (next == NULL)
		{
			evaluation->read = list_concat_unique_ptr(evaluation->read, inputs);
			screened =
				stratum && stratum->recursive ? screened : without_constants(evaluation, screened);
			return screened ? with_repeated_parts(evaluation, screened) : NULL;
		}
		evaluate_stratum(evaluation, next->stratum);
		rule = screened;
	}
}
