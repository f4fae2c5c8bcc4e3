/*
 * Relaxed reachability, in linear time.
 *
 * By induction on the writes of an execution, every literal that ever holds is marked possible,
 * every spot entered visited, and every move taken movable: facts never vanish, so a negated fact
 * can hold later only if it holds now. Whatever is left unmarked therefore never happens.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "search/relax.h"

Relaxation *
relaxation_make(const System *system)
{
	Relaxation *relaxation = palloc(sizeof(Relaxation));

	relaxation->system = system;
	relaxation->possible =
		zeroed_array(bool, (Size) 2 * system->nnodes + system->nspots + system->nmoves);
	relaxation->visited = relaxation->possible + 2 * system->nnodes;
	relaxation->movable = relaxation->visited + system->nspots;
	relaxation->missing = ints_none(system->nnodes);
	relaxation->literals = ints_make(0);
	relaxation->spots = ints_make(0);
	return relaxation;
}

static inline void
allow(Relaxation *relaxation, int literal)
{
	if (relaxation->possible[literal])
		return;
	relaxation->possible[literal] = true;
	ints_push(&relaxation->literals, literal);
}

static inline void
visit(Relaxation *relaxation, int spot)
{
	if (relaxation->visited[spot])
		return;
	relaxation->visited[spot] = true;
	ints_push(&relaxation->spots, spot);
}

static void
try_move(Relaxation *relaxation, int number)
{
	const Move *move = &relaxation->system->moves[number];
	const Effect *effects = relaxation->system->effects;

	if (relaxation->movable[number] || !relaxation->visited[move->from] ||
	    !relaxation->possible[move->condition])
		return;
	relaxation->movable[number] = true;
	visit(relaxation, move->to);
	for (int e = move->first_effect; e < move->end_effect; e++)
		if (relaxation->possible[effects[e].condition])
			allow(relaxation, LITERAL(effects[e].fact));
}

static void
follow_literal(Relaxation *relaxation, int literal)
{
	const System *system = relaxation->system;

	for (int i = system->readers.first[literal]; i != NONE; i = system->readers.next[i])
		if (--relaxation->missing[system->reader[i]] == 0)
			allow(relaxation, LITERAL(system->reader[i]));
	for (int i = system->readers.first[NEGATED(literal)]; i != NONE; i = system->readers.next[i])
		allow(relaxation, NEGATED(LITERAL(system->reader[i])));
	for (int m = system->guarded.first[literal]; m != NONE; m = system->guarded.next[m])
		try_move(relaxation, m);
	for (int e = system->filtered.first[literal]; e != NONE; e = system->filtered.next[e])
		if (relaxation->movable[system->effects[e].move])
			allow(relaxation, LITERAL(system->effects[e].fact));
}

void
relaxation_run(Relaxation *relaxation, const bool *values, const Ints *spots)
{
	const System *system = relaxation->system;

	memset(relaxation->possible, 0, relaxation->movable + system->nmoves - relaxation->possible);
	relaxation->possible[ALWAYS] = true;
	for (int gate = system->nfacts + 1; gate < system->nnodes; gate++)
		relaxation->missing[gate] = gate_width(system, gate);
	for (int fact = 1; fact <= system->nfacts; fact++)
		allow(relaxation, values[fact] ? LITERAL(fact) : NEGATED(LITERAL(fact)));
	for (int i = 0; i < spots->count; i++)
		visit(relaxation, spots->items[i]);
	while (relaxation->literals.count > 0 || relaxation->spots.count > 0)
	{
		CHECK_FOR_INTERRUPTS();
		if (relaxation->literals.count > 0)
			follow_literal(relaxation, ints_pop(&relaxation->literals));
		else
		{
			int spot = ints_pop(&relaxation->spots);

			for (int m = system->first_move[spot]; m < system->first_move[spot + 1]; m++)
				try_move(relaxation, m);
		}
	}
}
