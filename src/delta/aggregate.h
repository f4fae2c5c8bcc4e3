/* When a row gained or lost in a group moves an aggregate. */
#ifndef MDBP_DELTA_AGGREGATE_H
#define MDBP_DELTA_AGGREGATE_H

#include "delta/scope.h"

typedef struct Grouping
{
	const Scope *scope;
	List *members; /* the branches of the rows that are grouped */
	List *keys;    /* the expressions grouped by */
} Grouping;

typedef struct Movement
{
	Formula *possible;
	Formula *certain;  /* provided that every changed member is either gained or lost */
	bool covers_group; /* "possible" holds for every first or last row of a group */
} Movement;

extern Movement aggregate_movement(const Grouping *grouping, const Branch *member,
                                   Aggref *aggregate);

/* That the row's group has a row today. */
extern Formula *group_exists_today(const Grouping *grouping, const Branch *row);

#endif
