/* The SQL function that imports a BPMN file. */
#include "postgres.h"

#include "fmgr.h"
#include "utils/builtins.h"

#include "bpmn/import.h"
#include "common/compat.h"

PG_FUNCTION_INFO_V1(mdbp_import_bpmn);
Datum
mdbp_import_bpmn(PG_FUNCTION_ARGS)
{
	static const char *const required[] = {"process", "bpmn", "rules"};

	for (size_t i = 0; i < lengthof(required); i++)
		if (PG_ARGISNULL(i))
			ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
			        errmsg("argument \"%s\" must not be null", required[i]));

	const char *process = text_to_cstring(PG_GETARG_TEXT_PP(0));
	const bytea *file = PG_GETARG_BYTEA_PP(1);
	const char *pool = PG_ARGISNULL(3) ? NULL : text_to_cstring(PG_GETARG_TEXT_PP(3));

	PG_RETURN_INT32(bpmn_import(process, VARDATA_ANY(file), VARSIZE_ANY_EXHDR(file),
	                            PG_GETARG_JSONB_P(2), pool));
}
