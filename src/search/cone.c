/*
 * Backward relevance.
 *
 * A move is kept if it can add a wanted fact or lead to a kept move. Its condition is then wanted.
 * So is the condition of an effect that adds a wanted fact, and the negated condition of a kept
 * move's effect on a fact that is wanted absent.
 *
 * Take an execution that reaches a target and drop the moves not kept. Those come last on their
 * instance's path and add no wanted fact. By induction on the writes, every wanted literal that
 * held at some point still holds there: the kept moves stay enabled, wanted facts are still added,
 * and suppressed effects stay suppressed. So kept moves alone reach the target, in no more steps.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "search/cone.h"

Cone *
cone_make(const Relaxation *relaxation)
{
	const System *system = relaxation->system;
	Cone *cone = palloc(sizeof(Cone));

	cone->system = system;
	cone->relaxation = relaxation;
	cone->wanted = zeroed_array(bool, (Size) 2 * system->nnodes + system->nspots + system->nmoves);
	cone->leads = cone->wanted + 2 * system->nnodes;
	cone->kept = cone->leads + system->nspots;
	cone->adders = chains_make(system->nfacts + 1, system->neffects);
	cone->literals = ints_make(0);
	cone->moves = ints_make(0);
	return cone;
}

void
cone_clear(Cone *cone)
{
	while (cone->literals.count > 0)
		cone->wanted[ints_pop(&cone->literals)] = false;
	while (cone->moves.count > 0)
	{
		int number = ints_pop(&cone->moves);
		const Move *move = &cone->system->moves[number];

		cone->kept[number] = cone->leads[move->from] = false;
		for (int e = move->first_effect; e < move->end_effect; e++)
			cone->adders.first[cone->system->effects[e].fact] = NONE;
	}
}

void
cone_want(Cone *cone, int literal)
{
	if (cone->wanted[literal] || relaxation_fixes(cone->relaxation, literal))
		return;
	cone->wanted[literal] = true;
	ints_push(&cone->literals, literal);
}

static void
keep(Cone *cone, int move)
{
	if (cone->kept[move] || !cone->relaxation->movable[move])
		return;
	cone->kept[move] = true;
	ints_push(&cone->moves, move);
}

static void
follow_literal(Cone *cone, int literal)
{
	const System *system = cone->system;
	const Effect *effects = system->effects;
	int node = NODE(literal);

	if (!system_is_fact(system, node))
	{
		const int *inputs = gate_inputs(system, node);

		for (int i = gate_width(system, node) - 1; i >= 0; i--)
			cone_want(cone, IS_NEGATED(literal) ? NEGATED(inputs[i]) : inputs[i]);
	}
	else if (IS_NEGATED(literal))
	{
		for (int e = cone->adders.first[node]; e != NONE; e = cone->adders.next[e])
			cone_want(cone, NEGATED(effects[e].condition));
	}
	else
	{
		for (int e = system->adders.first[node]; e != NONE; e = system->adders.next[e])
			if (cone->relaxation->movable[effects[e].move] &&
			    cone->relaxation->possible[effects[e].condition])
			{
				keep(cone, effects[e].move);
				cone_want(cone, effects[e].condition);
			}
	}
}

static void
follow_move(Cone *cone, const Move *move)
{
	const System *system = cone->system;

	cone_want(cone, move->condition);
	for (int e = move->first_effect; e < move->end_effect; e++)
	{
		const Effect *effect = &system->effects[e];

		if (!cone->relaxation->possible[effect->condition])
			continue;
		chains_prepend(&cone->adders, effect->fact, e);
		if (cone->wanted[NEGATED(LITERAL(effect->fact))])
			cone_want(cone, NEGATED(effect->condition));
	}
	if (cone->leads[move->from])
		return;
	cone->leads[move->from] = true;
	for (int m = system->entering.first[move->from]; m != NONE; m = system->entering.next[m])
		keep(cone, m);
}

void
cone_close(Cone *cone)
{
	for (int literal = 0, move = 0; literal < cone->literals.count || move < cone->moves.count;)
	{
		CHECK_FOR_INTERRUPTS();
		if (literal < cone->literals.count)
			follow_literal(cone, cone->literals.items[literal++]);
		else
			follow_move(cone, &cone->system->moves[cone->moves.items[move++]]);
	}
}
