/* What other sessions have done, or may yet do, that the active snapshot does not show. */
#ifndef MDBP_CATALOG_TRANSACTIONS_H
#define MDBP_CATALOG_TRANSACTIONS_H

#include "datatype/timestamp.h"

/*
 * The earliest start of a transaction of another session of this database whose commit the active
 * snapshot does not see; DT_NOEND if there is none. A start that is not known exactly is taken to
 * be as early as it can be, which may be DT_NOBEGIN. Needs no privilege. Call it before anything
 * that may wait: the start of a transaction is forgotten when it ends.
 *
 * It misses a transaction that ends within the first second of this statement, one whose session
 * has gone since the snapshot was taken, and on a standby those of the primary.
 */
extern TimestampTz oldest_open_transaction(void);

/*
 * Locks a relation and its children, and raises 40001 if one was truncated, rewritten or replaced
 * after the active snapshot was taken: to that snapshot it would look empty.
 */
extern void require_rows_visible(Oid relid);

#endif
