/*
 * From PostgreSQL's analysed trees to rules: one front end for reports, conditions and writes.
 *
 * What is not understood becomes an unknown term or formula, so a translation is always right, if
 * vague. Atoms over tables that the model changes have VERSION_CURRENT.
 */
#ifndef MDBP_DELTA_TRANSLATE_H
#define MDBP_DELTA_TRANSLATE_H

#include "datalog/rule.h"
#include "model/model.h"

/* Which expressions generated SQL may evaluate, on rows that the original might never reach. */
typedef enum Trust
{
	TRUST_LEAKPROOF, /* after one has failed on some row */
	TRUST_BUILT_IN,  /* when a view shows the caller only some of the rows */
	TRUST_ALL
} Trust;

/* A relation as queries scan it. */
typedef struct Scanned
{
	/* Has the relation's attribute numbers. An instances relation has "previous place" last. */
	Predicate *predicate;
	bool with_children;
	bool changes;
	Net *net; /* whose instances it shows, or NULL */
} Scanned;

typedef struct Translator
{
	Model *model;
	Trust trust;
	List *kept_views; /* the instances relations */
	List *targets;    /* all written relations */
	List *scanned;
	int labels;
	int work;
	bool clock_stands_still; /* constraints are taken as they are today, which proves nothing */
	bool waived_a_check;     /* because it reads the clock */
	bool skipped_a_join;     /* so that a branch may stand for several rows */
} Translator;

extern Translator *translator_create(Model *model, Trust trust);
extern Scanned *translator_scan(Translator *translator, Oid relid, bool with_children);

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
