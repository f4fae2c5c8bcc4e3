/* What stands in the way of a proof. */
#ifndef MDBP_SLICE_OBSTACLES_H
#define MDBP_SLICE_OBSTACLES_H

#include "effects/triggers.h"
#include "slice/slice.h"

/* Sets obstacle, blind, uses_views and restricted, given the TableReads of the slice's actions. */
extern void slice_find_obstacles(Slice *slice, List *reads);

/* Changes that steps make to the tables beneath instances views, and that matter to the slice. */
extern Doubt *obstacle_in_view_updates(const Slice *slice, Query *report);

/* NULL unless the effects may change other tables. */
extern Doubt *unseen_effect(SideEffects effects);

static inline bool
net_is_view(const Net *net)
{
	return relation_is_view(net->relid);
}

static inline const char *
net_name(const Net *net)
{
	return ((Process *) linitial(net->processes))->name;
}

#endif
