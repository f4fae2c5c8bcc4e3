/*
 * From a program whose variables may range over whole types to one that can be evaluated.
 * program_prepare runs the passes; each is in a file of its name.
 */
#ifndef MDBP_DATALOG_PASSES_PASSES_H
#define MDBP_DATALOG_PASSES_PASSES_H

#include "datalog/rule.h"

typedef enum Precision
{
	PRECISION_COARSE, /* never misses a result; drops what would need many values to decide */
	PRECISION_SAMPLE, /* never adds a result; tries a few values */
	PRECISION_FULL    /* never misses a result; drops only what it does not understand */
} Precision;

/* After this many series of fresh values were all taken, none is assumed to be unused. */
#define FRESH_SERIES 3

typedef struct Preparation
{
	Precision precision;
	int series;          /* of fresh values */
	int min_values;      /* different values to choose where one would do */
	bool prefer_late;    /* choose the latest of equivalent dates and times first */
	bool keep_invention; /* even when coarse, let recursion compute ever new values */

	/* Results */
	bool inexact;       /* some test was dropped: a sample may find what this does not */
	bool refinable;     /* PRECISION_FULL would drop less */
	Predicate *clashes; /* has a row if a value assumed unused is not, which voids "no results" */
	List *fresh;        /* the Consts that stand for all unused values */
} Preparation;

extern void program_prepare(Program *program, Preparation *preparation);

extern void drop_identity_tests(Program *program, Preparation *preparation);
extern void add_implied_ranges(Program *program);
extern void normalize_program(Program *program);
extern List *normalize_rule(Rule *rule);
extern void prune_unproductive(Program *program);
extern void inline_program(Program *program);
extern void push_constants(Program *program);
extern void widen_invention(Program *program, Preparation *preparation);
extern void narrow_ranges(Program *program);
extern Rule *eliminate_variables(Rule *rule);
extern void coalesce_lookups(Program *program);
extern void choose_values(Program *program, Preparation *preparation);
extern void partition_bodies(Program *program);
extern void defer_negations(Program *program);

/*
 * The rule with the atoms that merely filter another in an EXISTS, so that they multiply no rows.
 * The given atom, if any, stays a join.
 */
extern Rule *rule_with_semijoins(const Rule *rule, const Atom *joined);

/* The head positions that no chain of tests ties to an atom or conjunct that matters. */
extern Bitmapset *head_positions_apart_from(const Rule *rule, bool (*matters)(Formula *));

/* Binds one of the rule's free variables by an equality in its body; NULL if there is none. */
extern Rule *bind_one(Rule *rule);

/* Merges atoms that must be one row; NULL if there are none. */
extern Rule *chase_once(Rule *rule);

/* Whether the formula, when true, would bind one of these free atoms in some case. */
extern bool can_bind(Formula *formula, List *free_atoms);

/* The rule with any value of the column's type in one position of its head. */
extern Rule *rule_widen_head(const Rule *rule, int position, const Column *column);

/* Those of the atoms that are over a PREDICATE_ANY. */
extern List *free_atoms_of(List *atoms);

#endif
