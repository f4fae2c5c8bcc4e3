/* The conversions that stored rules call in place of those that follow TimeZone and DateStyle. */
#include "postgres.h"

#include "fmgr.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"

#include "common/settings.h"
#include "effects/type_io.h"

static int
pinned_settings_begin(FunctionCallInfo fcinfo)
{
	int level = NewGUCNestLevel();

	setting_override("TimeZone", text_to_cstring(PG_GETARG_TEXT_PP(1)));
	setting_override("DateStyle", text_to_cstring(PG_GETARG_TEXT_PP(2)));
	return level;
}

static void
pinned_settings_end(int level)
{
	AtEOXact_GUC(true, level);
}

PG_FUNCTION_INFO_V1(mdbp_pinned_text);
Datum
mdbp_pinned_text(PG_FUNCTION_ARGS)
{
	Oid output;
	bool is_varlena;

	getTypeOutputInfo(get_fn_expr_argtype(fcinfo->flinfo, 0), &output, &is_varlena);

	int level = pinned_settings_begin(fcinfo);
	char *result = OidOutputFunctionCall(output, PG_GETARG_DATUM(0));

	pinned_settings_end(level);
	PG_RETURN_TEXT_P(cstring_to_text(result));
}

PG_FUNCTION_INFO_V1(mdbp_pinned_json);
Datum
mdbp_pinned_json(PG_FUNCTION_ARGS)
{
	int level = pinned_settings_begin(fcinfo);
	Datum result = to_json(fcinfo); /* which looks at the first argument only */

	pinned_settings_end(level);
	return result;
}

/* Not strict, since the last argument is a NULL that only gives the result's type. */
PG_FUNCTION_INFO_V1(mdbp_pinned_value);
Datum
mdbp_pinned_value(PG_FUNCTION_ARGS)
{
	Oid input, input_parameter;

	if (PG_ARGISNULL(0) || PG_ARGISNULL(1) || PG_ARGISNULL(2))
		PG_RETURN_NULL();

	char *value = text_to_cstring(PG_GETARG_TEXT_PP(0));

	if (text_names_the_clock(value))
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
		        errmsg("a rule cannot read the clock"),
		        errdetail("It converts text such as 'now' or 'today' to a date or time."));
	getTypeInputInfo(get_fn_expr_argtype(fcinfo->flinfo, 3), &input, &input_parameter);

	int level = pinned_settings_begin(fcinfo);
	Datum result = OidInputFunctionCall(input, value, input_parameter, -1);

	pinned_settings_end(level);
	return result;
}
