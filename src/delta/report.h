/* What it takes for a report's result to change. */
#ifndef MDBP_DELTA_REPORT_H
#define MDBP_DELTA_REPORT_H

#include "delta/translate.h"

/*
 * Each rule's head is a result row, perhaps with unknown terms, and its atoms speak of today and of
 * the end of an execution. If neither gains nor alterations hold there, the result is unchanged.
 */
typedef struct Report
{
	List *gains;       /* a row is added, and that alone harms no present row */
	List *alterations; /* a row like this may appear, vanish or alter */
	List *touches; /* those of the rows that are changed themselves, beneath a window or LIMIT */
	Query *query;  /* with its views expanded */

	/*
	 * Predicates for queries on today's data that many rules compare with, such as the present
	 * minimum of a wide join. Each is worth computing only once: see decide/summaries.h.
	 */
	List *summaries;

	List *evidence;        /* if one of these holds, the result has certainly changed */
	List *moves_aggregate; /* those of them that alter the row of their head, if there is one */
	bool conclusive;       /* and if none does, it has not */
	bool keeps_rows;       /* the number of rows never falls */
	List *rows;            /* its rows in any one state */
	bool never_grows;      /* the number of rows never rises */
	bool counts_rows;      /* each combination of a rule's atoms gives one row at most */
} Report;

extern Report *report_translate(Translator *translator, Query *query);

/* For matching with each of today's rows. Its evidence holds only of rows whose sums are finite. */
extern Report *report_translate_by_row(Translator *translator, Query *query);

/*
 * Rules without a head, one of which holds if the result differs from what it was at any earlier
 * point of an execution, rather than today. Valid unless translator->relies_on_today is set.
 */
extern List *report_later_changes(const Report *report, Translator *translator);

/* That today's result has this row. */
extern Formula *report_has_today(const Report *report, List *row);

/* shape.c: whether no two result rows can agree on some of the columns, and if so on which. */
extern bool result_key(Query *query, Bitmapset **positions);

/* The subquery whose rows the query only filters, sorts, limits or computes on, or NULL. */
extern Query *wrapped_query(const Query *query);

/* The query with the grouping keys that it does not show as they are added at the end. */
extern Query *with_group_keys_shown(Query *query, List *kept_views);

/* A grouped query with just its keys and then these expressions, and no clause after GROUP BY. */
extern Query *query_of_groups(const Query *query, List *expressions);

/* The most rows that its LIMIT or an aggregate without GROUP BY allows, or -1. */
extern int64 result_row_limit(Query *query);
extern int64 own_row_limit(const Query *query);

#endif
