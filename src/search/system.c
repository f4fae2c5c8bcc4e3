/* Builds and indexes a system. */
#include "postgres.h"

#include "miscadmin.h"

#include "search/system.h"

System *
system_make(int nfacts, int ngates, int ninstances, int nmoves, int neffects, int ntargets)
{
	System *system = palloc0(sizeof(System));

	system->nfacts = nfacts;
	system->nnodes = nfacts + 1;
	system->gates = interner_make(ngates);
	system->instances = zeroed_array(GroundInstance, ninstances);
	system->moves = zeroed_array(Move, nmoves);
	system->effects = zeroed_array(Effect, neffects);
	system->targets = zeroed_array(GoalLiteral, ntargets);
	return system;
}

/* A literal for the conjunction. Equal conjunctions share a gate. Overwrites the array. */
int
system_conjoin(System *system, int *literals, int count)
{
	int width = 0;
	int previous = ALWAYS;

	ints_sort(literals, count);
	for (int i = 0; i < count; i++)
	{
		if (literals[i] == NEGATED(previous))
			return NEVER;
		if (literals[i] != previous)
			previous = literals[width++] = literals[i];
	}
	if (width <= 1)
		return previous;

	int gate = system->nfacts + 1 + interner_add(&system->gates, literals, width);

	system->nnodes = Max(system->nnodes, gate + 1);
	return LITERAL(gate);
}

/* The instance gets one more spot, its last, and starts there until the caller says otherwise. */
GroundInstance *
system_add_instance(System *system, InstanceKind kind, int nspots)
{
	GroundInstance *instance = &system->instances[system->ninstances++];

	instance->kind = kind;
	instance->first_spot = system->nspots;
	instance->start = instance->last_spot = system->nspots + nspots;
	system->nspots = instance->last_spot + 1;
	return instance;
}

void
system_add_move(System *system, int from, int to, int condition, int origin)
{
	system->moves[system->nmoves++] = (Move){.instance = system->ninstances - 1,
	                                         .from = from,
	                                         .to = to,
	                                         .condition = condition,
	                                         .first_effect = system->neffects,
	                                         .end_effect = system->neffects,
	                                         .origin = origin};
}

/* Adds to the last move: to its last write, if it has one and same_write, or else to a new one. */
void
system_add_effect(System *system, bool same_write, int condition, int fact)
{
	Move *move = &system->moves[system->nmoves - 1];
	int write = 0;

	if (move->end_effect > move->first_effect)
		write = system->effects[move->end_effect - 1].write + (same_write ? 0 : 1);
	system->effects[system->neffects++] = (Effect){system->nmoves - 1, write, condition, fact};
	move->end_effect = system->neffects;
}

static void
study_nodes(System *system)
{
	bool *can_fall = system->can_fall = zeroed_array(bool, 2 * system->nnodes);

	system->reader = ints_none(system->gates.data.count);
	system->initially = zeroed_array(bool, system->nnodes);
	system->initially[NODE(ALWAYS)] = true;
	for (int fact = 1; fact <= system->nfacts; fact++)
		can_fall[NEGATED(LITERAL(fact))] = true;
	for (int gate = system->nfacts + 1, position = 0; gate < system->nnodes; gate++)
	{
		const int *inputs = gate_inputs(system, gate);

		CHECK_FOR_INTERRUPTS();
		system->initially[gate] = true;
		for (int i = 0; i < gate_width(system, gate); i++)
		{
			system->reader[position++] = gate;
			system->initially[gate] &= literal_holds(system->initially, inputs[i]);
			can_fall[LITERAL(gate)] |= can_fall[inputs[i]];
			can_fall[NEGATED(LITERAL(gate))] |= can_fall[NEGATED(inputs[i])];
		}
	}
}

void
system_finish(System *system)
{
	int nliterals = 2 * system->nnodes;
	const Ints *inputs = &system->gates.data;

	system->first_move = ints_none(system->nspots + 1);
	for (int spot = 0, move = 0; spot <= system->nspots; spot++)
	{
		while (move < system->nmoves && system->moves[move].from < spot)
			move++;
		system->first_move[spot] = move;
	}
	system->readers = chains_index(nliterals, inputs->items, sizeof(int), inputs->count);
	system->guarded =
		chains_index(nliterals, &system->moves->condition, sizeof(Move), system->nmoves);
	system->entering =
		chains_index(system->nspots, &system->moves->to, sizeof(Move), system->nmoves);
	system->filtered =
		chains_index(nliterals, &system->effects->condition, sizeof(Effect), system->neffects);
	system->adders =
		chains_index(system->nfacts + 1, &system->effects->fact, sizeof(Effect), system->neffects);
	study_nodes(system);
}

void
system_describe_instance(const System *system, const GroundInstance *instance, Ints *out)
{
	int base = instance->first_spot;
	int first = system->first_move[base];
	int end = system->first_move[instance->last_spot];

	ints_push(out, instance->kind);
	ints_push(out, instance->start - base);
	ints_push(out, end - first);
	for (const Move *move = &system->moves[first]; move < &system->moves[end]; move++)
	{
		CHECK_FOR_INTERRUPTS();
		ints_push(out, move->from - base);
		ints_push(out, move->to - base);
		ints_push(out, move->condition);
		ints_push(out, move->end_effect - move->first_effect);
		for (int e = move->first_effect; e < move->end_effect; e++)
		{
			ints_push(out, system->effects[e].write);
			ints_push(out, system->effects[e].condition);
			ints_push(out, system->effects[e].fact);
		}
	}
}

void
system_describe(const System *system, Ints *out)
{
	out->count = 0;
	ints_push(out, system->nfacts);
	ints_push(out, system->nnodes);
	ints_push(out, system->ninstances);
	ints_append(out, system->gates.starts.items, system->gates.starts.count);
	ints_append(out, system->gates.data.items, system->gates.data.count);
	for (int a = 0; a < system->ninstances; a++)
		system_describe_instance(system, &system->instances[a], out);
	for (int t = 0; t < system->ntargets; t++)
		ints_push(out, system->targets[t].literal);
}

int64
system_size(const System *system)
{
	return (int64) system->nnodes + system->gates.data.count + system->nmoves + system->neffects +
	       system->ntargets;
}
