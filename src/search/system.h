/*
 * A ground system in the indexed form that the search reads: the whole input, or a part of it.
 *
 * Node 0 is true, the facts follow, and then the gates. A gate is a conjunction of literals on
 * lower nodes; a disjunction is a negated gate. A spot is a place of one instance. An instance's
 * spots, a spot's moves and a move's effects are each numbered consecutively, the effects in write
 * order.
 */
#ifndef MDBP_SEARCH_SYSTEM_H
#define MDBP_SEARCH_SYSTEM_H

#include "search/ground.h"
#include "search/ints.h"

#define LITERAL(node) (2 * (node))
#define NEGATED(literal) ((literal) ^ 1)
#define IS_NEGATED(literal) (((literal) &1) != 0)
#define NODE(literal) ((literal) >> 1)
#define ALWAYS LITERAL(0)
#define NEVER NEGATED(ALWAYS)

typedef struct GroundInstance
{
	InstanceKind kind;
	int start;
	int first_spot;
	int last_spot; /* stands for every place with no way out */
	bool cyclic;   /* in a part only */
} GroundInstance;

typedef struct Move
{
	int instance;
	int from;
	int to;
	int condition;
	int first_effect;
	int end_effect;
	int origin; /* in the whole, its label; in a part, its number in the whole */

	/*
	 * In a part only: no condition of the move or of its effects can turn false, and it adds no
	 * blocking fact. So it stays enabled, and taking it harms neither another instance nor a
	 * target.
	 */
	bool benign;
} Move;

typedef struct Effect
{
	int move;
	int write; /* counts the move's writes from 0 */
	int condition;
	int fact;
} Effect;

/* One way to reach a goal. */
typedef struct GoalLiteral
{
	int literal;
	int goal;
} GoalLiteral;

typedef struct System
{
	int nfacts;
	int nnodes;
	int ninstances;
	int nspots;
	int nmoves;
	int neffects;
	int ntargets;

	Interner gates; /* their inputs */
	GroundInstance *instances;
	int *first_move; /* by spot, and one past the last */
	Move *moves;
	Effect *effects;
	GoalLiteral *targets; /* in the whole, the goals themselves */

	/* Filled by system_finish. */
	Chains readers;  /* literal: positions in gates.data */
	int *reader;     /* position in gates.data: the gate */
	Chains guarded;  /* literal: moves with that condition */
	Chains filtered; /* literal: effects with that condition */
	Chains adders;   /* fact: effects */
	Chains entering; /* spot: moves */
	bool *can_fall;  /* by literal: adding a fact may turn it false */
	bool *initially; /* by node */

	/* In a part only. */
	bool *blocking; /* by fact: its absence may help to reach a target */
	bool has_blocking;
	bool has_cycle;
	bool has_optional;
} System;

/* The whole of a ground system, with its instances and goals under the same numbers. */
extern System *system_compile(const Ground *ground);

/* Building: make room, then add gates, and each instance's moves in order of spot, then finish. */
extern System *system_make(int nfacts, int ngates, int ninstances, int nmoves, int neffects,
                           int ntargets);
extern int system_conjoin(System *system, int *literals, int count);
extern GroundInstance *system_add_instance(System *system, InstanceKind kind, int nspots);
extern void system_add_move(System *system, int from, int to, int condition, int origin);
extern void system_add_effect(System *system, bool same_write, int condition, int fact);
extern void system_finish(System *system);

/* Appends everything about an instance but its number and the origins of its moves. */
extern void system_describe_instance(const System *system, const GroundInstance *instance,
                                     Ints *out);

/* Systems with equal descriptions have the same executions, and reach the same targets. */
extern void system_describe(const System *system, Ints *out);

/* A measure of the time that one pass over the system takes. */
extern int64 system_size(const System *system);

static inline bool
system_is_fact(const System *system, int node)
{
	return node >= 1 && node <= system->nfacts;
}

static inline const int *
gate_inputs(const System *system, int gate)
{
	return &system->gates.data.items[system->gates.starts.items[gate - system->nfacts - 1]];
}

static inline int
gate_width(const System *system, int gate)
{
	return gate_inputs(system, gate + 1) - gate_inputs(system, gate);
}

static inline bool
literal_holds(const bool *values, int literal)
{
	return values[NODE(literal)] != IS_NEGATED(literal);
}

#endif
