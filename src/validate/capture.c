/* Work whose failure is a finding and not an error. */
#include "postgres.h"

#include "common/subtransaction.h"
#include "validate/capture.h"

static bool
must_pass_through(int sqlstate)
{
	int category = ERRCODE_TO_CATEGORY(sqlstate);

	return category == ERRCODE_OPERATOR_INTERVENTION || category == ERRCODE_TRANSACTION_ROLLBACK ||
	       category == ERRCODE_INSUFFICIENT_RESOURCES || sqlstate == ERRCODE_LOCK_NOT_AVAILABLE;
}

ErrorData *
capture_error(void (*work)(void *), void *arg)
{
	ErrorData *error = try_in_subtransaction(work, arg);

	if (error != NULL && must_pass_through(error->sqlerrcode))
		ReThrowError(error);
	return error;
}
