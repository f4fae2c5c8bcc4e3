/* Work done beside a client's statement, which must neither fail it nor leave a trace. */
#ifndef MDBP_API_ASIDE_H
#define MDBP_API_ASIDE_H

#include "common/attempt.h"

/*
 * Runs work(arg) in the caller's memory context and in a read-only subtransaction that is always
 * rolled back. It sends the client nothing, hardly waits for a lock, and gets half of what is left
 * of statement_timeout, whose clock stands still meanwhile. Returns NULL if it finished, or why
 * not. Only a cancel passes through.
 */
extern Doubt *run_aside(void (*work)(void *), void *arg);

#endif
