/*
 * Datalog with SQL expressions as terms and nested formulas as rule bodies.
 *
 * As in SQL, an atom ranges over whole rows and a variable is one of its columns. Terms, formulas
 * and atoms never change once built, so they are shared freely.
 */
#ifndef MDBP_DATALOG_RULE_H
#define MDBP_DATALOG_RULE_H

#include "nodes/primnodes.h"

#include "common/compat.h"

typedef enum PredicateKind
{
	PREDICATE_STORED,  /* a table, or any other FROM item */
	PREDICATE_DERIVED, /* defined by rules */
	PREDICATE_ANY,     /* one column that holds every value of its type; cannot be evaluated */
	PREDICATE_LISTED   /* the same, where a conjunct "variable = ANY (array)" lists the values */
} PredicateKind;

typedef struct Column
{
	const char *name; /* NULL for a column that was dropped, or that nothing reads */
	Oid type;
	int32 typmod;
	Oid collation;
	bool not_null;
} Column;

typedef struct Predicate
{
	PredicateKind kind;
	const char *name; /* needs no quoting */
	int arity;
	Column *columns;
	bool is_choices; /* the values chosen for a free variable */
	int constants;   /* how many of those are constants */

	/* PREDICATE_STORED */
	const char *from_item;
	bool needs_column_list;
	bool is_large; /* by the statistics; affects only how the SQL is laid out */
	Oid relid;     /* or InvalidOid */
	List *key;     /* the numbers of columns that are never NULL and together unique, or NIL */

	/* PREDICATE_DERIVED */
	List *rules;
	bool is_view;     /* evaluated in place wherever it is used, unless it is recursive */
	bool is_set;      /* its rules give no row twice, so nothing needs to remove duplicates */
	bool is_distinct; /* a view that removes duplicates, to spare its users the work */
	bool is_fenced;   /* a view that the planner must finish before it joins anything to it */
	int limit;        /* a view of only this many rows, or 0 */
	bool pinned;      /* never inlined, because its rows are things that other rules refer to */
	bool verbatim;    /* holds only values as they are stored, never one that stands for others */
	struct Stratum *stratum;
	struct RowSet *rows;
	double choice_count; /* the rows of a view of choices, once they have been counted */
} Predicate;

/* Which state of a changing table an atom means. An encoding leaves only VERSION_NOW. */
typedef enum Version
{
	VERSION_NOW,
	VERSION_CURRENT, /* whichever state the formula is asked about */
	VERSION_FINAL,   /* after the execution */
	VERSION_ADDED    /* there after the execution, but not now */
} Version;

typedef struct Atom
{
	Predicate *predicate;
	Version version;
	int first_variable;
} Atom;

typedef enum FormulaKind
{
	FORMULA_TRUE,
	FORMULA_FALSE,
	FORMULA_UNKNOWN, /* not understood: may be either, independently at each occurrence */
	FORMULA_TEST,    /* the SQL expression is true, rather than false or NULL */
	FORMULA_SAME,    /* the equality is true, or both its sides are NULL */
	FORMULA_NOT,
	FORMULA_AND,
	FORMULA_OR,
	FORMULA_EXISTS
} FormulaKind;

typedef struct Formula
{
	FormulaKind kind;
	Expr *test;
	List *parts; /* one for NOT and EXISTS */
	List *atoms;
	int size; /* nodes in the tree, counting shared ones each time; saturates */
} Formula;

/* Terms that ride along with a rule, through inlining too, to explain its results. */
typedef struct Note
{
	const void *subject;
	const char *comment; /* one line, for printing */
	List *terms;
	Bitmapset *chosen; /* positions of the terms whose value is an arbitrary choice */
} Note;

typedef struct Rule
{
	List *head; /* a term for each column; NULL for one that has no name */
	List *atoms;
	Formula *where;
	List *notes;
	Bitmapset *chosen;      /* positions in the head whose value stands for a range of others */
	Bitmapset *maybe_fresh; /* and those where it does if it is a fresh value */
	bool underestimate;     /* a pass that cannot be exact must lose results, not add them */
	Bitmapset *examples;    /* head positions for which any value that satisfies the body will do */
	const void *source;     /* for the caller, to tell which of its rules this one came from */
	int generation;         /* how many inlinings of recursive predicates produced it */
} Rule;

/* The rules to evaluate. Everything else is found through their atoms. */
typedef struct Program
{
	List *outputs; /* derived predicates that no rule reads */
} Program;

extern Predicate *predicate_make(PredicateKind kind, const char *name, int arity);
extern Predicate *predicate_over_terms(const char *name, List *terms);
extern Predicate *predicate_of_query(const char *name, const char *sql, List *terms);
extern void predicate_add_rule(Predicate *predicate, Rule *rule);
extern Column column_of_term(const char *name, Expr *term);

extern Atom *atom_make(Predicate *predicate, Version version);
extern Atom *atom_any(Column column);

/* The same variables, over another version or a predicate with the same columns. */
extern Atom *atom_retarget(const Atom *atom, Predicate *predicate, Version version);

extern Rule *rule_make(List *head, List *atoms, Formula *where);
extern Rule *rule_with(const Rule *rule, List *atoms, Formula *where);
extern Rule *rule_with_fewer_tests(const Rule *rule, Formula *where);
extern Formula *rule_body(const Rule *rule);

/* A new list of the terms of the head and of the notes. */
extern List *rule_shown_terms(const Rule *rule);

/* Every atom of the rule, at any depth. */
extern List *rule_all_atoms(const Rule *rule);
extern bool rule_mentions(const Rule *rule, const Atom *atom);

/* How many of the rule's own atoms are over large tables: a rough measure of its cost. */
extern int rule_large_table_count(const Rule *rule);

/* Records, in new notes, that the atom's value is one choice among others that would do. */
extern void rule_mark_chosen(Rule *rule, const Atom *atom);

/* The outputs and all derived predicates that they depend on. */
extern List *program_predicates(const Program *program);

/* Gives up if the count exceeds mdbp.max_rules. */
extern void check_rule_budget(int count);

#endif
