/* Each backend's guards, kept until the model or a table that they depend on changes. */
#ifndef MDBP_GUARD_PERMIT_CACHE_H
#define MDBP_GUARD_PERMIT_CACHE_H

#include "guard/permit/permit.h"

/* The result stays usable until the next call, or if it is complete until the transaction ends. */
extern Guard *guard_of(Relation table, GuardMode mode, bool is_complete);

#endif
