/*
 * Splits goals into targets, and targets into groups whose cones share no instance and no node.
 *
 * A goal is reachable exactly if one of its targets is. Grouping affects only the cost, since each
 * group is searched in its own cone, which is exact for any set of targets.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "search/problem.h"

typedef struct Splitter
{
	Ints stack;
	int *last_goal;  /* by literal: the last goal that got there */
	int64 allowance; /* of inputs to read: goals that share a wide gate must not each copy it */
} Splitter;

/* Pushes literals whose disjunction always equals this one. False if there are no simpler ones. */
static bool
push_alternatives(const Problem *problem, Splitter *splitter, int literal)
{
	const System *whole = problem->whole;
	int gate = NODE(literal);
	int before = splitter->stack.count;

	if (gate <= whole->nfacts || gate_width(whole, gate) > splitter->allowance)
		return false;
	splitter->allowance -= gate_width(whole, gate);
	for (int i = gate_width(whole, gate) - 1; i >= 0; i--)
	{
		int input = gate_inputs(whole, gate)[i];

		/* The gate is not fixed, so a fixed input is true. */
		if (!relaxation_fixes(problem->cone->relaxation, input))
			ints_push(&splitter->stack, IS_NEGATED(literal) ? NEGATED(input) : input);
	}
	if (IS_NEGATED(literal) || splitter->stack.count == before + 1)
		return true;
	splitter->stack.count = before;
	return false;
}

static void
find_targets(Problem *problem)
{
	const System *whole = problem->whole;
	Splitter splitter = {ints_make(0), ints_none(2 * whole->nnodes), 2 * system_size(whole)};

	for (int goal = 0; goal < whole->ntargets; goal++)
	{
		if (problem_goal_holds_at_start(problem, goal) ||
		    !problem->cone->relaxation->possible[whole->targets[goal].literal])
			continue;
		for (ints_push(&splitter.stack, whole->targets[goal].literal); splitter.stack.count > 0;)
		{
			int literal = ints_pop(&splitter.stack);

			CHECK_FOR_INTERRUPTS();
			if (splitter.last_goal[literal] == goal)
				continue;
			splitter.last_goal[literal] = goal;
			if (push_alternatives(problem, &splitter, literal))
				continue;
			ints_push(&problem->target_literals, literal);
			ints_push(&problem->target_goals, goal);
		}
	}
	pfree(splitter.last_goal);
}

/* Union-find over the nodes, followed by the instances. A root's parent is NONE. */
static int
find_root(int *parents, int item)
{
	while (parents[item] != NONE)
	{
		int parent = parents[item];

		if (parents[parent] != NONE)
			parents[item] = parents[parent];
		item = parents[item];
	}
	return item;
}

static void
connect_to(const Cone *cone, int *parents, int item, int literal)
{
	if (relaxation_fixes(cone->relaxation, literal))
		return;

	int a = find_root(parents, item);
	int b = find_root(parents, NODE(literal));

	if (a != b)
		parents[Max(a, b)] = Min(a, b);
}

static int *
connect_cone(const Cone *cone)
{
	const System *whole = cone->system;
	int *parents = ints_none(whole->nnodes + whole->ninstances);

	for (int gate = whole->nfacts + 1; gate < whole->nnodes; gate++)
	{
		CHECK_FOR_INTERRUPTS();
		if (cone->wanted[LITERAL(gate)] || cone->wanted[NEGATED(LITERAL(gate))])
			for (int i = 0; i < gate_width(whole, gate); i++)
				connect_to(cone, parents, gate, gate_inputs(whole, gate)[i]);
	}
	for (int i = 0; i < cone->moves.count; i++)
	{
		const Move *move = &whole->moves[cone->moves.items[i]];
		int instance = whole->nnodes + move->instance;

		CHECK_FOR_INTERRUPTS();
		connect_to(cone, parents, instance, move->condition);
		for (int e = move->first_effect; e < move->end_effect; e++)
			if (cone_keeps_effect(cone, &whole->effects[e]))
			{
				connect_to(cone, parents, instance, whole->effects[e].condition);
				connect_to(cone, parents, instance, LITERAL(whole->effects[e].fact));
			}
	}
	return parents;
}

/* Groups come in the order of their first goals. */
static void
find_groups(Problem *problem)
{
	const Ints *literals = &problem->target_literals;

	for (int target = 0; target < literals->count; target++)
		cone_want(problem->cone, literals->items[target]);
	cone_close(problem->cone);

	int *parents = connect_cone(problem->cone);
	int *roots = ints_none(literals->count);

	for (int target = 0; target < literals->count; target++)
		roots[target] = find_root(parents, NODE(literals->items[target]));

	Chains groups = chains_index(problem->whole->nnodes, roots, sizeof(int), literals->count);

	ints_push(&problem->group_starts, 0);
	for (int target = 0; target < literals->count; target++)
	{
		if (groups.first[roots[target]] != target)
			continue;
		for (int member = target; member != NONE; member = groups.next[member])
			ints_push(&problem->members, member);
		ints_push(&problem->group_starts, problem->members.count);
		problem->ngroups++;
	}
	pfree(groups.first);
	pfree(roots);
	pfree(parents);
}

Problem *
problem_prepare(const Ground *ground)
{
	Problem *problem = palloc0(sizeof(Problem));
	System *whole = system_compile(ground);
	Relaxation *relaxation = relaxation_make(whole);
	Ints starts = ints_make(whole->ninstances);

	for (int instance = 0; instance < whole->ninstances; instance++)
		ints_push(&starts, whole->instances[instance].start);
	relaxation_run(relaxation, whole->initially, &starts);
	pfree(starts.items);

	problem->whole = whole;
	problem->cone = cone_make(relaxation);
	problem->target_literals = ints_make(whole->ntargets);
	problem->target_goals = ints_make(whole->ntargets);
	problem->group_starts = ints_make(0);
	problem->members = ints_make(whole->ntargets);
	problem->inputs = ints_make(0);
	find_targets(problem);
	find_groups(problem);
	problem->node_map = ints_none(whole->nnodes);
	problem->spot_map = ints_none(whole->nspots);
	return problem;
}
