/*
 * From PostgreSQL's analysed trees to rules: one front end for reports, conditions and writes.
 *
 * What is not understood becomes an unknown term or formula, so a translation is always right, if
 * vague. Atoms over tables that the model changes have VERSION_CURRENT.
 */
#ifndef MDBP_DELTA_TRANSLATE_H
#define MDBP_DELTA_TRANSLATE_H

#include "datalog/rule.h"
#include "model/summary.h"

/* Which expressions generated SQL may evaluate, on rows that the original might never reach. */
typedef enum Trust
{
	TRUST_LEAKPROOF, /* after one has failed on some row */
	TRUST_BUILT_IN,  /* when a view shows the caller only some of the rows */
	TRUST_ALL
} Trust;

/* A relation as queries scan it, or else the tombstones of one: see tombstones.h. */
typedef struct Scanned
{
	Predicate *predicate; /* begins with the relation's columns, by attribute number */
	int width;            /* how many those are */
	bool with_children;
	TableChanges may; /* what the whole model may do to it */

	/* What of that matters to the columns that the slice reads. */
	Bitmapset *read;    /* may lack any column that nothing updates */
	Bitmapset *varying; /* read and updated */
	bool changes;

	struct Scanned *tombstones; /* NULL unless the model updates or deletes its rows */
	struct Scanned *table;      /* NULL unless these are tombstones */
} Scanned;

typedef struct Translator
{
	Model *model;
	Trust trust;
	List *kept_views; /* the instances relations */
	List *scanned;
	int labels;
	int work;
	bool clock_stands_still; /* constraints are taken as they are today, which proves nothing */
	bool waived_a_check;     /* because it reads the clock */
	bool relies_on_today;    /* a recursion is described by the rows that it has today */
	bool skipped_a_join;     /* so that a branch may stand for several rows */
} Translator;

extern Translator *translator_create(Model *model, Trust trust);
extern Scanned *translator_scan(Translator *translator, Oid relid, bool with_children);

/* An atom's columns as terms. One that is updated by steps outside the slice is NULL: unknown. */
extern List *scanned_row(const Scanned *scanned, const Atom *atom);

/* Whether a row can vanish, or change in a column that is read. */
static inline bool
scanned_loses_rows(const Scanned *scanned)
{
	return scanned->may.deleted || scanned->varying != NULL;
}

/* NULL unless the predicate is a relation that the model changes. */
extern Scanned *changing_relation(const Translator *translator, const Predicate *predicate);

/* When a boolean expression of a rule is true. Its parameters stand for the inputs, a term each. */
extern Formula *translate_condition(Translator *translator, Query *condition, List *inputs);

/* The rows of a SELECT of a rule, as a list of Rule. */
extern List *translate_rows(Translator *translator, Query *query, List *inputs);

/* A catalog's expression over a row, whose columns are the terms: as a value, or when it is true.
 */
extern Expr *translate_row_value(Translator *translator, Expr *expression, List *row);
extern Formula *translate_row_test(Translator *translator, Expr *test, List *row);
extern Formula *translate_row_check(Translator *translator, Expr *check, List *row);

/* That a value of a domain's base type passes the domain's constraints. */
extern Formula *translate_domain(Translator *translator, Oid type, Expr *value);

#endif
