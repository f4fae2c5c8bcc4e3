/* Work whose failure is a finding and not an error. */
#ifndef MDBP_VALIDATE_CAPTURE_H
#define MDBP_VALIDATE_CAPTURE_H

/*
 * Runs work(arg) in a subtransaction, in the caller's memory context. Returns its error, or NULL.
 * A cancel, a deadlock and a lack of resources pass through.
 */
extern ErrorData *capture_error(void (*work)(void *), void *arg);

#endif
