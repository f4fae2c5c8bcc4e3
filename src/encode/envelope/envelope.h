/*
 * The envelope: the paper's encoding of positive fresh models, also seeded with running instances.
 *
 * Every instance takes every path, and negation looks only at today's rows and their tombstones. So
 * it contains every version of every row in every execution, and for positive fresh and rowo models
 * nothing else.
 */
#ifndef MDBP_ENCODE_ENVELOPE_ENVELOPE_H
#define MDBP_ENCODE_ENVELOPE_ENVELOPE_H

#include "encode/encoder.h"

typedef enum Depth
{
	DEPTH_SHALLOW, /* assumes that any written row that a rule asks for can be had: no recursion */
	DEPTH_ROWS,    /* for updates: follows which rows can be reached, but not all their values */
	DEPTH_FULL
} Depth;

typedef struct Envelope
{
	Encoder *encoder;
	Depth depth;
	List *goals;
	List *relations; /* the derived predicates made so far for each changing relation */
	int allowance;   /* see path_formula */
	bool assumed;    /* a greater depth may have fewer rows */
	bool sharpened;  /* rowo.c or mutex.c ruled something out */
} Envelope;

/* The goals are rules about today and the end of an execution, as in a Report. */
extern Envelope *envelope_create(Encoder *encoder, List *goals, Depth depth);

/* A program with one output, which has the head of each goal for each way that it might hold. */
extern Program *envelope_program(Envelope *envelope);

/* The columns of a changing relation that the goals or the slice read. */
extern const Projection *envelope_projection(Envelope *envelope, const Scanned *scanned);

/* The rows that can be added to it, with those columns. */
extern Predicate *envelope_added(Envelope *envelope, const Scanned *scanned);

/* The rule, over stored and derived predicates, so that it holds whenever the original could. */
extern Rule *envelope_cover(Envelope *envelope, const Rule *rule);

/* The formula as the shallow envelope has it, whatever the depth. */
extern Formula *envelope_assume(Envelope *envelope, Formula *formula);

/* Today's rows of a table together with those of another predicate, which names the columns. */
extern Predicate *predicate_with_today(const Scanned *scanned, Predicate *added);
extern Predicate *predicate_like_table(const char *prefix, const Predicate *table,
                                       const Bitmapset *live);

/*
 * unfold.c: a program like the envelope's, of the derivations that take just so many steps and
 * otherwise read today's rows. It misses executions, so it proves nothing. Each rule uses up one
 * of *budget.
 */
extern Program *unfolded_program(Envelope *envelope, int steps, int *budget);

/* The rule with each top-level EXISTS over a changing table merged into it. */
extern Rule *rule_with_changes_exposed(const Rule *rule);

#endif
