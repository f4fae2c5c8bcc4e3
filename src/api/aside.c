/* Work done beside a client's statement, which must neither fail it nor leave a trace. */
#include "postgres.h"

#include "access/xact.h"
#include "miscadmin.h"
#include "optimizer/planner.h"
#include "utils/guc.h"
#include "utils/resowner.h"
#include "utils/snapmgr.h"
#include "utils/timeout.h"
#include "utils/timestamp.h"

#include "api/aside.h"
#include "common/compat.h"
#include "common/settings.h"
#include "model/action/analyze.h"

/* Well below deadlock_timeout, so that waiting makes nobody else the victim of a deadlock. */
#define LOCK_PATIENCE "100ms"

#define NO_LIMIT PG_INT64_MAX

static TimeoutId alarm_id = MAX_TIMEOUTS;
static volatile sig_atomic_t alarm_rang;

/* A signal handler. A cancel that is already pending is the user's, and stays theirs. */
static void
ring_alarm(void)
{
	if (QueryCancelPending)
		return;
	alarm_rang = true;
	QueryCancelPending = true;
	InterruptPending = true;
}

/* In microseconds. */
static int64
time_left(TimeoutId timeout)
{
	return get_timeout_active(timeout)
	           ? Max(0, get_timeout_finish_time(timeout) - GetCurrentTimestamp())
	           : NO_LIMIT;
}

static void
set_alarm(int64 left)
{
#if PG_VERSION_NUM >= 170000
	left = Min(left, time_left(TRANSACTION_TIMEOUT));
#endif
	if (left == NO_LIMIT)
		return;
	if (alarm_id == MAX_TIMEOUTS)
		alarm_id = RegisterTimeout(USER_TIMEOUT, ring_alarm);
	enable_timeout_at(alarm_id, GetCurrentTimestamp() + left / 2);
}

/* Withdraws the alarm's cancel if the work ended before noticing it. */
static void
clear_alarm(bool noticed)
{
	if (alarm_id != MAX_TIMEOUTS)
		disable_timeout(alarm_id, false);
	if (alarm_rang && !noticed)
		QueryCancelPending = false;
}

typedef struct NestedWork
{
	DestReceiver receiver;
	void (*work)(void *);
	void *arg;
	MemoryContext context;
} NestedWork;

static bool
work_on_receipt(TupleTableSlot *row pg_attribute_unused(), DestReceiver *receiver)
{
	NestedWork *nested = (NestedWork *) receiver;
	MemoryContext executor = MemoryContextSwitchTo(nested->context);

	nested->work(nested->arg);
	MemoryContextSwitchTo(executor);
	return true;
}

/*
 * pg_stat_statements and auto_explain take a statement for the client's own unless the executor is
 * running another. So the work is done while it runs an empty SELECT, which has no query id.
 */
static void
run_nested(void (*work)(void *), void *arg)
{
	const char *text = "SELECT /* mdbp.warn_unstable */";
	NestedWork nested = {*None_Receiver, work, arg, CurrentMemoryContext};
	PlannedStmt *plan = standard_planner(make_select(NIL), text, 0, NULL);

	nested.receiver.receiveSlot = work_on_receipt;

	QueryDesc *query = CreateQueryDesc(plan, text, GetActiveSnapshot(), InvalidSnapshot,
	                                   &nested.receiver, NULL, NULL, 0);

	ExecutorStart(query, 0);
	compat_run_executor(query);
	ExecutorFinish(query);
	ExecutorEnd(query);
	FreeQueryDesc(query);
}

static ErrorData *
run_and_roll_back(void (*work)(void *), void *arg, int64 left)
{
	MemoryContext context = CurrentMemoryContext;
	ResourceOwner owner = CurrentResourceOwner;
	ErrorData *volatile error = NULL;

	alarm_rang = false;
	BeginInternalSubTransaction(NULL);
	MemoryContextSwitchTo(context);
	PG_TRY();
	{
		XactReadOnly = true;
		setting_override("client_min_messages", "error");
		setting_override("lock_timeout", LOCK_PATIENCE);
		set_alarm(left);
		run_nested(work, arg);
	}
	PG_CATCH();
	{
		MemoryContextSwitchTo(context);
		error = CopyErrorData();
		FlushErrorState();
	}
	PG_END_TRY();
	clear_alarm(error != NULL && error->sqlerrcode == ERRCODE_QUERY_CANCELED);
	RollbackAndReleaseCurrentSubTransaction();
	MemoryContextSwitchTo(context);
	CurrentResourceOwner = owner;
	return error;
}

Doubt *
run_aside(void (*work)(void *), void *arg)
{
	int64 left = time_left(STATEMENT_TIMEOUT);

	if (left != NO_LIMIT)
		disable_timeout(STATEMENT_TIMEOUT, true);
	CHECK_FOR_INTERRUPTS();

	ErrorData *error = run_and_roll_back(work, arg, left);

	if (left != NO_LIMIT)
		enable_timeout_at(STATEMENT_TIMEOUT, GetCurrentTimestamp() + left);
	if (error == NULL)
		return NULL;
	if (error->sqlerrcode != ERRCODE_QUERY_CANCELED)
		return doubt_make(error->hint, "The check failed: %s.%s%s", error->message,
		                  error->detail ? " " : "", error->detail ? error->detail : "");
	if (!alarm_rang)
		ReThrowError(error);
	return doubt_make("Raise statement_timeout, or ask mdbp_check.",
	                  "The check did not finish in the time that the statement had left.");
}
