/* What stands in the way of a proof. */
#ifndef MDBP_SLICE_OBSTACLES_H
#define MDBP_SLICE_OBSTACLES_H

#include "catalog/pg_class.h"
#include "utils/lsyscache.h"

#include "effects/triggers.h"
#include "slice/slice.h"

/* Sets obstacle and blind. reads holds the TableReads of the slice's rules. */
extern void slice_find_obstacles(Slice *slice, Query *report, List *reads);

/* Changes that steps make to the tables beneath instances views, and that matter to the slice. */
extern Doubt *obstacle_in_view_updates(const Slice *slice, Query *report);

/* NULL unless the effects may change other tables. */
extern Doubt *unseen_effect(SideEffects effects);

static inline bool
net_is_view(const Net *net)
{
	char kind = get_rel_relkind(net->relid);

	return kind == RELKIND_VIEW || kind == RELKIND_MATVIEW;
}

static inline const char *
net_name(const Net *net)
{
	return ((Process *) linitial(net->processes))->name;
}

#endif
