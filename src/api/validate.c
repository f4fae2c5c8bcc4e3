/* The SQL function that lists what is wrong with the model. */
#include "postgres.h"

#include "funcapi.h"
#include "utils/builtins.h"

#include "common/compat.h"
#include "validate/validate.h"

PG_FUNCTION_INFO_V1(mdbp_validate);
Datum
mdbp_validate(PG_FUNCTION_ARGS)
{
	ReturnSetInfo *result = (ReturnSetInfo *) fcinfo->resultinfo;

	InitMaterializedSRF(fcinfo, 0);
	foreach_ptr (Finding, finding, validate_model())
	{
		const char *texts[] = {finding->process, finding->transition,
		                       severity_name(finding->severity), finding->message};
		Datum values[lengthof(texts)];
		bool nulls[lengthof(texts)];

		for (size_t i = 0; i < lengthof(texts); i++)
		{
			nulls[i] = texts[i] == NULL;
			values[i] = nulls[i] ? (Datum) 0 : CStringGetTextDatum(texts[i]);
		}
		tuplestore_putvalues(result->setResult, result->setDesc, values, nulls);
	}
	return (Datum) 0;
}
