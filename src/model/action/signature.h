/* The columns that a rule names, with their types, in words that survive a dump and restore. */
#ifndef MDBP_MODEL_ACTION_SIGNATURE_H
#define MDBP_MODEL_ACTION_SIGNATURE_H

#include "model/model.h"

/* Adds C strings such as "public.ledger.amount numeric(12,2)", without repeats. */
extern List *signature_extend(List *signature, const Net *net, List *queries);

extern bool signature_contains(List *signature, const char *column);

#endif
