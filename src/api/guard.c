/* mdbp_guard, its trigger, and the trigger that tells every backend's guards of a new model. */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "commands/trigger.h"
#include "funcapi.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/inval.h"

#include "catalog/table.h"
#include "common/compat.h"
#include "guard/install.h"
#include "guard/trigger.h"

/* What one trigger keeps for one table, until the statement ends. */
typedef struct Firing
{
	GuardMode mode;
	bool is_complete;
	bool has_warned[TRIGGER_EVENT_OPMASK + 1];
} Firing;

static Firing
firing_of(const Trigger *trigger)
{
	Firing firing = {.mode = GUARD_WARN,
	                 .is_complete =
	                     trigger->tgnargs == 2 && strcmp(trigger->tgargs[1], GUARD_COMPLETE) == 0};

	if ((trigger->tgnargs > 1 && !firing.is_complete) ||
	    (trigger->tgnargs > 0 && !guard_mode_named(trigger->tgargs[0], &firing.mode)) ||
	    firing.mode < (firing.is_complete ? GUARD_RECORD : GUARD_WARN))
		ereport(
			ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			errmsg("trigger \"%s\" has wrong arguments for mdbp_guard_trigger", trigger->tgname),
			errhint("It takes 'warn' or 'error', or no argument."));
	return firing;
}

PG_FUNCTION_INFO_V1(mdbp_guard_trigger);
Datum
mdbp_guard_trigger(PG_FUNCTION_ARGS)
{
	TriggerData *event = (TriggerData *) fcinfo->context;
	Firing *firing = fcinfo->flinfo->fn_extra;

	if (!CALLED_AS_TRIGGER(fcinfo) || TRIGGER_FIRED_INSTEAD(event->tg_event))
		ereport(ERROR, errcode(ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED),
		        errmsg("mdbp_guard_trigger must be a BEFORE or AFTER trigger"),
		        errhint("To guard a view, put the trigger on the tables beneath it."));
	if (firing == NULL)
	{
		firing = MemoryContextAlloc(fcinfo->flinfo->fn_mcxt, sizeof(Firing));
		*firing = firing_of(event->tg_trigger);
		fcinfo->flinfo->fn_extra = firing;
	}

	bool *has_warned = &firing->has_warned[event->tg_event & TRIGGER_EVENT_OPMASK];

	if (firing->is_complete)
		guard_fire(event, firing->mode);
	else
		*has_warned |= guard_fire_alone(event, firing->mode, *has_warned);
	if (!TRIGGER_FIRED_FOR_ROW(event->tg_event))
		return PointerGetDatum(NULL);
	return PointerGetDatum(TRIGGER_FIRED_BY_UPDATE(event->tg_event) ? event->tg_newtuple
	                                                                : event->tg_trigtuple);
}

PG_FUNCTION_INFO_V1(mdbp_model_trigger);
Datum
mdbp_model_trigger(PG_FUNCTION_ARGS)
{
	if (!CALLED_AS_TRIGGER(fcinfo))
		ereport(ERROR, errcode(ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED),
		        errmsg("mdbp_model_trigger must be called as a trigger"));
	CacheInvalidateRelcache(((TriggerData *) fcinfo->context)->tg_relation);
	return PointerGetDatum(NULL);
}

static List *
listed_tables(ArrayType *array)
{
	Datum *elements;
	int count;
	List *tables = NIL;

	if (array_contains_nulls(array))
		ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
		        errmsg("argument \"tables\" must not contain nulls"));
	deconstruct_array(array, REGCLASSOID, sizeof(Oid), true, TYPALIGN_INT, &elements, NULL, &count);
	for (int i = 0; i < count; i++)
		tables = list_append_unique_oid(tables, DatumGetObjectId(elements[i]));
	return tables;
}

/* The model may be broken, or may no longer name a table, when the guard is to be removed. */
static List *
default_tables(GuardMode mode)
{
	List *tables = mode == GUARD_OFF ? guarded_tables() : model_tables();

	if (tables == NIL && mode != GUARD_OFF)
		ereport(WARNING, errmsg("the model names no table, so no guard was installed"),
		        errhint("List the tables, as in mdbp_guard('%s', '{invoice,payment}').",
		                guard_mode_name(mode)));
	foreach_oid (table, list_difference_oid(guarded_tables(), tables))
		if (table_guard_mode(table) == GUARD_RECORD && mode > GUARD_RECORD)
		{
			ereport(NOTICE,
			        errmsg("tables that the model does not name, such as %s, stay in record mode",
			               relation_label(table)),
			        errhint("List them in the argument tables to keep them from changing."));
			break;
		}
	return tables;
}

PG_FUNCTION_INFO_V1(mdbp_guard);
Datum
mdbp_guard(PG_FUNCTION_ARGS)
{
	ReturnSetInfo *result = (ReturnSetInfo *) fcinfo->resultinfo;
	GuardMode mode;

	if (PG_ARGISNULL(0))
		ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
		        errmsg("argument \"mode\" must not be null"));

	const char *name = text_to_cstring(PG_GETARG_TEXT_PP(0));

	if (!guard_mode_named(name, &mode))
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
		        errmsg("unknown guard mode \"%s\"", name),
		        errhint("The modes are off, record, warn and error."));
	InitMaterializedSRF(fcinfo, MAT_SRF_USE_EXPECTED_DESC);
	guards_install(PG_ARGISNULL(1) ? default_tables(mode) : listed_tables(PG_GETARG_ARRAYTYPE_P(1)),
	               mode);
	foreach_oid (table, guarded_tables())
		tuplestore_putvalues(result->setResult, result->setDesc, &(Datum){ObjectIdGetDatum(table)},
		                     &(bool){false});
	return (Datum) 0;
}
