/* Guessing which columns hold a status. Record mode keeps the values of no others. */
#ifndef MDBP_DRAFT_STATUS_H
#define MDBP_DRAFT_STATUS_H

#include "access/tupdesc.h"

#define MAX_STATUS_VALUES 20

typedef enum StatusKind
{
	STATUS_NONE,
	STATUS_BY_VALUE,
	STATUS_BY_NULL /* only whether it is set matters, as for closed_at or an invoice's number */
} StatusKind;

extern StatusKind status_kind(Oid relid, TupleDesc desc, AttrNumber column);

/* Whether a column's name is like "state" or "order_status", and whether it is like "is_locked". */
extern bool is_status_noun(const char *name);
extern bool is_status_participle(const char *name);

#endif
