/*
 * Running a prepared query. One that only compares the rows'
 * own values is a bare expression; any other gets a generic plan, as the test of a foreign key
 * does.
 */
#include "postgres.h"

#include "access/xact.h"
#include "executor/executor.h"
#include "rewrite/rewriteHandler.h"
#include "storage/lmgr.h"
#include "tcop/tcopprot.h"
#include "utils/datum.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "common/compat.h"
#include "guard/eval/prepared.h"
#include "guard/eval/watch.h"

#define SOURCE_TEXT "a rule of the mdbp model"

/* One execution. It is also the receiver of the rows. */
typedef struct Run
{
	DestReceiver receiver;
	PreparedQuery *prepared;
	CachedStatement *plan;
	ParamListInfo parameters;
	MemoryContext context;
	List *rows;
} Run;

static void
make_plan(void *arg)
{
	Run *run = arg;
	PreparedQuery *prepared = run->prepared;
	CachedStatement *plan = run->plan;
	uint64 generation = watch_generation();

	if (plan->context == NULL)
		plan->context = AllocSetContextCreate(GetMemoryChunkContext(prepared), "mdbp guard plan",
		                                      ALLOCSET_SMALL_SIZES);
	plan->statement = NULL;
	MemoryContextReset(plan->context);

	Query *query = copyObjectImpl(prepared->query);

	query->canSetTag = true;
	AcquireRewriteLocks(query, true, false);
	query = linitial(QueryRewrite(query));
	if (plan != &prepared->plans[0])
		overlay_install(query, prepared->tables, prepared->types, prepared->clock);

	PlannedStmt *statement = pg_plan_query(query, SOURCE_TEXT, 0, NULL);

	statement->jitFlags = 0;
	foreach_oid (relid, statement->relationOids)
		watch_relation(relid);

		/* A missing privilege is to be found here, inside the sandbox. */
#if PG_VERSION_NUM >= 160000
	ExecCheckPermissions(statement->rtable, statement->permInfos, true);
#else
	ExecCheckRTPerms(statement->rtable, true);
#endif
	MemoryContextSwitchTo(plan->context);
	plan->statement = copyObjectImpl(statement);
	plan->generation = generation;
	MemoryContextSwitchTo(run->context);
}

/* Taking a lock may bring the news that the plan is out of date. */
static bool
lock_valid_plan(const CachedStatement *plan)
{
	if (plan->statement == NULL || plan->generation != watch_generation())
		return false;
	foreach_oid (relid, plan->statement->relationOids)
		LockRelationOid(relid, AccessShareLock);
	return plan->generation == watch_generation();
}

static bool
acquire_plan(Run *run)
{
	while (!lock_valid_plan(run->plan))
	{
		ErrorData *error = sandbox_run(&run->prepared->sandbox, make_plan, run);

		if (error == NULL)
			continue;
		if (run->prepared->fault == NULL)
			run->prepared->fault =
				MemoryContextStrdup(GetMemoryChunkContext(run->prepared), error->message);
		return false;
	}
	return true;
}

static bool
receive_row(TupleTableSlot *slot, DestReceiver *receiver)
{
	Run *run = (Run *) receiver;
	TupleDesc desc = slot->tts_tupleDescriptor;

	slot_getallattrs(slot);

	MemoryContext outer = MemoryContextSwitchTo(run->context);
	NullableDatum *row = palloc0(desc->natts * sizeof(NullableDatum));

	for (int i = 0; i < desc->natts; i++)
		if (!(row[i].isnull = slot->tts_isnull[i]))
			row[i].value = datumCopy(slot->tts_values[i], TupleDescAttr(desc, i)->attbyval,
			                         TupleDescAttr(desc, i)->attlen);
	run->rows = lappend(run->rows, row);
	MemoryContextSwitchTo(outer);
	return true;
}

static void
start_rows(DestReceiver *receiver pg_attribute_unused(), int operation pg_attribute_unused(),
           TupleDesc desc pg_attribute_unused())
{
}

static void
end_rows(DestReceiver *receiver pg_attribute_unused())
{
}

static void
run_plan(void *arg)
{
	Run *run = arg;

	if (!acquire_plan(run))
		return;

	QueryDesc *query = CreateQueryDesc(run->plan->statement, SOURCE_TEXT, GetActiveSnapshot(),
	                                   InvalidSnapshot, &run->receiver, run->parameters, NULL, 0);

	ExecutorStart(query, EXEC_FLAG_SKIP_TRIGGERS);
	compat_run_executor(query);
	ExecutorFinish(query);
	ExecutorEnd(query);
	FreeQueryDesc(query);
}

static void
run_expression(void *arg)
{
	Run *run = arg;
	NullableDatum *row = palloc(sizeof(NullableDatum));
	ExprContext context = {.type = T_ExprContext,
	                       .ecxt_per_query_memory = GetMemoryChunkContext(run->prepared),
	                       .ecxt_per_tuple_memory = run->context,
	                       .ecxt_param_list_info = run->parameters};

	row->value = ExecEvalExpr(run->prepared->expression, &context, &row->isnull);
	run->rows = list_make1(row);
}

static ParamListInfo
bind_parameters(const PreparedQuery *prepared, const Arguments *arguments)
{
	ParamListInfo list =
		makeParamList(prepared->clock + OVERLAY_PARAMETERS * list_length(prepared->tables));

	memset(list->params, 0, list->numParams * sizeof(ParamExternData));
	foreach_member (number, prepared->parameters)
	{
		int i = number - 1;
		NullableDatum value =
			number == prepared->clock
				? (NullableDatum){TimestampTzGetDatum(arguments->clock), false}
				: row_value(arguments->rows[i / prepared->width], i % prepared->width + 1);

		list->params[i] = (ParamExternData){value.value, value.isnull, 0, prepared->types[i]};
	}
	return list;
}

List *
prepared_rows(PreparedQuery *prepared, const Arguments *arguments)
{
	void (*work)(void *) = prepared->expression ? run_expression : run_plan;
	Run run = {.receiver = {receive_row, start_rows, end_rows, end_rows, DestNone},
	           .prepared = prepared,
	           .plan = &prepared->plans[0],
	           .parameters = bind_parameters(prepared, arguments),
	           .context = CurrentMemoryContext};

	if (prepared->reads_data && arguments->moment != NULL)
	{
		/* A serializable read takes predicate locks, which could fail the transaction. */
		if (prepared->sandbox.never_waits && IsolationIsSerializable())
			return NIL;
		GetActiveSnapshot()->curcid = arguments->moment->command;
		if (overlay_bind(arguments->moment, prepared->tables,
		                 run.parameters->params + prepared->clock))
			run.plan = &prepared->plans[1];
	}
	if (!prepared->is_harmless || (prepared->reads_data && prepared->sandbox.never_waits))
		return sandbox_run(&prepared->sandbox, work, &run) == NULL ? run.rows : NIL;

	Caller caller = sandbox_enter(&prepared->sandbox);

	work(&run);
	sandbox_leave(caller);
	return run.rows;
}

bool
prepared_holds(PreparedQuery *prepared, const Arguments *arguments)
{
	List *rows = prepared_rows(prepared, arguments);
	const NullableDatum *value = rows != NIL ? linitial(rows) : NULL;

	return value != NULL && !value->isnull && DatumGetBool(value->value);
}
