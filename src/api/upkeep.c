/* The SQL functions that help to keep the model true. */
#include "postgres.h"

#include "funcapi.h"
#include "utils/builtins.h"
#include "utils/tuplestore.h"

#include "common/compat.h"
#include "guard/guard.h"

static int
guard_level(const Trigger *trigger)
{
	const char *mode = trigger->tgnargs > 0 ? trigger->tgargs[0] : "warn";
	bool fails = pg_strcasecmp(mode, "error") == 0;

	if (trigger->tgnargs > 1 || (!fails && pg_strcasecmp(mode, "warn") != 0))
		ereport(
			ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			errmsg("trigger \"%s\" has wrong arguments for mdbp_guard_trigger", trigger->tgname),
			errhint("It takes 'warn' or 'error', or no argument."));
	return fails ? ERROR : WARNING;
}

PG_FUNCTION_INFO_V1(mdbp_guard_trigger);
Datum
mdbp_guard_trigger(PG_FUNCTION_ARGS)
{
	TriggerData *event = (TriggerData *) fcinfo->context;

	if (!CALLED_AS_TRIGGER(fcinfo) || TRIGGER_FIRED_INSTEAD(event->tg_event))
		ereport(ERROR, errcode(ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED),
		        errmsg("mdbp_guard_trigger must be a BEFORE or AFTER trigger"),
		        errhint("To guard a view, put the trigger on the tables beneath it."));

	/* The executor keeps flinfo for one trigger on one table, until the statement ends. */
	if (fcinfo->flinfo->fn_extra == NULL)
	{
		MemoryContext outer = MemoryContextSwitchTo(fcinfo->flinfo->fn_mcxt);

		fcinfo->flinfo->fn_extra = guard_create(event->tg_relation, guard_level(event->tg_trigger));
		MemoryContextSwitchTo(outer);
	}
	guard_examine(fcinfo->flinfo->fn_extra, event);

	if (!TRIGGER_FIRED_FOR_ROW(event->tg_event))
		return PointerGetDatum(NULL);
	return PointerGetDatum(TRIGGER_FIRED_BY_UPDATE(event->tg_event) ? event->tg_newtuple
	                                                                : event->tg_trigtuple);
}
