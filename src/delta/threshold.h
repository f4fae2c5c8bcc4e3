/*
 * A report that only selects groups by their counts and sums: with HAVING, as a top N, or both. It
 * keeps its result as long as each group stays on its side, however much the counts move.
 */
#ifndef MDBP_DELTA_THRESHOLD_H
#define MDBP_DELTA_THRESHOLD_H

#include "delta/split.h"

/* What a column of the split's groups does for a group's chance to be selected. */
typedef enum SelectionEffect
{
	EFFECT_NONE,
	EFFECT_HELPS, /* the greater, the better */
	EFFECT_HINDERS
} SelectionEffect;

typedef struct Threshold
{
	Query *selection; /* over the groups, which are its one FROM item; shows the fixed columns */
	Bitmapset *fixed; /* positions, from 0, of the keys and what they determine */
	SelectionEffect *effects; /* by position; only a count or an exact sum has one */
	int64 limit;       /* or -1. The selection also shows the groups that tie with the last. */
	List *key_columns; /* for each key its position in the report, if that shows them all; or NIL */
	bool shows_aggregates;
	bool is_whole_report; /* so nothing can depend on the order of its rows */
} Threshold;

/* NULL unless the report has this form. If the selection's result stays, so does the report's. */
extern Threshold *threshold_of(const Split *split);

/* The selection, with the rows of another query in place of the groups. */
extern Query *threshold_over(const Threshold *threshold, Query *groups);

/* The rows that are grouped: the fixed columns, and what each adds to those that have an effect. */
extern Query *threshold_members(const Split *split, const Threshold *threshold);

#endif
