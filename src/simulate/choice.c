/*
 * Choosing the new values of a change, as a constraint satisfaction problem. The chosen columns are
 * its variables, and the conjuncts of the condition and the table's constraints its tests. It is
 * solved by backtracking with conflict-directed backjumping (Prosser 1993): when a column has no
 * value, the search returns to the latest column that one of the failed tests reads.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "rewrite/rewriteManip.h"

#include "common/compat.h"
#include "simulate/choice.h"
#include "simulate/column_domain.h"

/* Values tried in one search. */
#define MAX_TRIALS 2000

/* Values taken for a column that has too many to take all. */
#define SAMPLE_SIZE 4

/* One of its members is set. */
typedef struct Test
{
	Bitmapset *columns; /* the chosen ones that it depends on */
	bool reads_clock;
	bool is_soft; /* it does not limit the model */

	AttrNumber generates; /* computes a column, which may fail */
	Reading *conjunct;
	Calculation *check;
	Calculation *routing;
	UniqueKey *key;
	Link *reference;
} Test;

struct ChoiceProblem
{
	PreparedAction *action;
	Target *target;
	Bitmapset *chosen;

	List *tests;
	bool has_soft_tests;
	List *domains;      /* ColumnDomain, those of relevant columns first */
	int relevant_count; /* of those */
};

typedef struct Search
{
	ChoiceProblem *problem;
	Choice *choice;
	bool with_soft_tests;
	int trials_left;
	Bitmapset *assigned;

	/* The attempt in hand. */
	ColumnDomain *domain;
	int stage;
	DomainValues values;
	const Const *value;
	const Test *test; /* being run, or that failed */
	bool passed;
} Search;

/* The chosen columns among these, and those that the generated ones among them come from. */
static Bitmapset *
chosen_behind(const ChoiceProblem *problem, const Bitmapset *columns)
{
	Table *table = problem->target->table;
	Bitmapset *all = bms_copy(columns);

	foreach_member (column, columns)
		if (problem->target->generated[column - 1])
			all = bms_join(
				all, columns_in((Node *) table->defaults[column - 1].expression, table->desc));
	return bms_int_members(all, problem->chosen);
}

static void
add_test(ChoiceProblem *problem, const Bitmapset *columns, Test test)
{
	Defaults *defaults = problem->action->modification->defaults;

	test.columns = chosen_behind(problem, columns);
	test.reads_clock |= defaults && defaults->timed;
	problem->has_soft_tests |= test.is_soft;
	problem->tests = lappend(problem->tests, memcpy(palloc(sizeof(Test)), &test, sizeof(Test)));
}

static List *
conjuncts_of(Node *expression)
{
	List *conjuncts = NIL;

	check_stack_depth();
	if (!is_andclause(expression))
		return list_make1(expression);
	foreach_ptr (Node, part, ((BoolExpr *) expression)->args)
		conjuncts = list_concat(conjuncts, conjuncts_of(part));
	return conjuncts;
}

static void
add_conjunct(ChoiceProblem *problem, Node *conjunct)
{
	const Reading *whole = problem->action->condition;
	const Net *net = problem->action->net->net;
	Query *query = memcpy(palloc(sizeof(Query)),
	                      transition_action(problem->action->transition)->condition, sizeof(Query));
	Bitmapset *columns = NULL;

	query->targetList = list_make1(makeTargetEntry((Expr *) conjunct, 1, "holds", false));

	Reading *reading = reading_make(whole->sim, query, net, whole->subject, 0);

	foreach_member (number, reading->usage.parameters)
		if (number > new_row_parameter(net, 0) && number < clock_parameter(net))
			columns = bms_add_member(columns, number - new_row_parameter(net, 0));
	add_test(problem, columns,
	         (Test){.conjunct = reading,
	                .reads_clock = bms_is_member(clock_parameter(net), reading->usage.parameters)});
}

/* Only to guide the choice: the change itself is tested in full, so any of them may be left out. */
static void
add_constraints(ChoiceProblem *problem)
{
	Target *target = problem->target;
	Modification *modification = problem->action->modification;
	TupleDesc desc = target->table->desc;
	bool checks_are_plain = !target->dependencies->volatile_call && !target->dependencies->reads &&
	                        !target->dependencies->blind_spot &&
	                        !target->dependencies->reads_clock &&
	                        !target->dependencies->domain_reads_clock;

	foreach_ptr (Node, check, target->table->checks)
		if ((checks_are_plain || is_not_null_check(check)) &&
		    chosen_behind(problem, columns_in(check, desc)))
			add_test(problem, columns_in(check, desc),
			         (Test){.check = calculation_make((Expr *) check, desc)});
	foreach_ptr (UniqueKey, key, target->keys)
		if (chosen_behind(problem, key->columns))
			add_test(problem, key->columns, (Test){.key = key});
	foreach_ptr (Link, link, modification->referenced)
		add_test(problem, column_set(link->columns), (Test){.reference = link, .is_soft = true});
	if (target->has_partition)
		add_test(problem, columns_in((Node *) target->routing, desc),
		         (Test){.routing = target->has_partition, .is_soft = true});
}

