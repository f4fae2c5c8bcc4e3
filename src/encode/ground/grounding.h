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

typedef enum NewInstances
{
	NEW_INSTANCES_NONE,   /* for when none can matter */
	NEW_INSTANCES_FLOOD,  /* any number; negation ignores what they write, so nothing is missed */
	NEW_INSTANCES_BOUNDED /* a few; negation sees all, so nothing is made up */
} NewInstances;

/* The instances of one kind that can matter. A row is one instance. */
typedef struct InstanceSet
{
	EncodedNet *encoded;
	Process *starter;  /* NULL for running ones, whose rows begin with id and place as text */
	Bitmapset *inputs; /* the attribute numbers that the other columns have */
	Predicate *instances;
} InstanceSet;

/* Some columns of an emitted row, which name an instance, a fact, a gate or a move. */
typedef struct NodeReference
{
	const void *space; /* equal values name the same thing within one space */
	int first;
	int count;
	int flag; /* a boolean column that is false if the fact is there today, or -1 */
	bool is_fact;
	bool negated;
} NodeReference;

typedef enum EmissionKind
{
	EMIT_INSTANCES,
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
	const InstanceSet *set;
	const Transition *transition; /* NULL for a start */
	int position;                 /* of an effect's write */
	NodeReference subject;        /* the instance, the move of an effect, or the gate of a clause */
	NodeReference fact;           /* that an effect adds */
	List *literals;
} Emission;

typedef struct Grounding
{
	Envelope *envelope;
	NewInstances new_instances;
	List *instance_sets;
	List *needs;     /* for each changing relation, a predicate of the added rows that can matter */
	List *exact;     /* the changing relations that hold just what the execution has written */
	List *emissions; /* an instance comes before its moves, a move before its effects */
	int gates;
	Program program;
} Grounding;

/* Untargeted, every row of the envelope is taken to matter, which spares a recursion. */
extern Grounding *grounding_instances(Encoder *encoder, List *goals, NewInstances new_instances,
                                      bool targeted);

/* Adds the emissions and makes them the program's outputs. */
extern void grounding_emit(Grounding *grounding);

extern Predicate *grounding_need(const Grounding *grounding, const Predicate *table);

/* An instance whose columns are those of a new atom over the instance set's instances. */
extern InstanceTerms *instance_set_member(const InstanceSet *set);

/* For each row that the insert may add to the relation and that matters: head is the needed row. */
extern List *needed_effects(Grounding *grounding, const InstanceTerms *instance,
                            const Insert *insert, const Scanned *scanned);

#endif
