/* mdbp_stable, mdbp_check and mdbp_explain. */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_type.h"
#include "funcapi.h"
#include "utils/array.h"
#include "utils/builtins.h"

#include "api/request.h"
#include "decide/questions/explain.h"
#include "encode/variant.h"

PG_FUNCTION_INFO_V1(mdbp_stable);
Datum
mdbp_stable(PG_FUNCTION_ARGS)
{
	Check *check = request_begin(fcinfo, 1, 2);
	Verdict verdict = request_decide(check);

	check_end(check);
	if (verdict.outcome == OUTCOME_UNDECIDED)
		PG_RETURN_NULL();
	PG_RETURN_BOOL(verdict.outcome == OUTCOME_STABLE);
}

static int
by_text(const ListCell *a, const ListCell *b)
{
	return strcmp(lfirst(a), lfirst(b));
}

static Datum
fixed_tables(const Slice *slice)
{
	ArrayBuildState *array = initArrayResult(TEXTOID, CurrentMemoryContext, false);
	List *names = NIL;

	foreach_oid (relid, slice->fixed)
		names = lappend(names, relation_label(relid));
	list_sort(names, by_text);
	foreach_ptr (char, name, names)
		accumArrayResult(array, CStringGetTextDatum(name), false, TEXTOID, CurrentMemoryContext);
	return makeArrayResult(array, CurrentMemoryContext);
}

static const char *
variant_text(const Check *check)
{
	if (check->encoder != NULL)
		return variant_name(variant_with_instances(check->encoder));
	return check->slice->changing == NIL && check->slice->obstacle == NULL ? "static" : "unknown";
}

PG_FUNCTION_INFO_V1(mdbp_check);
Datum
mdbp_check(PG_FUNCTION_ARGS)
{
	Check *check = request_begin(fcinfo, 1, 2);
	Verdict verdict = request_decide(check);
	Datum values[] = {BoolGetDatum(verdict.outcome == OUTCOME_STABLE),
	                  CStringGetTextDatum(variant_text(check)), CStringGetTextDatum(verdict.method),
	                  CStringGetTextDatum(verdict_reason(check, verdict)),
	                  fixed_tables(check->slice)};
	bool nulls[lengthof(values)] = {verdict.outcome == OUTCOME_UNDECIDED};
	check_end(check);
	return request_one_row(fcinfo, values, nulls);
}

static Notation
notation_named(const char *format)
{
	if (pg_strcasecmp(format, "datalog") == 0)
		return NOTATION_DATALOG;
	if (pg_strcasecmp(format, "sql") == 0)
		return NOTATION_SQL;
	if (pg_strcasecmp(format, "query") == 0)
		return NOTATION_QUERY;
	if (pg_strcasecmp(format, "asp") != 0)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
		        errmsg("unknown format \"%s\"", format),
		        errhint("The formats are \"datalog\", \"sql\", \"query\" and \"asp\"."));
	return NOTATION_ASP;
}

PG_FUNCTION_INFO_V1(mdbp_explain);
Datum
mdbp_explain(PG_FUNCTION_ARGS)
{
	Notation notation = notation_named(text_to_cstring(PG_GETARG_TEXT_PP(1)));

	InitMaterializedSRF(fcinfo, MAT_SRF_USE_EXPECTED_DESC);

	Check *check = request_begin(fcinfo, 2, 3);

	if (notation == NOTATION_ASP)
		request_require_direct_access(check, "the facts of the program");
	for (const char *line = check_explain(check, notation); *line != '\0';)
	{
		int length = (int) strcspn(line, "\n");
		Datum text = PointerGetDatum(cstring_to_text_with_len(line, length));

		request_add_row(fcinfo, &text, &(bool){false});
		line += length + (line[length] == '\n');
	}
	check_end(check);
	return (Datum) 0;
}
