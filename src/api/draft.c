/* mdbp_draft, mdbp_draft_process and mdbp_dump, which return the lines of a script. */
#include "postgres.h"

#include "funcapi.h"
#include "utils/builtins.h"

#include "draft/draft.h"

static Datum
return_lines(FunctionCallInfo fcinfo, const char *script)
{
	ReturnSetInfo *result = (ReturnSetInfo *) fcinfo->resultinfo;

	InitMaterializedSRF(fcinfo, MAT_SRF_USE_EXPECTED_DESC);
	while (*script != '\0')
	{
		int length = (int) strcspn(script, "\n");
		Datum line = PointerGetDatum(cstring_to_text_with_len(script, length));

		tuplestore_putvalues(result->setResult, result->setDesc, &line, &(bool){false});
		script += length + (script[length] == '\n');
	}
	return (Datum) 0;
}

PG_FUNCTION_INFO_V1(mdbp_draft);
Datum
mdbp_draft(PG_FUNCTION_ARGS)
{
	return return_lines(fcinfo, draft_change_rules());
}

PG_FUNCTION_INFO_V1(mdbp_draft_process);
Datum
mdbp_draft_process(PG_FUNCTION_ARGS)
{
	return return_lines(fcinfo, draft_transitions(text_to_cstring(PG_GETARG_TEXT_PP(0)),
	                                              text_to_cstring(PG_GETARG_TEXT_PP(1))));
}

PG_FUNCTION_INFO_V1(mdbp_dump);
Datum
mdbp_dump(PG_FUNCTION_ARGS)
{
	return return_lines(fcinfo, dump_model());
}
