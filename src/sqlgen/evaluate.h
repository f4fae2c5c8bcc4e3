/* Running a prepared program. A derived predicate is computed when a rule first needs it. */
#ifndef MDBP_SQLGEN_EVALUATE_H
#define MDBP_SQLGEN_EVALUATE_H

#include "common/textmap.h"
#include "datalog/rule.h"
#include "sqlgen/statement.h"

typedef struct Evaluation
{
	Workspace *workspace;
	bool may_stop_early;  /* recursion that goes on too long is cut short, rather than given up */
	int max_rounds;       /* of a recursion among pinned predicates, or 0 */
	bool *ran_too_deep;   /* if given, is set before giving up for that reason */
	int pinned_surcharge; /* what a pinned row that is not verbatim costs beyond one fact */
	int64 facts;          /* derived so far; see mdbp.max_facts */

	List *read;        /* the predicates that any result so far rests on */
	bool skips_unread; /* the others count as empty */
	TextMap *probes;   /* what screen.c has learned, by SQL text */
	TextMap *parts;
	TextMap *constants; /* by SQL: whether a subquery on large tables holds */
} Evaluation;

/* Passes the sink the rows of output_rule_sql: all of them, or at most limit if that is not 0. */
extern void evaluate_rule(Evaluation *evaluation, const Rule *rule, int limit, RowSink sink,
                          void *arg);

/*
 * Ends an evaluation by asking whether a value that was assumed unused is taken. What no statement
 * has read cannot have misled one, so it is neither computed nor scanned now.
 */
extern bool evaluate_has_rows(Evaluation *evaluation, const Predicate *clashes);

/*
 * Computes what the rule reads, outside the stratum if one is given, and returns it without the
 * subqueries that turn out empty. NULL if it turns out to have no rows.
 */
extern Rule *screen_rule(Evaluation *evaluation, const Rule *rule, const struct Stratum *stratum);
extern void evaluate_stratum(Evaluation *evaluation, const struct Stratum *stratum);

/* An empty RowSet with the predicate's named columns. */
extern RowSet *rowset_for(Workspace *workspace, const Predicate *predicate);

/* Counts one more derived row, and gives up beyond mdbp.max_facts. */
extern void evaluation_count_fact(Evaluation *evaluation, bool pinned);

/* Analyses generated SQL; gives up if PostgreSQL cannot read back what it printed. */
extern Query *analyze_generated(Workspace *workspace, const char *sql);

/* Semi-naive evaluation of a stratum whose inputs are ready, for what no one query can express. */
extern void evaluate_in_rounds(Evaluation *evaluation, const struct Stratum *stratum);

#endif
