/* Catching an error, with everything that the failed work did undone. */
#include "postgres.h"

#include "access/xact.h"
#include "utils/resowner.h"

#include "common/subtransaction.h"

/*
 * PostgreSQL lets a subtransaction begin during COMMIT, where the guard has work to do, and can
 * roll it back there, but asserts that it does not. So with assertions it gets an empty parent.
 */
#ifdef USE_ASSERT_CHECKING
#define NEEDS_PARENT true
#else
#define NEEDS_PARENT false
#endif

static ErrorData *
run(void (*work)(void *), void *arg, bool keeps_effects)
{
	MemoryContext context = CurrentMemoryContext;
	ResourceOwner owner = CurrentResourceOwner;
	ErrorData *volatile error = NULL;

	if (NEEDS_PARENT)
		BeginInternalSubTransaction(NULL);
	BeginInternalSubTransaction(NULL);
	MemoryContextSwitchTo(context);
	PG_TRY();
	{
		work(arg);
		if (keeps_effects)
			ReleaseCurrentSubTransaction();
	}
	PG_CATCH();
	{
		MemoryContextSwitchTo(context);
		error = CopyErrorData();
		FlushErrorState();
	}
	PG_END_TRY();
	if (error != NULL || !keeps_effects)
		RollbackAndReleaseCurrentSubTransaction();
	if (NEEDS_PARENT)
		ReleaseCurrentSubTransaction();
	MemoryContextSwitchTo(context);
	CurrentResourceOwner = owner;
	return error;
}

ErrorData *
try_in_subtransaction(void (*work)(void *), void *arg)
{
	return run(work, arg, true);
}

ErrorData *
try_and_roll_back(void (*work)(void *), void *arg)
{
	return run(work, arg, false);
}
