/* mdbp_report_trigger: checks a report as it is saved. */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/xact.h"
#include "catalog/pg_type.h"
#include "commands/trigger.h"
#include "executor/spi.h"
#include "parser/parse_coerce.h"
#include "utils/builtins.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "api/advice.h"
#include "catalog/parse.h"

#define USAGE_HINT                                                                                 \
	"It takes the column with the query, then optionally 'warn' or 'error', then optionally a "    \
	"boolean column for the verdict."

typedef struct TriggerArguments
{
	int query_column;
	int level;          /* WARNING or ERROR */
	int verdict_column; /* or 0 */
} TriggerArguments;

static TriggerData *
saving_event(FunctionCallInfo fcinfo)
{
	TriggerData *event = (TriggerData *) fcinfo->context;

	if (!CALLED_AS_TRIGGER(fcinfo) || !TRIGGER_FIRED_FOR_ROW(event->tg_event) ||
	    TRIGGER_FIRED_INSTEAD(event->tg_event) || TRIGGER_FIRED_BY_DELETE(event->tg_event))
		ereport(
			ERROR, errcode(ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED),
			errmsg("mdbp_report_trigger must be fired for each row that is inserted or updated"),
			errhint("Create the trigger BEFORE INSERT OR UPDATE, FOR EACH ROW."));
	return event;
}

static int
column_named(const TriggerData *event, const char *name)
{
	int column = SPI_fnumber(RelationGetDescr(event->tg_relation), name);

	if (column <= 0)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_COLUMN),
		        errmsg("trigger \"%s\" names column \"%s\", which table \"%s\" does not have",
		               event->tg_trigger->tgname, name,
		               RelationGetRelationName(event->tg_relation)),
		        errhint(USAGE_HINT));
	return column;
}

static int
query_column(const TriggerData *event, const char *name)
{
	int number = column_named(event, name);
	Form_pg_attribute column = TupleDescAttr(RelationGetDescr(event->tg_relation), number - 1);

	if (TypeCategory(column->atttypid) != TYPCATEGORY_STRING)
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
		        errmsg("column \"%s\" cannot hold a query, as it is of type %s", name,
		               format_type_be(column->atttypid)),
		        errhint(USAGE_HINT));
	/* It would read as NULL, and every report would pass. */
	if (column->attgenerated && TRIGGER_FIRED_BEFORE(event->tg_event))
		ereport(ERROR, errcode(ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED),
		        errmsg("a BEFORE trigger cannot read generated column \"%s\"", name),
		        errhint("Create the trigger AFTER INSERT OR UPDATE."));
	return number;
}

static int
verdict_column(const TriggerData *event, const char *name)
{
	int number = column_named(event, name);
	Form_pg_attribute column = TupleDescAttr(RelationGetDescr(event->tg_relation), number - 1);

	if (column->atttypid != BOOLOID || column->attgenerated)
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
		        errmsg("column \"%s\" cannot hold a verdict", name),
		        errhint("Name a column of type boolean that is not generated."));
	if (!TRIGGER_FIRED_BEFORE(event->tg_event))
		ereport(ERROR, errcode(ERRCODE_E_R_I_E_TRIGGER_PROTOCOL_VIOLATED),
		        errmsg("an AFTER trigger cannot store a verdict in column \"%s\"", name),
		        errhint("Create the trigger BEFORE INSERT OR UPDATE, FOR EACH ROW."));
	return number;
}

static TriggerArguments
trigger_arguments(const TriggerData *event)
{
	const Trigger *trigger = event->tg_trigger;
	const char *mode = trigger->tgnargs > 1 ? trigger->tgargs[1] : "warn";
	bool fails = pg_strcasecmp(mode, "error") == 0;

	if (trigger->tgnargs < 1 || trigger->tgnargs > 3 ||
	    (!fails && pg_strcasecmp(mode, "warn") != 0))
		ereport(
			ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			errmsg("trigger \"%s\" has wrong arguments for mdbp_report_trigger", trigger->tgname),
			errhint(USAGE_HINT));

	TriggerArguments arguments = {query_column(event, trigger->tgargs[0]), fails ? ERROR : WARNING,
	                              0};

	if (trigger->tgnargs == 3)
		arguments.verdict_column = verdict_column(event, trigger->tgargs[2]);
	return arguments;
}

static void
name_the_report(void *arg)
{
	const TriggerData *event = arg;

	errcontext("checking the report in column \"%s\" of table \"%s\"", event->tg_trigger->tgargs[0],
	           RelationGetRelationName(event->tg_relation));
}

static void
object_to_report(Check *check, Verdict verdict, int level)
{
	const char *reason = verdict_reason(check, verdict);
	const char *settling = advice_on_settling(check);

	ereport(level,
	        errcode(level == ERROR ? ERRCODE_INTEGRITY_CONSTRAINT_VIOLATION : ERRCODE_WARNING),
	        verdict.outcome == OUTCOME_UNSTABLE
	            ? errmsg("the result of this report can still change")
	            : errmsg("could not decide whether the result of this report can change"),
	        errdetail("%s", reason), errhint("%s", settling));
}

/* Like a query in any volatile trigger function, this sees what the statement has done so far. */
static Outcome
check_report(TriggerData *event, const char *report, int level)
{
	ErrorContextCallback callback = {error_context_stack, name_the_report, event};

	CommandCounterIncrement();
	PushActiveSnapshot(GetTransactionSnapshot());
	error_context_stack = &callback;

	Check *check = advice_begin(report_parse(report));
	Verdict verdict = check_decide(check);

	if (verdict.outcome != OUTCOME_STABLE)
		object_to_report(check, verdict, level);
	check_end(check);
	error_context_stack = callback.previous;
	PopActiveSnapshot();
	return verdict.outcome;
}

PG_FUNCTION_INFO_V1(mdbp_report_trigger);
Datum
mdbp_report_trigger(PG_FUNCTION_ARGS)
{
	TriggerData *event = saving_event(fcinfo);
	TriggerArguments arguments = trigger_arguments(event);
	TupleDesc desc = RelationGetDescr(event->tg_relation);
	HeapTuple row =
		TRIGGER_FIRED_BY_UPDATE(event->tg_event) ? event->tg_newtuple : event->tg_trigtuple;
	const char *report = SPI_getvalue(row, desc, arguments.query_column);
	Outcome outcome = report ? check_report(event, report, arguments.level) : OUTCOME_UNDECIDED;

	if (arguments.verdict_column > 0)
		row = heap_modify_tuple_by_cols(row, desc, 1, &arguments.verdict_column,
		                                (Datum[]){BoolGetDatum(outcome == OUTCOME_STABLE)},
		                                (bool[]){outcome == OUTCOME_UNDECIDED});
	return PointerGetDatum(row);
}
