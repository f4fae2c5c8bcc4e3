/* What stands in the way of a proof. */
#ifndef MDBP_OBSTACLES_H
#define MDBP_OBSTACLES_H

#include "catalog/pg_class.h"
#include "utils/lsyscache.h"

#include "encode/slice.h"

/* Sets obstacle and blind. reads holds the TableReads of the slice's rules. */
extern void slice_find_obstacles(Slice *slice, Query *report, List *reads);

/* Changes that steps make to the tables beneath instances views, and that matter to the slice. */
extern Doubt *trouble_beneath_views(const Slice *slice, Query *report);

/* A trigger or rule that the event fires on the table, and that may change any other. */
extern Doubt *unseen_effect(Oid relid, CmdType event);

static inline bool
net_is_view(const Net *net)
{
	return get_rel_relkind(net->relid) == RELKIND_VIEW;
}

static inline const char *
net_name(const Net *net)
{
	return ((Process *) linitial(net->processes))->name;
}

#endif
