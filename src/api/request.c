/* What the functions that take a query have in common. */
#include "postgres.h"

#include "access/htup_details.h"
#include "funcapi.h"
#include "utils/builtins.h"
#include "utils/timestamp.h"

#include "api/advice.h"
#include "api/request.h"
#include "catalog/parse.h"

Check *
request_begin(FunctionCallInfo fcinfo, int until_position, int as_of_position)
{
	TimestampTz until =
		until_position == NO_UNTIL ? DT_NOEND : PG_GETARG_TIMESTAMPTZ(until_position);
	TimestampTz as_of = PG_GETARG_TIMESTAMPTZ(as_of_position);

	if (until <= as_of)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
		        errmsg("until must be later than as_of"),
		        errdetail("until is %s and as_of is %s.", pstrdup(timestamptz_to_str(until)),
		                  pstrdup(timestamptz_to_str(as_of))),
		        errhint("New instances start from as_of up to, but not including, until."));

	Check *check = check_begin(report_parse(text_to_cstring(PG_GETARG_TEXT_PP(0))), as_of, until);

	advise_on_clock(check);
	return check;
}

void
request_add_row(FunctionCallInfo fcinfo, Datum *values, bool *nulls)
{
	ReturnSetInfo *result = (ReturnSetInfo *) fcinfo->resultinfo;

	tuplestore_putvalues(result->setResult, result->setDesc, values, nulls);
}

Datum
request_one_row(FunctionCallInfo fcinfo, Datum *values, bool *nulls)
{
	TupleDesc desc;

	if (get_call_result_type(fcinfo, NULL, &desc) != TYPEFUNC_COMPOSITE)
		elog(ERROR, "return type must be a row type");
	return HeapTupleGetDatum(heap_form_tuple(BlessTupleDesc(desc), values, nulls));
}

void
request_require_direct_access(const Check *check, const char *what)
{
	if (check->slice->restricted)
		ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
		        errmsg("permission denied to show %s", what),
		        errdetail("It could reveal rows that you can read only through a view."),
		        errhint("Ask as a role that has SELECT on the tables beneath the view."));
}

Verdict
request_decide(Check *check)
{
	Verdict verdict = check_decide(check);

	if (verdict.outcome == OUTCOME_UNDECIDED)
		warn_with_doubt("could not decide whether the result can change", verdict.doubt);
	return verdict;
}
