/*
 * Spends the budget. Each group gets a short built-in search. If that does not finish, each of its
 * targets gets one in its own cone. What is still left waits, so that easy plans come first, and
 * then goes to the solver or, failing that, to the built-in search with its full budget.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/pg_list.h"
#include "utils/memutils.h"

#include "common/settings.h"
#include "search/clingo/solver.h"
#include "search/explore.h"
#include "search/problem.h"

/* The short search, in configurations: about as long as a quick run of the solver. */
#define SHORT_BUDGET 16000

/* Each search that spends its full budget halves that of the next, down to this. */
#define LEAST_BUDGET 64

#define MAX_WAITING 32
#define MAX_SOLVER_FAILURES 2

/* The cones of a group's single targets may add up to this many times the group. */
#define SPLIT_FACTOR 16

/* The most integers spent on remembering the shapes of parts. */
#define MAX_SHAPE_DATA (1 << 20)

typedef enum GroupOutcome
{
	OUTCOME_DECIDED,
	OUTCOME_BOUNDED, /* searched in full, but only up to the limit on new instances */
	OUTCOME_UNFINISHED,
	OUTCOME_UNFINISHED_OPTIONAL /* and the solver cannot help */
} GroupOutcome;

typedef struct WholeSearch
{
	Problem *problem;
	Reporter *reporter;
	MemoryContext part_context; /* holds one part, and all that is made to search it */
	Ints open;                  /* the targets of that part */
	List *waiting;              /* of Ints: targets */
	int64 budget;
	int solver_failures;
	const Doubt *solver_doubt; /* from the last of them */
	GroupOutcome *outcomes;    /* by goal: how the search of some target of it fell short */
	SearchMethod method;

	/* Shapes of parts seen so far, and for each whether it is known to reach no target. */
	Interner shapes;
	Ints barren;
	Ints shape;
} WholeSearch;

/* The part for those of the targets that are still open, if any. Discards the previous part. */
static System *
load_part(WholeSearch *search, const int *targets, int count)
{
	search->open.count = 0;
	for (int i = 0; i < count && !search->reporter->stopped; i++)
		if (!search->reporter->reached[search->problem->target_goals.items[targets[i]]])
			ints_push(&search->open, targets[i]);
	if (search->open.count == 0)
		return NULL;
	MemoryContextReset(search->part_context);

	MemoryContext previous = MemoryContextSwitchTo(search->part_context);
	System *part = problem_extract(search->problem, search->open.items, search->open.count);

	MemoryContextSwitchTo(previous);
	return part;
}

static GroupOutcome
run_builtin(WholeSearch *search, const System *part, int64 budget)
{
	SearchMethod method =
		part->has_blocking || part->has_optional ? SEARCH_CONFIGURATIONS : SEARCH_GREEDY;
	MemoryContext previous = MemoryContextSwitchTo(search->part_context);
	bool finished = explore_part(part, mdbp_max_new_instances, budget, search->reporter);

	MemoryContextSwitchTo(previous);
	search->method = Max(search->method, method);
	if (!finished)
		return part->has_optional ? OUTCOME_UNFINISHED_OPTIONAL : OUTCOME_UNFINISHED;
	return part->has_optional && report_has_open_target(search->reporter, part) ? OUTCOME_BOUNDED
	                                                                            : OUTCOME_DECIDED;
}

/* The number of a small part's shape, or NONE. */
static int
find_shape(WholeSearch *search, const System *part)
{
	if (explore_cost(part) > 1 || search->shapes.data.count > MAX_SHAPE_DATA)
		return NONE;
	system_describe(part, &search->shape);

	int shape = interner_add(&search->shapes, search->shape.items, search->shape.count);

	if (shape == search->barren.count)
		ints_push(&search->barren, false);
	return shape;
}

/* Instances of one net make many parts of one shape. If one reaches no target, none does. */
static GroupOutcome
run_short_search(WholeSearch *search, const System *part)
{
	int shape = find_shape(search, part);
	int before = search->reporter->nreached;

	if (shape != NONE && search->barren.items[shape])
		return OUTCOME_DECIDED;

	GroupOutcome outcome = run_builtin(search, part, Min(search->budget, SHORT_BUDGET));

	if (shape != NONE && outcome == OUTCOME_DECIDED && search->reporter->nreached == before)
		search->barren.items[shape] = true;
	return outcome;
}

/* Asks for one plan after another. True if no target is left in doubt. */
static bool
run_solver(WholeSearch *search, const Ints *targets)
{
	System *part;

	while ((part = load_part(search, targets->items, targets->count)) != NULL)
	{
		if (part->has_optional || mdbp_clingo_path[0] == '\0' ||
		    search->solver_failures >= MAX_SOLVER_FAILURES)
			return false;

		int before = search->reporter->nreached;
		MemoryContext previous = MemoryContextSwitchTo(search->part_context);
		Doubt *doubt = solver_search(part, search->reporter);

		MemoryContextSwitchTo(previous);
		if (doubt != NULL)
		{
			search->solver_failures++;
			search->solver_doubt = doubt_make(pstrdup(doubt->hint), "%s", doubt->reason);
			return false;
		}
		search->method = SEARCH_SOLVER;
		if (search->reporter->nreached == before)
			break;
	}
	return true;
}

