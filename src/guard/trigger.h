/* The guard's triggers: from their events to the changes that are tested. */
#ifndef MDBP_GUARD_TRIGGER_H
#define MDBP_GUARD_TRIGGER_H

#include "commands/trigger.h"

#include "guard/match.h"

/* For the three triggers that mdbp_guard installs on a table. */
extern void guard_fire(const TriggerData *event, GuardMode mode);

/*
 * For a trigger of any timing and level that works alone, and so cannot wait for a statement to
 * end. Returns whether it reported the event.
 */
extern bool guard_fire_alone(const TriggerData *event, GuardMode mode, bool is_muted);

/* With the rows of a row trigger. TRUNCATE is a DELETE. */
extern Match event_inquiry(const TriggerData *event, Guard *guard);

/* Whether the event's rows are stored versions, which tell their command and can be fetched again.
 */
extern bool event_has_stored_rows(const TriggerData *event);

/* The command that changed the row. For a cascade that is not the one whose triggers are firing. */
extern CommandId event_command(const TriggerData *event);

/* Whether some change rule deletes any row. */
extern bool allows_any_delete(const Guard *guard);

#endif
