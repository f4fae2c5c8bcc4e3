/* Catching an error, with everything that the failed work did undone. */
#ifndef MDBP_COMMON_SUBTRANSACTION_H
#define MDBP_COMMON_SUBTRANSACTION_H

/*
 * Runs work(arg) in a subtransaction, in the caller's memory context. Returns its error, or NULL.
 * That may be a cancel: the caller must rethrow every error that it does not expect.
 */
extern ErrorData *try_in_subtransaction(void (*work)(void *), void *arg);

/* The same, but its effects, locks and settings are undone even if it succeeds. */
extern ErrorData *try_and_roll_back(void (*work)(void *), void *arg);

#endif