static Doubt *
explain_outcome(const WholeSearch *search, GroupOutcome outcome)
{
	if (outcome == OUTCOME_BOUNDED)
		return doubt_make("Close the process, or raise mdbp.max_new_instances.",
		                  "No execution with up to mdbp.max_new_instances = %d new instances "
		                  "changes the result, but one with more might.",
		                  mdbp_max_new_instances);

	Doubt *doubt = doubt_over_budget("mdbp.max_configurations", mdbp_max_configurations);

	if (outcome == OUTCOME_UNFINISHED_OPTIONAL)
		return doubt_make(psprintf("%s Closing the process also helps.", doubt->hint),
		                  "%s It was trying up to mdbp.max_new_instances = %d new instances.",
		                  doubt->reason, mdbp_max_new_instances);
	if (search->solver_doubt == NULL)
		return doubt;
	return doubt_make(psprintf("%s %s", doubt->hint, search->solver_doubt->hint), "%s %s",
	                  doubt->reason, search->solver_doubt->reason);
}

/* Another target may yet reach the same goal, so this becomes a doubt only at the end. */
static void
note_doubt(WholeSearch *search, GroupOutcome outcome, const System *part)
{
	for (int t = 0; t < part->ntargets; t++)
		search->outcomes[part->targets[t].goal] = outcome;
}

static void
finish_waiting(WholeSearch *search)
{
	ListCell *cell;

	foreach (cell, search->waiting)
	{
		Ints *targets = lfirst(cell);
		System *part;

		if (!run_solver(search, targets) &&
		    (part = load_part(search, targets->items, targets->count)) != NULL)
		{
			GroupOutcome outcome = run_builtin(search, part, search->budget);

			if (outcome != OUTCOME_DECIDED)
			{
				note_doubt(search, outcome, part);
				search->budget = Max(search->budget / 2, Min(search->budget, LEAST_BUDGET));
			}
		}
		pfree(targets->items);
	}
	list_free_deep(search->waiting);
	search->waiting = NIL;
}

static void
defer(WholeSearch *search, const int *targets, int count)
{
	Ints *copy = palloc(sizeof(Ints));

	*copy = ints_make(count);
	ints_append(copy, targets, count);
	search->waiting = lappend(search->waiting, copy);
	if (list_length(search->waiting) >= MAX_WAITING)
		finish_waiting(search);
}

static void search_targets(WholeSearch *search, const int *targets, int count, int64 *cost);

/* Targets whose cones mostly overlap would take quadratic time singly: the rest stay together. */
static void
search_singly(WholeSearch *search, const int *targets, int count, int64 group_cost)
{
	int64 max_cost = SPLIT_FACTOR * group_cost + count + search->budget / 4;
	int64 cost = 0;
	int done = 0;

	for (; done < count && cost < max_cost; done++)
		search_targets(search, &targets[done], 1, &cost);
	if (done < count)
		defer(search, &targets[done], count - done);
}

/* Adds the cost of extracting the targets' cone to *cost. */
static void
search_targets(WholeSearch *search, const int *targets, int count, int64 *cost)
{
	System *part = load_part(search, targets, count);

	CHECK_FOR_INTERRUPTS();
	if (part == NULL)
		return;
	*cost += explore_cost(part);

	GroupOutcome outcome = run_short_search(search, part);

	if (outcome == OUTCOME_DECIDED)
		return;
	if (part->ntargets > 1)
		search_singly(search, targets, count, explore_cost(part));
	else if (outcome == OUTCOME_BOUNDED)
		note_doubt(search, outcome, part);
	else
		defer(search, targets, count);
}

static void
search_problem(WholeSearch *search)
{
	const Problem *problem = search->problem;
	const int *starts = problem->group_starts.items;
	int64 cost = 0;

	for (int goal = 0; goal < problem->whole->ntargets && !search->reporter->stopped; goal++)
		if (problem_goal_holds_at_start(problem, goal))
			report_empty_plan(search->reporter, goal);
	for (int g = 0; g < problem->ngroups && !search->reporter->stopped; g++)
		search_targets(search, &problem->members.items[starts[g]], starts[g + 1] - starts[g],
		               &cost);
	finish_waiting(search);
}

/* The reason for the first goal that was left open, in the current memory context. */
static Doubt *
remaining_doubt(const WholeSearch *search)
{
	for (int goal = 0; goal < search->problem->whole->ntargets; goal++)
		if (search->outcomes[goal] != OUTCOME_DECIDED && !search->reporter->reached[goal])
			return explain_outcome(search, search->outcomes[goal]);
	return NULL;
}

SearchResult
ground_search(Ground *ground, PlanSink sink, void *arg)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "mdbp search", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	Problem *problem = problem_prepare(ground);

	/* A small part fits the first block, which a reset keeps, so it needs no call to malloc. */
	WholeSearch search = {.problem = problem,
	                      .reporter = reporter_make(problem->whole, sink, arg, caller),
	                      .part_context = AllocSetContextCreate(context, "mdbp search part", 0,
	                                                            65536, ALLOCSET_DEFAULT_MAXSIZE),
	                      .open = ints_make(0),
	                      .outcomes = zeroed_array(GroupOutcome, problem->whole->ntargets),
	                      .budget = mdbp_max_configurations,
	                      .method = SEARCH_RELAXED,
	                      .shapes = interner_make(0),
	                      .barren = ints_make(0),
	                      .shape = ints_make(0)};

	search_problem(&search);
	MemoryContextSwitchTo(caller);

	SearchResult result = {search.reporter->nreached, remaining_doubt(&search), search.method};

	MemoryContextDelete(context);
	return result;
}