static void
add_domains(ChoiceProblem *problem, const Bitmapset *columns)
{
	foreach_member (column, columns)
	{
		List *readings = NIL;

		foreach_ptr (Test, test, problem->tests)
			if (test->conjunct && bms_is_member(column, test->columns))
				readings = lappend(readings, test->conjunct);
		problem->domains =
			lappend(problem->domains, column_domain_make(problem->action, column, readings));
	}
}

ChoiceProblem *
choice_problem_make(PreparedAction *action)
{
	ChoiceProblem *problem = palloc0(sizeof(ChoiceProblem));
	Target *target = action->net->target;
	const Query *condition = transition_action(action->transition)->condition;
	bool has_new_row = action->modification->command != CMD_DELETE;

	problem->action = action;
	problem->target = target;
	problem->chosen = column_set(action->modification->columns);
	for (int column = 1; has_new_row && column <= target->table->desc->natts; column++)
		if (target->generated[column - 1])
			add_test(problem, bms_make_singleton(column), (Test){.generates = column});
	if (condition)
		foreach_ptr (Node, conjunct,
		             conjuncts_of((Node *) linitial_node(TargetEntry, condition->targetList)->expr))
			add_conjunct(problem, conjunct);
	if (has_new_row)
		add_constraints(problem);
	add_domains(problem, bms_difference(problem->chosen, target->irrelevant));
	problem->relevant_count = list_length(problem->domains);
	add_domains(problem, bms_intersect(problem->chosen, target->irrelevant));
	return problem;
}

static Node *
parameters_to_columns(Node *node, void *desc)
{
	if (node && IsA(node, Param))
		return (Node *) column_var(desc, ((Param *) node)->paramid);
	return expression_tree_mutator(node, parameters_to_columns, desc);
}

Expr *
choice_old_row_test(const ChoiceProblem *problem)
{
	TupleDesc desc = problem->target->table->desc;
	List *parts = NIL;

	foreach_ptr (Test, test, problem->tests)
	{
		const Reading *reading = test->conjunct;

		if (reading && !checkExprHasSubLink((Node *) reading->query->targetList) &&
		    bms_next_member(reading->usage.parameters, desc->natts) < 0 &&
		    !reading->dependencies->reads && !reading->dependencies->blind_spot &&
		    !reading->dependencies->volatile_call && !reading->dependencies->reads_clock &&
		    !reading->dependencies->domain_reads_clock)
			parts = lappend(
				parts,
				parameters_to_columns(
					(Node *) linitial_node(TargetEntry, reading->query->targetList)->expr, desc));
	}
	return parts ? make_ands_explicit(parts) : NULL;
}

static bool
test_holds(const Search *search, const Test *test)
{
	const Choice *choice = search->choice;
	Target *target = search->problem->target;
	Row row = choice->new_row;
	int i = test->generates - 1;

	if (test->conjunct)
		return reading_holds(test->conjunct, action_parameters(search->problem->action,
		                                                       choice->input, choice->time));
	if (test->check)
		return calculation_holds(test->check, row, true);
	if (test->routing)
		return calculation_holds(test->routing, row, false);
	if (test->key)
		return !key_is_taken(test->key, target->table->desc, row, choice->old);
	if (test->reference)
		return link_is_null(test->reference, row) || link_follow(test->reference, row, 1) != NIL;
	row.values[i] = calculation_value(target->generated[i], row, &row.nulls[i]);
	return true;
}

/* Runs the tests that the column completes, or with no column those that need none. */
static void
run_tests(Search *search, AttrNumber column)
{
	foreach_ptr (Test, test, search->problem->tests)
	{
		if ((test->is_soft && !search->with_soft_tests) ||
		    !(column ? bms_is_member(column, test->columns) : bms_is_empty(test->columns)) ||
		    !bms_is_subset(test->columns, search->assigned))
			continue;
		search->test = test;
		if (!test_holds(search, test))
			return;
	}
	search->passed = true;
}

static void
try_value(void *arg)
{
	Search *search = arg;
	AttrNumber column = search->domain->column;
	Row row = search->choice->new_row;

	row.values[column - 1] =
		column_from_const(search->problem->target->table->desc, column, search->value);
	row.nulls[column - 1] = search->value->constisnull;
	run_tests(search, column);
}

/* Takes the defaults, and tests what does not depend on the choice. */
static void
begin_row(void *arg)
{
	Search *search = arg;
	PreparedAction *action = search->problem->action;
	Choice *choice = search->choice;

	if (choice->old)
		action_require_accuracy(action, choice->old);
	else
	{
		action_require_defaults(action);
		defaults_fill(action->modification->defaults, choice->new_row, choice->time);
	}
	run_tests(search, InvalidAttrNumber);
}

static bool
passes(Search *search, void (*work)(void *))
{
	Simulation *sim = search->problem->target->sim;

	search->test = NULL;
	search->passed = false;

	Doubt *failure = simulation_attempt(sim, work, search);
	const Test *test = search->test;

	simulation_note_failure(sim, failure,
	                        test ? !test->conjunct || !test->conjunct->sources : work == try_value);
	sim->write_failed |= !search->passed && test && !test->conjunct;
	if (failure && !failure->from_data)
		search->trials_left = 0;
	return search->passed;
}

