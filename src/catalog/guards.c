/* Which tables have the triggers that mdbp_guard installs. */
#include "postgres.h"

#include "access/relation.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_trigger.h"
#include "commands/trigger.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "catalog/extension.h"
#include "catalog/guards.h"
#include "common/compat.h"

#define CHANGES (TRIGGER_TYPE_INSERT | TRIGGER_TYPE_UPDATE | TRIGGER_TYPE_DELETE)

static const char *const mode_names[] = {"off", "record", "warn", "error"};

const char *
guard_mode_name(GuardMode mode)
{
	return mode_names[mode];
}

bool
guard_mode_named(const char *name, GuardMode *mode)
{
	for (*mode = GUARD_OFF; *mode <= GUARD_ERROR; (*mode)++)
		if (pg_strcasecmp(name, mode_names[*mode]) == 0)
			return true;
	return false;
}

/* The mode of a trigger that mdbp_guard installed; GUARD_OFF for any other. */
static GuardMode
trigger_guard_mode(const Trigger *trigger)
{
	GuardMode mode;

	if (trigger->tgnargs != 2 || strcmp(trigger->tgargs[1], GUARD_COMPLETE) != 0 ||
	    !guard_mode_named(trigger->tgargs[0], &mode) ||
	    strcmp(get_func_name(trigger->tgfoid), "mdbp_guard_trigger") != 0 ||
	    get_func_namespace(trigger->tgfoid) != extension_schema())
		return GUARD_OFF;
	return mode;
}

/* That of a trigger of this type which fires for every change, in every session. */
static GuardMode
mode_for(Oid relid, int16 type)
{
	Relation table = try_relation_open(relid, AccessShareLock);
	GuardMode mode = GUARD_OFF;

	if (table == NULL)
		return GUARD_OFF;

	/* Catalog lookups may rebuild the relation's own copy. */
	TriggerDesc *triggers = CopyTriggerDesc(table->trigdesc);

	relation_close(table, NoLock);
	for (int i = 0; triggers != NULL && i < triggers->numtriggers; i++)
	{
		const Trigger *trigger = &triggers->triggers[i];

		if (trigger->tgtype == type && trigger->tgenabled == TRIGGER_FIRES_ALWAYS &&
		    trigger->tgqual == NULL && trigger->tgnattr == 0 && !trigger->tgdeferrable)
			mode = Max(mode, trigger_guard_mode(trigger));
	}
	return mode;
}

GuardMode
table_guard_mode(Oid relid)
{
	return mode_for(relid, TRIGGER_TYPE_ROW | TRIGGER_TYPE_AFTER | CHANGES);
}

static bool
has_all_triggers(Oid relid)
{
	char kind = get_rel_relkind(relid);

	return (kind == RELKIND_RELATION || kind == RELKIND_PARTITIONED_TABLE) &&
	       table_guard_mode(relid) == GUARD_ERROR &&
	       mode_for(relid, TRIGGER_TYPE_AFTER | CHANGES) == GUARD_ERROR &&
	       mode_for(relid, TRIGGER_TYPE_BEFORE | TRIGGER_TYPE_TRUNCATE) == GUARD_ERROR;
}

bool
table_is_guarded(Oid relid)
{
	foreach_oid (member, find_all_inheritors(relid, NoLock, NULL))
		if (!has_all_triggers(member))
			return false;
	return true;
}
