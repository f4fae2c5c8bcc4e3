/* Which tables have the triggers that mdbp_guard installs. Needs no privilege. */
#ifndef MDBP_CATALOG_GUARDS_H
#define MDBP_CATALOG_GUARDS_H

#include "utils/reltrigger.h"

/* From the weakest to the strongest. */
typedef enum GuardMode
{
	GUARD_OFF,
	GUARD_RECORD,
	GUARD_WARN,
	GUARD_ERROR
} GuardMode;

/* The second argument of those triggers. One without it was made by hand, and tests less. */
#define GUARD_COMPLETE "complete"

extern const char *guard_mode_name(GuardMode mode);
extern bool guard_mode_named(const char *name, GuardMode *mode);

/* The mode in which the rows of this very table are tested, whatever its other triggers. */
extern GuardMode table_guard_mode(Oid relid);

/*
 * Whether the table refuses every change that the model does not allow: it, its partitions and its
 * inheritance children have all their triggers, in error mode and enabled in every session.
 * False for anything but a table.
 */
extern bool table_is_guarded(Oid relid);

#endif