static void
list_values(void *arg)
{
	Search *search = arg;
	const Choice *choice = search->choice;

	search->values = column_domain_values(search->domain, choice, search->assigned, search->stage);
}

static DomainValues
values_of(Search *search, ColumnDomain *domain, int stage)
{
	search->domain = domain;
	search->stage = stage;
	search->values = (DomainValues){NIL, false};
	(void) simulation_attempt(search->problem->target->sim, list_values, search);
	return search->values;
}

static void
note_sampled(const Search *search, const ColumnDomain *domain)
{
	Table *table = search->problem->target->table;

	if (search->choice->change == NULL)
		simulation_note_gap(
			search->problem->target->sim,
			doubt_make(
				"List the values that the column can take in the rule's condition.",
				"Change rule \"%s\" can give column \"%s\" of %s more values than can be tried.",
				search->problem->action->transition->name,
				NameStr(TupleDescAttr(table->desc, domain->column - 1)->attname),
				relation_label(table->relid)));
}

static bool choose_from(Search *search, int level, Bitmapset **conflicts);

typedef enum ValueResult
{
	VALUE_WORKS,
	VALUE_FAILS,
	VALUE_IS_INNOCENT /* the later columns fail whatever this one holds */
} ValueResult;

static ValueResult
choose_value(Search *search, int level, const Const *value, Bitmapset **conflicts)
{
	ColumnDomain *domain = list_nth(search->problem->domains, level);
	Bitmapset *later = NULL;

	CHECK_FOR_INTERRUPTS();
	search->trials_left--;
	search->domain = domain;
	search->value = value;
	if (!passes(search, try_value))
	{
		*conflicts = bms_add_members(*conflicts, search->test ? search->test->columns : NULL);
		return VALUE_FAILS;
	}
	if (choose_from(search, level + 1, &later))
		return VALUE_WORKS;
	*conflicts = bms_add_members(*conflicts, later);
	return bms_is_member(domain->column, later) ? VALUE_FAILS : VALUE_IS_INNOCENT;
}

/* Whether some choice worked. If not, adds the earlier columns that are to blame. */
static bool
choose_column(Search *search, int level, Bitmapset **conflicts)
{
	ColumnDomain *domain = list_nth(search->problem->domains, level);
	bool one_will_do = search->choice->change || level >= search->problem->relevant_count;
	List *tried = NIL;
	int successes = 0;

	for (int stage = 0; stage < DOMAIN_STAGES && successes < SAMPLE_SIZE; stage++)
	{
		DomainValues values = values_of(search, domain, stage);

		foreach_node (Const, value, values.values)
		{
			if (search->trials_left <= 0 || (!values.are_all && successes >= SAMPLE_SIZE))
				break;
			if (list_member(tried, value))
				continue;
			tried = lappend(tried, value);

			ValueResult result = choose_value(search, level, value, conflicts);

			successes += result == VALUE_WORKS;
			if (result == VALUE_WORKS ? one_will_do : result == VALUE_IS_INNOCENT && successes == 0)
				return successes > 0;
		}
		if (search->trials_left <= 0)
			break;
		if (values.are_all)
			return successes > 0;
	}
	note_sampled(search, domain);
	return successes > 0;
}

static bool
choose_from(Search *search, int level, Bitmapset **conflicts)
{
	if (level == list_length(search->problem->domains))
	{
		/* What the sink refuses is mostly not for the values, and is costly to find out. */
		if (search->choice->sink(search->choice, search->choice->arg))
			return true;
		search->trials_left -= MAX_TRIALS / 8;
		*conflicts = bms_add_members(*conflicts, search->problem->chosen);
		return false;
	}

	AttrNumber column = ((ColumnDomain *) list_nth(search->problem->domains, level))->column;

	check_stack_depth();
	search->assigned = bms_add_member(search->assigned, column);

	bool found = choose_column(search, level, conflicts);

	search->assigned = bms_del_member(search->assigned, column);
	return found;
}

/* A single change first looks for values that meet the soft constraints too. */
bool
choice_search(ChoiceProblem *problem, Choice *choice)
{
	Simulation *sim = problem->target->sim;
	int width = problem->target->table->desc->natts;
	Search search = {.problem = problem, .choice = choice, .trials_left = MAX_TRIALS};
	Bitmapset *conflicts = NULL;

	choice->new_row = (Row){choice->input.values + width, choice->input.nulls + width};
	if (!passes(&search, begin_row))
		return search.test && search.test->reads_clock;
	search.with_soft_tests =
		problem->has_soft_tests && (choice->change != NULL || sim->enforces_references);
	if (choose_from(&search, 0, &conflicts) || !search.with_soft_tests || sim->enforces_references)
		return true;
	search.with_soft_tests = false;
	search.trials_left = MAX_TRIALS;
	(void) choose_from(&search, 0, &conflicts);
	return true;
}
