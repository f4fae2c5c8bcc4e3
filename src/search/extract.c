/*
 * Copies a cone into a small system of its own.
 *
 * The copy has every effect of a kept move on a fact that the cone reads, with all that its
 * condition reads. So an execution of the copy is one of the whole, and the two agree on those
 * facts. That the copy loses no target is shown in cone.c.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "search/problem.h"

static int
translate(const Problem *problem, int literal)
{
	const Relaxation *relaxation = problem->cone->relaxation;

	if (relaxation_fixes(relaxation, literal))
		return relaxation->possible[literal] ? ALWAYS : NEVER;

	int mapped = problem->node_map[NODE(literal)];

	return IS_NEGATED(literal) ? NEGATED(mapped) : mapped;
}

/* Whether a wanted literal is the first of its node. */
static bool
stands_for_node(const Cone *cone, int literal)
{
	return !IS_NEGATED(literal) || !cone->wanted[NEGATED(literal)];
}

/* Numbers the facts, and makes room for the rest. A fact that no kept move adds stays absent. */
static System *
begin_part(Problem *problem, int ntargets)
{
	const Cone *cone = problem->cone;
	const System *whole = problem->whole;
	int nfacts = 0;
	int ngates = 0;
	int ninstances = 0;
	int neffects = 0;

	for (int i = 0; i < cone->literals.count; i++)
	{
		int node = NODE(cone->literals.items[i]);

		if (!stands_for_node(cone, cone->literals.items[i]))
			continue;
		if (!system_is_fact(whole, node))
			ngates++;
		else
			problem->node_map[node] = cone->adders.first[node] == NONE ? NEVER : LITERAL(++nfacts);
	}
	for (int i = 0, instance = NONE; i < cone->moves.count; i++)
	{
		const Move *move = &whole->moves[cone->moves.items[i]];

		ninstances += move->instance != instance;
		instance = move->instance;
		neffects += move->end_effect - move->first_effect;
	}
	return system_make(nfacts, ngates, ninstances, cone->moves.count, neffects, ntargets);
}

static void
copy_nodes(Problem *problem, System *part)
{
	const Cone *cone = problem->cone;
	const System *whole = problem->whole;
	Ints *inputs = &problem->inputs;

	part->blocking = zeroed_array(bool, part->nfacts + 1);
	for (int i = 0; i < cone->literals.count; i++)
	{
		int literal = cone->literals.items[i];
		int node = NODE(literal);

		CHECK_FOR_INTERRUPTS();
		if (system_is_fact(whole, node))
		{
			if (IS_NEGATED(literal) && problem->node_map[node] != NEVER)
				part->has_blocking = part->blocking[NODE(problem->node_map[node])] = true;
		}
		else if (stands_for_node(cone, literal))
		{
			inputs->count = 0;
			for (int k = 0; k < gate_width(whole, node); k++)
				ints_push(inputs, translate(problem, gate_inputs(whole, node)[k]));
			problem->node_map[node] = system_conjoin(part, inputs->items, inputs->count);
		}
	}
}

static void
copy_effects(const Problem *problem, System *part, const Move *move)
{
	for (int e = move->first_effect, write = NONE; e < move->end_effect; e++)
	{
		const Effect *effect = &problem->whole->effects[e];

		if (!cone_keeps_effect(problem->cone, effect))
			continue;
		system_add_effect(part, effect->write == write, translate(problem, effect->condition),
		                  NODE(problem->node_map[effect->fact]));
		write = effect->write;
	}
}

/* Copies the instance of the first of these kept moves. Returns how many of them are its own. */
static int
copy_instance(Problem *problem, System *part, const int *kept, int available)
{
	const Move *moves = problem->whole->moves;
	const GroundInstance *original = &problem->whole->instances[moves[kept[0]].instance];
	int *spots = problem->spot_map;
	int count = 0;
	int nspots = 0;

	for (; count < available && moves[kept[count]].instance == moves[kept[0]].instance; count++)
		if (count == 0 || moves[kept[count]].from != moves[kept[count - 1]].from)
			spots[moves[kept[count]].from] = part->nspots + nspots++;

	GroundInstance *instance = system_add_instance(part, original->kind, nspots);

	/* Kept moves are closed under leading to one another, so one of them leaves the start. */
	instance->start = spots[original->start];
	for (int i = 0; i < count; i++)
	{
		const Move *move = &moves[kept[i]];

		CHECK_FOR_INTERRUPTS();
		system_add_move(part, spots[move->from],
		                problem->cone->leads[move->to] ? spots[move->to] : instance->last_spot,
		                translate(problem, move->condition), kept[i]);
		copy_effects(problem, part, move);
	}
	return count;
}

/*
 * Flooding is exact only for benign moves. A flood with any other move is searched as an optional
 * instance, so that a broken promise costs a verdict and cannot make one wrong.
 */
static void
find_benign_moves(System *part)
{
	for (int m = 0; m < part->nmoves; m++)
	{
		Move *move = &part->moves[m];
		GroundInstance *instance = &part->instances[move->instance];

		move->benign = !part->can_fall[move->condition];
		for (int e = move->first_effect; e < move->end_effect; e++)
			if (part->can_fall[part->effects[e].condition] || part->blocking[part->effects[e].fact])
				move->benign = false;
		if (!move->benign && instance->kind == INSTANCE_FLOOD)
			instance->kind = INSTANCE_OPTIONAL;
		part->has_optional |= instance->kind == INSTANCE_OPTIONAL;
	}
}

/* Peels off spots that nothing enters. Any that remain lie on or after a cycle. */
static void
find_cycles(System *part, Ints *peeled)
{
	int *entries = zeroed_array(int, part->nspots);

	peeled->count = 0;
	for (int m = 0; m < part->nmoves; m++)
		entries[part->moves[m].to]++;
	for (int spot = 0; spot < part->nspots; spot++)
		if (entries[spot] == 0)
			ints_push(peeled, spot);
	while (peeled->count > 0)
	{
		int spot = ints_pop(peeled);

		for (int m = part->first_move[spot]; m < part->first_move[spot + 1]; m++)
			if (--entries[part->moves[m].to] == 0)
				ints_push(peeled, part->moves[m].to);
	}
	for (int m = 0; m < part->nmoves; m++)
	{
		GroundInstance *instance = &part->instances[part->moves[m].instance];

		if (entries[part->moves[m].from] > 0 && instance->kind != INSTANCE_FLOOD)
			part->has_cycle = instance->cyclic = true;
	}
}

System *
problem_extract(Problem *problem, const int *targets, int count)
{
	Cone *cone = problem->cone;

	cone_clear(cone);
	for (int i = 0; i < count; i++)
		cone_want(cone, problem->target_literals.items[targets[i]]);
	cone_close(cone);
	ints_sort(cone->literals.items, cone->literals.count);
	ints_sort(cone->moves.items, cone->moves.count);

	System *part = begin_part(problem, count);

	copy_nodes(problem, part);
	for (int done = 0; done < cone->moves.count;)
		done += copy_instance(problem, part, &cone->moves.items[done], cone->moves.count - done);
	for (int i = 0; i < count; i++)
		part->targets[part->ntargets++] =
			(GoalLiteral){translate(problem, problem->target_literals.items[targets[i]]),
		                  problem->target_goals.items[targets[i]]};
	system_finish(part);
	find_benign_moves(part);
	find_cycles(part, &problem->inputs);
	return part;
}
