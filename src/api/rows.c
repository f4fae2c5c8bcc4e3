/* The functions that tell when a result is final, and which of its rows are. */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_type.h"
#include "funcapi.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/memutils.h"
#include "utils/timestamp.h"

#include "api/json.h"
#include "api/request.h"
#include "decide/questions/rows.h"
#include "decide/questions/times.h"

typedef struct Annotating
{
	FunctionCallInfo fcinfo;
	const Marks *marks;
	TupleDesc shown;
	MemoryContext row_context;
} Annotating;

static Datum
answer_with_time(FunctionCallInfo fcinfo, TimestampTz (*ask)(Check *, Doubt **))
{
	Check *check = request_begin(fcinfo, NO_UNTIL, 1);
	Doubt *doubt = NULL;
	TimestampTz time = ask(check, &doubt);

	if (doubt != NULL)
		warn_with_doubt("the time is safe, but may not be the best", doubt);
	check_end(check);
	PG_RETURN_TIMESTAMPTZ(time);
}

PG_FUNCTION_INFO_V1(mdbp_stable_until);
Datum
mdbp_stable_until(PG_FUNCTION_ARGS)
{
	return answer_with_time(fcinfo, check_stable_until);
}

PG_FUNCTION_INFO_V1(mdbp_settles_at);
Datum
mdbp_settles_at(PG_FUNCTION_ARGS)
{
	return answer_with_time(fcinfo, check_settles_at);
}

PG_FUNCTION_INFO_V1(mdbp_final_at);
Datum
mdbp_final_at(PG_FUNCTION_ARGS)
{
	return answer_with_time(fcinfo, check_final_at);
}

static void
add_answer(FunctionCallInfo fcinfo, TupleDesc desc, const Answer *answer)
{
	ArrayBuildState *open = initArrayResult(TEXTOID, CurrentMemoryContext, false);
	Datum *values = palloc(sizeof(Datum) * desc->natts);
	bool *nulls = palloc(sizeof(bool) * desc->natts);

	for (int i = 0; i < desc->natts; i++)
	{
		const Const *value = list_nth(answer->values, i);

		values[i] = value->constvalue;
		nulls[i] = value->constisnull;
		if (bms_is_member(i, answer->open))
			accumArrayResult(open, CStringGetTextDatum(NameStr(TupleDescAttr(desc, i)->attname)),
			                 false, TEXTOID, CurrentMemoryContext);
	}

	Datum row[] = {row_as_jsonb(desc, values, nulls, answer->open),
	               makeArrayResult(open, CurrentMemoryContext)};

	request_add_row(fcinfo, row, (bool[]){false, false});
}

PG_FUNCTION_INFO_V1(mdbp_new_answers);
Datum
mdbp_new_answers(PG_FUNCTION_ARGS)
{
	int max_rows = PG_GETARG_INT32(3);

	if (max_rows < 0)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
		        errmsg("max_rows must not be negative"),
		        errhint("Leave it out to get up to 1000 rows."));
	InitMaterializedSRF(fcinfo, 0);

	Check *check = request_begin(fcinfo, 1, 2);

	request_require_direct_access(check, "future rows");

	Answers *answers = check_new_answers(check, max_rows);
	TupleDesc desc = with_unique_names(answers->desc);

	foreach_ptr (Answer, answer, answers->answers)
		add_answer(fcinfo, desc, answer);
	if (answers->cut)
		ereport(NOTICE, errmsg("there are more new answers than max_rows = %d", max_rows),
		        errhint("Raise max_rows to see more of them."));
	else if (answers->doubt != NULL)
		warn_with_doubt("some new answers may be missing", answers->doubt);
	check_end(check);
	return (Datum) 0;
}

PG_FUNCTION_INFO_V1(mdbp_row_bounds);
Datum
mdbp_row_bounds(PG_FUNCTION_ARGS)
{
	Check *check = request_begin(fcinfo, 1, 2);
	Bounds bounds = check_row_bounds(check);

	check_end(check);
	return request_one_row(fcinfo,
	                       (Datum[]){Int64GetDatum(bounds.at_least), Int64GetDatum(bounds.at_most)},
	                       (bool[]){false, bounds.at_most < 0});
}

static bool
add_marked_row(TupleTableSlot *row, void *arg)
{
	Annotating *annotating = arg;
	MemoryContext outer = MemoryContextSwitchTo(annotating->row_context);
	Outcome outcome = (Outcome) annotating->marks->outcomes[DatumGetInt64(row->tts_values[0])];
	Datum values[] = {
		row_as_jsonb(annotating->shown, row->tts_values + 1, row->tts_isnull + 1, NULL),
		BoolGetDatum(outcome == OUTCOME_STABLE)};

	request_add_row(annotating->fcinfo, values, (bool[]){false, outcome == OUTCOME_UNDECIDED});
	MemoryContextSwitchTo(outer);
	MemoryContextReset(annotating->row_context);
	return true;
}

PG_FUNCTION_INFO_V1(mdbp_annotate);
Datum
mdbp_annotate(PG_FUNCTION_ARGS)
{
	InitMaterializedSRF(fcinfo, 0);

	Check *check = request_begin(fcinfo, 1, 2);
	Annotating annotating = {.fcinfo = fcinfo,
	                         .shown =
	                             with_unique_names(ExecCleanTypeFromTL(check->query->targetList))};

	annotating.marks = check_marks(check);
	annotating.row_context =
		AllocSetContextCreate(CurrentMemoryContext, "mdbp row", ALLOCSET_SMALL_SIZES);
	if (annotating.marks->doubt != NULL)
		warn_with_doubt("could not decide whether some of the rows can change",
		                annotating.marks->doubt);
	rowset_scan(annotating.marks->result->rows, add_marked_row, &annotating);
	check_end(check);
	return (Datum) 0;
}
