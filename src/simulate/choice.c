/*
 * Choosing the new values of a change, by backtracking with conflict-directed backjumping (Prosser
 * 1993): when a column has no value that passes, the search returns to the latest column that one
 * of the failed tests reads.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "common/compat.h"
#include "simulate/choice.h"
#include "simulate/column_domain.h"

/* Values tried in one search. */
#define MAX_TRIALS 2000

/* Values taken for a column that has too many to take all. */
#define SAMPLE_SIZE 4

typedef struct ChoiceSearch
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
	const ChoiceTest *test; /* being run, or that failed */
	bool passed;
} ChoiceSearch;

static bool
test_holds(const ChoiceSearch *search, const ChoiceTest *test)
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
run_tests(ChoiceSearch *search, AttrNumber column)
{
	foreach_ptr (ChoiceTest, test, search->problem->tests)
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
	ChoiceSearch *search = arg;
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
	ChoiceSearch *search = arg;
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
passes(ChoiceSearch *search, void (*work)(void *))
{
	Simulation *sim = search->problem->target->sim;

	search->test = NULL;
	search->passed = false;

	Doubt *failure = simulation_attempt(sim, work, search);
	const ChoiceTest *test = search->test;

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
	ChoiceSearch *search = arg;
	const Choice *choice = search->choice;

	search->values = column_domain_values(search->domain, choice, search->assigned, search->stage);
}

static DomainValues
values_of(ChoiceSearch *search, ColumnDomain *domain, int stage)
{
	search->domain = domain;
	search->stage = stage;
	search->values = (DomainValues){NIL, false};
	(void) simulation_attempt(search->problem->target->sim, list_values, search);
	return search->values;
}

static void
note_sampled(const ChoiceSearch *search, const ColumnDomain *domain)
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

static bool choose_from(ChoiceSearch *search, int level, Bitmapset **conflicts);

typedef enum ValueResult
{
	VALUE_WORKS,
	VALUE_FAILS,
	VALUE_IS_INNOCENT /* the later columns fail whatever this one holds */
} ValueResult;

static ValueResult
choose_value(ChoiceSearch *search, int level, const Const *value, Bitmapset **conflicts)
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
choose_column(ChoiceSearch *search, int level, Bitmapset **conflicts)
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
choose_from(ChoiceSearch *search, int level, Bitmapset **conflicts)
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
	ChoiceSearch search = {.problem = problem, .choice = choice, .trials_left = MAX_TRIALS};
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
