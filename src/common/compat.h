/* What differs between the supported PostgreSQL versions, 15 to 18. */
#ifndef MDBP_COMMON_COMPAT_H
#define MDBP_COMMON_COMPAT_H

#include "catalog/pg_class_d.h"
#include "catalog/pg_proc.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "nodes/parsenodes.h"
#include "parser/parse_relation.h"
#include "rewrite/prs2lock.h"
#include "storage/lockdefs.h"
#include "utils/acl.h"
#include "utils/guc.h"

#if PG_VERSION_NUM < 150000
#error "mdbp needs PostgreSQL 15 or later"
#endif

#if PG_VERSION_NUM >= 160000
#include "varatt.h"
#endif
#if PG_VERSION_NUM >= 170000
#include "storage/procnumber.h"
#else
#include "storage/backendid.h"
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

static inline bool
compat_check_is_enforced(const ConstrCheck *check pg_attribute_unused())
{
#if PG_VERSION_NUM >= 180000
	return check->ccenforced;
#else
	return true;
#endif
}

/* From 18 on, a NOT NULL constraint that is NOT VALID binds only new rows. */
static inline bool
compat_never_holds_null(TupleDesc desc, int index)
{
#if PG_VERSION_NUM >= 180000
	return TupleDescCompactAttr(desc, index)->attnullability == ATTNULLABLE_VALID;
#else
	return TupleDescAttr(desc, index)->attnotnull;
#endif
}

/* The parser notes the columns read and written, for the executor's privilege check. */
static inline Bitmapset *
compat_named_columns(Query *query pg_attribute_unused(), RangeTblEntry *rte)
{
#if PG_VERSION_NUM >= 160000
	RTEPermissionInfo *info = getRTEPermissionInfo(query->rteperminfos, rte);

	return bms_union(info->selectedCols, info->insertedCols);
#else
	return bms_union(rte->selectedCols, rte->insertedCols);
#endif
}

/* Whose privileges and policies apply: a view's owner, or InvalidOid for the current user. */
static inline Oid
compat_acting_role(Query *query pg_attribute_unused(), RangeTblEntry *rte)
{
#if PG_VERSION_NUM >= 160000
	return rte->perminfoindex ? getRTEPermissionInfo(query->rteperminfos, rte)->checkAsUser
	                          : InvalidOid;
#else
	return rte->checkAsUser;
#endif
}

/* Before PostgreSQL 16 a stored definition starts with two unused entries for the view itself. */
static inline void
compat_blank_old_and_new(Query *definition pg_attribute_unused())
{
#if PG_VERSION_NUM < 160000
	for (int index = PRS2_OLD_VARNO; index <= PRS2_NEW_VARNO; index++)
	{
		RangeTblEntry *blank = makeNode(RangeTblEntry);

		blank->rtekind = RTE_RESULT;
		blank->eref = makeAlias("*RESULT*", NIL);
		lfirst(list_nth_cell(definition->rtable, index - 1)) = blank;
	}
#endif
}

static inline AclResult
compat_execute_aclcheck(Oid function)
{
#if PG_VERSION_NUM >= 160000
	return object_aclcheck(ProcedureRelationId, function, GetUserId(), ACL_EXECUTE);
#else
	return pg_proc_aclcheck(function, GetUserId(), ACL_EXECUTE);
#endif
}

static inline bool
compat_owns_relation(Oid relid)
{
#if PG_VERSION_NUM >= 160000
	return object_ownercheck(RelationRelationId, relid, GetUserId());
#else
	return pg_class_ownercheck(relid, GetUserId());
#endif
}

/* A small number that no other running backend has. */
static inline int
compat_backend_number(void)
{
#if PG_VERSION_NUM >= 170000
	return MyProcNumber;
#else
	return MyBackendId;
#endif
}

/* The signature of an ExecutorRun hook, and how it calls the next one. */
#if PG_VERSION_NUM >= 180000
#define COMPAT_RUN_PARAMETERS QueryDesc *query, ScanDirection direction, uint64 count
#define COMPAT_RUN_ARGUMENTS query, direction, count
#else
#define COMPAT_RUN_PARAMETERS QueryDesc *query, ScanDirection direction, uint64 count, bool once
#define COMPAT_RUN_ARGUMENTS query, direction, count, once
#endif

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
