/* When a row gained or lost in a group moves an aggregate. */
#ifndef MDBP_DELTA_AGGREGATE_H
#define MDBP_DELTA_AGGREGATE_H

#include "delta/scope.h"

typedef struct Grouping
{
	const Scope *scope;
	List *members; /* the branches of the rows that are grouped */
	List *keys;    /* the expressions grouped by */

	/* If not NULL, today's groups: the keys, and then these aggregates, which are extremes. */
	Predicate *summary;
	List *summarized;
} Grouping;

typedef struct Movement
{
	Formula *possible;
	Formula *certain;  /* provided that every changed member is either gained or lost */
	bool covers_group; /* "possible" holds for every first or last row of a group */
} Movement;

extern Movement aggregate_movement(const Grouping *grouping, const Branch *member,
                                   Aggref *aggregate);

/* Whether it is min, max or the like, whose value is that of one of the members. */
extern bool aggregate_is_extreme(const Aggref *aggregate);

/* Gives the grouping a summary, if that will be cheaper to compare with than its members. */
extern void summarize_extremes(Grouping *grouping, List *aggregates);

/*
 * For a member that moves an extreme, or starts or ends its group: branches like it whose one
 * output is the extreme's value, before the change or after it.
 */
extern List *extreme_values(const Grouping *grouping, const Branch *member, Aggref *aggregate);

/* That the row's group has a row today. */
extern Formula *group_exists_today(const Grouping *grouping, const Branch *row);

#endif
