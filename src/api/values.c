/* What generated SQL calls to choose a new instance's input from stored values. */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "funcapi.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "datalog/domain/values.h"

#define MAX_NEIGHBOURS 10000

enum
{
	ARG_BOUND,
	ARG_EXAMPLE,
	ARG_TYPMOD,
	ARG_COUNT
};

typedef struct Request
{
	ValueType type;
	Const bound;
} Request;

static void
require_comparable(Oid type, Oid bound_type)
{
	char typtype = get_typtype(type);

	if (typtype == TYPTYPE_PSEUDO || typtype == TYPTYPE_DOMAIN)
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
		        errmsg("the example cannot be of type %s", format_type_be(type)),
		        errhint("Pass a NULL of a type that is not a domain, such as NULL::integer."));
	if (!values_comparable(type, bound_type))
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
		        errmsg("a value of type %s cannot be a bound for type %s",
		               format_type_be(bound_type), format_type_be(type)),
		        errhint("Cast the bound to %s.", format_type_be(type)));
}

/* The types of one call site never change. */
static void
resolve_types(Request *request, FunctionCallInfo fcinfo)
{
	Oid bound_type = get_fn_expr_argtype(fcinfo->flinfo, ARG_BOUND);
	Oid type = get_fn_expr_argtype(fcinfo->flinfo, ARG_EXAMPLE);

	if (!OidIsValid(bound_type) || !OidIsValid(type))
		elog(ERROR, "could not determine the types of the arguments");
	bound_type = getBaseType(bound_type);
	require_comparable(type, bound_type);
	request->type = (ValueType){type, -1, PG_GET_COLLATION()};
	request->bound = (Const){.xpr.type = T_Const, .consttype = bound_type, .consttypmod = -1};
}

/* False if there is no bound. A NULL typmod means none. */
static bool
read_row(Request *request, FunctionCallInfo fcinfo)
{
	int32 typmod = PG_ARGISNULL(ARG_TYPMOD) ? -1 : PG_GETARG_INT32(ARG_TYPMOD);

	if (typmod != request->type.typmod && !values_typmod_is_valid(request->type.type, typmod))
		ereport(
			ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			errmsg("%d is not a type modifier of %s", typmod, format_type_be(request->type.type)),
			errhint("Pass a column's pg_attribute.atttypmod, or -1 for none."));
	request->type.typmod = typmod;
	request->bound.constvalue = PG_GETARG_DATUM(ARG_BOUND);
	return !PG_ARGISNULL(ARG_BOUND);
}

PG_FUNCTION_INFO_V1(mdbp_value_fit);

Datum
mdbp_value_fit(PG_FUNCTION_ARGS)
{
	Request *request = fcinfo->flinfo->fn_extra;

	if (request == NULL)
	{
		request = MemoryContextAlloc(fcinfo->flinfo->fn_mcxt, sizeof(Request));
		resolve_types(request, fcinfo);
		fcinfo->flinfo->fn_extra = request;
	}

	Const *fit = read_row(request, fcinfo) ? values_fit(request->type, &request->bound) : NULL;

	if (fit == NULL)
		PG_RETURN_NULL();
	PG_RETURN_DATUM(fit->constvalue);
}

static List *
requested_neighbours(FunctionCallInfo fcinfo)
{
	int count = PG_ARGISNULL(ARG_COUNT) ? -1 : PG_GETARG_INT32(ARG_COUNT);
	Request request;

	if (count < 0 || count > MAX_NEIGHBOURS)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
		        errmsg("the count must be between 0 and %d", MAX_NEIGHBOURS));
	resolve_types(&request, fcinfo);
	return read_row(&request, fcinfo) ? values_near(request.type, &request.bound, count) : NIL;
}

PG_FUNCTION_INFO_V1(mdbp_values_near);

Datum
mdbp_values_near(PG_FUNCTION_ARGS)
{
	FuncCallContext *call;

	if (SRF_IS_FIRSTCALL())
	{
		call = SRF_FIRSTCALL_INIT();

		MemoryContext caller = MemoryContextSwitchTo(call->multi_call_memory_ctx);

		call->user_fctx = requested_neighbours(fcinfo);
		MemoryContextSwitchTo(caller);
	}
	call = SRF_PERCALL_SETUP();

	List *values = call->user_fctx;

	if (call->call_cntr >= (uint64) list_length(values))
		SRF_RETURN_DONE(call);

	Const *value = list_nth(values, call->call_cntr);

	SRF_RETURN_NEXT(call, value->constvalue);
}
