/* Everything that differs between the supported PostgreSQL versions, 15 to 18. */
#ifndef MDBP_COMPAT_H
#define MDBP_COMPAT_H

#include "executor/executor.h"
#include "nodes/nodeFuncs.h"
#include "nodes/parsenodes.h"
#include "parser/parse_relation.h"
#include "storage/lockdefs.h"
#include "utils/guc.h"

#if PG_VERSION_NUM < 150000
#error "mdbp needs PostgreSQL 15 or later"
#endif

#if PG_VERSION_NUM >= 160000
#include "varatt.h"
#endif
#if PG_VERSION_NUM >= 180000
#include "optimizer/optimizer.h"
#endif

/* The list loops of PostgreSQL 17, which declare their own variable. */
#if PG_VERSION_NUM < 170000
#define foreach_value(type, var, list, fetch)                                                      \
	for (type var = 0, *var##__once = &(var); var##__once; var##__once = NULL)                     \
		for (ForEachState var##__state = {(list), 0};                                              \
		     var##__state.l != NIL && var##__state.i < var##__state.l->length &&                   \
		     ((var) = fetch(&var##__state.l->elements[var##__state.i]), true);                     \
		     var##__state.i++)
#define foreach_int(var, list) foreach_value(int, var, list, lfirst_int)
#define foreach_oid(var, list) foreach_value(Oid, var, list, lfirst_oid)
#define foreach_ptr(type, var, list)                                                               \
	for (type *var = NULL, **var##__once = &(var); var##__once; var##__once = NULL)                \
		for (ForEachState var##__state = {(list), 0};                                              \
		     var##__state.l != NIL && var##__state.i < var##__state.l->length &&                   \
		     ((var) = lfirst(&var##__state.l->elements[var##__state.i]), true);                    \
		     var##__state.i++)
#define foreach_node(type, var, list) foreach_ptr (type, var, list)
#undef foreach_current_index
#define foreach_current_index(var) (var##__state.i)
#endif

#define foreach_member(var, set) for (int var = -1; ((var) = bms_next_member((set), (var))) >= 0;)

/* Raises 42501 unless the current user may read what this one query level names. */
static inline void
compat_check_permissions(Query *query)
{
#if PG_VERSION_NUM >= 160000
	ExecCheckPermissions(query->rtable, query->rteperminfos, true);
#else
	ExecCheckRTPerms(query->rtable, true);
#endif
}

/* Makes the executor skip the privilege check of this one query level. */
static inline void
compat_waive_permissions(Query *query)
{
#if PG_VERSION_NUM >= 160000
	foreach_node (RTEPermissionInfo, info, query->rteperminfos)
		info->requiredPerms = 0;
#else
	foreach_node (RangeTblEntry, rte, query->rtable)
		rte->requiredPerms = 0;
#endif
}

/* From 16 on the planner needs the waived entries, but the executor asserts there are none. */
static inline void
compat_drop_waived_permissions(PlannedStmt *plan pg_attribute_unused())
{
#if PG_VERSION_NUM >= 160000
	List *kept = NIL;

	foreach_node (RangeTblEntry, rte, plan->rtable)
	{
		if (rte->perminfoindex == 0)
			continue;

		RTEPermissionInfo *info = getRTEPermissionInfo(plan->permInfos, rte);

		if (info->requiredPerms != 0)
			kept = lappend(kept, info);
		rte->perminfoindex = info->requiredPerms != 0 ? list_length(kept) : 0;
	}
	plan->permInfos = kept;
#endif
}

/* Turns a relation's range table entry into a subquery with the same columns. */
static inline void
compat_replace_with_subquery(RangeTblEntry *rte, Query *subquery)
{
	rte->rtekind = RTE_SUBQUERY;
	rte->subquery = subquery;
	rte->relid = InvalidOid;
	rte->relkind = 0;
	rte->rellockmode = NoLock;
	rte->tablesample = NULL;
	rte->inh = false;
#if PG_VERSION_NUM >= 160000
	rte->perminfoindex = 0;
#else
	rte->requiredPerms = 0;
	rte->selectedCols = NULL;
#endif
}

/* PostgreSQL 18 refers to grouping expressions through an RTE_GROUP; this puts them back. */
static inline Node *
compat_ungroup(Query *query pg_attribute_unused(), Node *node)
{
#if PG_VERSION_NUM >= 180000
	if (query->hasGroupRTE)
		return flatten_group_exprs(NULL, query, node);
#endif
	return node;
}

static inline void
compat_run_executor(QueryDesc *desc)
{
#if PG_VERSION_NUM >= 180000
	ExecutorRun(desc, ForwardScanDirection, 0);
#else
	ExecutorRun(desc, ForwardScanDirection, 0, true);
#endif
}

#endif
