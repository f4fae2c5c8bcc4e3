/* The SQL functions that edit the model. */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "fmgr.h"
#include "utils/array.h"
#include "utils/builtins.h"

#include "model/edit.h"

/* The functions are not strict: an edit that silently did nothing would leave a wrong model. */
static Datum
required(FunctionCallInfo fcinfo, int number, const char *name)
{
	if (PG_ARGISNULL(number))
		ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
		        errmsg("argument \"%s\" must not be null", name));
	return PG_GETARG_DATUM(number);
}

static char *
required_text(FunctionCallInfo fcinfo, int number, const char *name)
{
	return TextDatumGetCString(required(fcinfo, number, name));
}

static char *
required_name(FunctionCallInfo fcinfo, int number, const char *name)
{
	return NameStr(*DatumGetName(required(fcinfo, number, name)));
}

static char *
optional_text(FunctionCallInfo fcinfo, int number)
{
	return PG_ARGISNULL(number) ? NULL : TextDatumGetCString(PG_GETARG_DATUM(number));
}

PG_FUNCTION_INFO_V1(mdbp_create_process);
Datum
mdbp_create_process(PG_FUNCTION_ARGS)
{
	ProcessDefinition process;

	process.name = required_text(fcinfo, 0, "process");
	process.instances = DatumGetObjectId(required(fcinfo, 1, "instances"));
	process.start_place = required_text(fcinfo, 2, "start_place");
	process.closed = DatumGetBool(required(fcinfo, 3, "closed"));
	process.id_column = required_name(fcinfo, 4, "id_column");
	process.place_column = required_name(fcinfo, 5, "place_column");
	process.time_column = PG_ARGISNULL(6) ? NULL : NameStr(*PG_GETARG_NAME(6));
	process_create(&process);
	PG_RETURN_VOID();
}

PG_FUNCTION_INFO_V1(mdbp_add_transition);
Datum
mdbp_add_transition(PG_FUNCTION_ARGS)
{
	char *process = required_text(fcinfo, 0, "process");
	TransitionDefinition transition;

	transition.name = required_text(fcinfo, 1, "transition");
	transition.from_place = required_text(fcinfo, 2, "from_place");
	transition.to_place = required_text(fcinfo, 3, "to_place");
	transition.condition = optional_text(fcinfo, 4);
	transition.write = optional_text(fcinfo, 5);
	transition_add(process, &transition);
	PG_RETURN_VOID();
}

PG_FUNCTION_INFO_V1(mdbp_set_closed);
Datum
mdbp_set_closed(PG_FUNCTION_ARGS)
{
	char *process = required_text(fcinfo, 0, "process");

	process_set_closed(process, DatumGetBool(required(fcinfo, 1, "closed")));
	PG_RETURN_VOID();
}

PG_FUNCTION_INFO_V1(mdbp_drop_transition);
Datum
mdbp_drop_transition(PG_FUNCTION_ARGS)
{
	char *process = required_text(fcinfo, 0, "process");

	transition_drop(process, required_text(fcinfo, 1, "transition"));
	PG_RETURN_VOID();
}

PG_FUNCTION_INFO_V1(mdbp_drop_process);
Datum
mdbp_drop_process(PG_FUNCTION_ARGS)
{
	char *process = required_text(fcinfo, 0, "process");

	process_drop(process, DatumGetBool(required(fcinfo, 1, "if_exists")));
	PG_RETURN_VOID();
}

static List *
column_names(ArrayType *array)
{
	Datum *names;
	int count;
	List *columns = NIL;

	if (array_contains_nulls(array))
		ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
		        errmsg("argument \"columns\" must not contain nulls"));
	deconstruct_array(array, NAMEOID, NAMEDATALEN, false, TYPALIGN_CHAR, &names, NULL, &count);
	for (int i = 0; i < count; i++)
		columns = lappend(columns, NameStr(*DatumGetName(names[i])));
	return columns;
}

PG_FUNCTION_INFO_V1(mdbp_allow_change);
Datum
mdbp_allow_change(PG_FUNCTION_ARGS)
{
	ChangeDefinition change;

	change.name = required_text(fcinfo, 0, "name");
	change.relation = DatumGetObjectId(required(fcinfo, 1, "relation"));
	change.command = required_text(fcinfo, 2, "command");
	change.condition = optional_text(fcinfo, 3);
	change.lists_columns = !PG_ARGISNULL(4);
	change.columns = change.lists_columns ? column_names(PG_GETARG_ARRAYTYPE_P(4)) : NIL;
	change_allow(&change);
	PG_RETURN_VOID();
}

PG_FUNCTION_INFO_V1(mdbp_drop_change);
Datum
mdbp_drop_change(PG_FUNCTION_ARGS)
{
	char *name = required_text(fcinfo, 0, "name");

	change_drop(name, DatumGetBool(required(fcinfo, 1, "if_exists")));
	PG_RETURN_VOID();
}
