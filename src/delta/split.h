/*
 * A report as two queries: the groups that it makes of the changing tables, and all that it then
 * does with them. A few changed rows touch few groups, so only those need to be computed again.
 */
#ifndef MDBP_DELTA_SPLIT_H
#define MDBP_DELTA_SPLIT_H

#include "delta/translate.h"

typedef struct Split
{
	Query *report; /* with its views expanded */
	Query *level;  /* the one in it that groups */
	Query *groups; /* the level's keys, and then what else it needs of each group */
	int key_count;
} Split;

/* NULL unless all changing tables are read beneath one GROUP BY that can be run by itself. */
extern Split *split_report(Translator *translator, Query *report);

/* The report, with the rows of another query in place of its groups. */
extern Query *split_report_over(const Split *split, Query *groups);

/* The rows that are grouped: their keys, and then the columns that the aggregates read. */
extern Query *split_members(const Split *split);

/* The expressions for the keys, over the tables of split->groups. */
extern List *split_keys(const Split *split);

/* ties.c: a copy, not to be run, without the windows and LIMITs whose order has no ties. */
extern Query *without_settled_orders(Query *query);

#endif
