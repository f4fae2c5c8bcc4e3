/* Running the model's SQL inside the application's statement, without affecting it. */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/guc.h"

#include "common/settings.h"
#include "common/subtransaction.h"
#include "guard/eval/sandbox.h"

typedef struct SandboxCall
{
	const Sandbox *sandbox;
	void (*work)(void *);
	void *arg;
} SandboxCall;

/* As in the test of a foreign key, the owner's own FORCE ROW LEVEL SECURITY hides nothing. */
Caller
sandbox_enter(const Sandbox *sandbox)
{
	Caller caller;

	GetUserIdAndSecContext(&caller.user, &caller.security_context);
	SetUserIdAndSecContext(sandbox->user, caller.security_context | SECURITY_LOCAL_USERID_CHANGE |
	                                          SECURITY_RESTRICTED_OPERATION | SECURITY_NOFORCE_RLS);
	return caller;
}

void
sandbox_leave(Caller caller)
{
	SetUserIdAndSecContext(caller.user, caller.security_context);
}

/* With row_security off, a policy that would hide rows raises an error instead. */
static void
override_settings(const Sandbox *sandbox)
{
	(void) NewGUCNestLevel();
	setting_override("search_path",
	                 sandbox->search_path ? sandbox->search_path : "pg_catalog, pg_temp");
	setting_override("row_security", "off");
	setting_override("client_min_messages", "error");
	if (sandbox->never_waits)
		setting_override("lock_timeout", "1");
}

static bool
must_pass_through(const Sandbox *sandbox, int sqlstate)
{
	int category = ERRCODE_TO_CATEGORY(sqlstate);

	if (category == ERRCODE_OPERATOR_INTERVENTION)
		return true;
	return !sandbox->never_waits &&
	       (category == ERRCODE_TRANSACTION_ROLLBACK ||
	        category == ERRCODE_INSUFFICIENT_RESOURCES || sqlstate == ERRCODE_LOCK_NOT_AVAILABLE);
}

static void
run_inside(void *arg)
{
	const SandboxCall *call = arg;

	if (!call->sandbox->keeps_settings)
		override_settings(call->sandbox);
	(void) sandbox_enter(call->sandbox);
	call->work(call->arg);
	CHECK_FOR_INTERRUPTS(); /* a lock timeout may have come just as the lock was granted */
}

ErrorData *
sandbox_run(const Sandbox *sandbox, void (*work)(void *), void *arg)
{
	ErrorData *error = try_and_roll_back(run_inside, &(SandboxCall){sandbox, work, arg});

	if (error != NULL && must_pass_through(sandbox, error->sqlerrcode))
		ReThrowError(error);
	return error;
}
