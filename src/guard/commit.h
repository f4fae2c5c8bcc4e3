/* The tests that wait for the end of a statement, or for the commit. */
#ifndef MDBP_GUARD_COMMIT_H
#define MDBP_GUARD_COMMIT_H

#include "guard/log.h"

/* Tests the batches from this command on that have had changes added. */
extern void complete_batches(CommandId first);

/* Makes this and every later transaction finish its tests before it commits or prepares. */
extern void commit_hook_install(void);

#endif
