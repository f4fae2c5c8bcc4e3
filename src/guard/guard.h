/* Noticing the changes to a table that the model says never happen. */
#ifndef MDBP_GUARD_GUARD_H
#define MDBP_GUARD_GUARD_H

#include "commands/trigger.h"

/* What one trigger knows of its table, for one statement. */
typedef struct Guard Guard;

/* In the current memory context, which must outlast the guard. The level is WARNING or ERROR. */
extern Guard *guard_create(Relation table, int level);

/* Reports the event if it breaks an assumption, unless one of its kind was reported already. */
extern void guard_examine(Guard *guard, const TriggerData *event);

#endif
