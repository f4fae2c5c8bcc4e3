/*
 * The exact encodings: rules whose rows spell out a ground system (search/ground.h) for just the
 * instances and the rows that the goals depend on. The variants differ in who acts and in what a
 * negation sees; the search then follows greedy executions or all configurations, as fits.
 */
#ifndef MDBP_ENCODE_GROUND_GROUNDING_H
#define MDBP_ENCODE_GROUND_GROUNDING_H

#include "encode/envelope/envelope.h"

/* Following demand any deeper costs more than grounding the whole envelope. */
#define MAX_DEMAND_ROUNDS 100

typedef enum Newcomers
{
	NEWCOMERS_FLOOD,  /* any number; negation ignores what they write, so nothing is missed */
	NEWCOMERS_BOUNDED /* a few; negation sees all, so nothing is made up */
} Newcomers;

/* The instances of one kind that can matter. A row is one actor. */
typedef struct Troupe
{
	Frame *frame;
	Process *starter;  /* NULL for running ones, whose rows begin with id and place as text */
	Bitmapset *inputs; /* the attribute numbers that the other columns have */
	Predicate *actors;
} Troupe;

/* Some columns of an emitted row, which name an actor, a fact, a gate or a move. */
typedef struct Reference
{
	const void *space; /* equal values name the same thing within one space */
	int first;
	int count;
	int flag; /* a boolean column that is false if the fact is there today, or -1 */
	bool is_fact;
	bool negated;
} Reference;

typedef enum EmissionKind
{
	EMIT_ACTORS,
	EMIT_MOVES,
	EMIT_EFFECTS,
	EMIT_CLAUSES,
	EMIT_GOALS
} EmissionKind;

/* Each row of the output says that something holds if all the literals do. */
typedef struct Emission
{
	EmissionKind kind;
	Predicate *output;
	const Troupe *troupe;
	const Transition *transition; /* NULL for a start */
	int position;                 /* of an effect's write */
	Reference subject;            /* the actor, the move of an effect, or the gate of a clause */
	Reference fact;               /* that an effect adds */
	List *literals;
} Emission;

typedef struct System
{
	Envelope *envelope;
	Newcomers newcomers;
	List *troupes;
	List *needs;     /* for each changing relation, a predicate of the added rows that can matter */
	List *exact;     /* the changing relations that hold just what the execution has written */
	List *emissions; /* an actor comes before its moves, a move before its effects */
	int gates;
	Program program;
} System;

/* Untargeted, every row of the envelope is taken to matter, which spares a recursion. */
extern System *system_actors(Encoder *encoder, List *goals, Newcomers newcomers, bool targeted);

/* Adds the emissions and makes them the program's outputs. */
extern void system_ground(System *system);

extern Predicate *system_need(const System *system, const Predicate *table);

/* An instance whose columns are those of a new atom over the troupe's actors. */
extern Instance *troupe_instance(const Troupe *troupe);

/* For each row that the insert may add to the relation and that matters: head is the needed row. */
extern List *needed_effects(System *system, const Instance *actor, const Insert *insert,
                            const Scanned *scanned);

#endif
