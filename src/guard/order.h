/* Testing the changes of one statement, which the model makes one row at a time. */
#ifndef MDBP_GUARD_ORDER_H
#define MDBP_GUARD_ORDER_H

#include "guard/log.h"

typedef enum Occasion
{
	AT_STATEMENT_END,
	AT_COMMIT,
	AFTER_CONCURRENT_COMMIT /* at commit, of a batch that passed on older data */
} Occasion;

/*
 * Reports the open changes that no order of the batch allows, and notes what the others rely on.
 * Reads the active snapshot, which must be the caller's own. See Inquiry for the steps.
 */
extern void batch_test(Batch *batch, struct Steps *steps, Occasion occasion);

/* Reports a change once for its batch, table and command. */
extern void batch_report(Batch *batch, LoggedChange *change, Match *inquiry, Occasion occasion);

#endif
