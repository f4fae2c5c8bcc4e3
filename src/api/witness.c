/* mdbp_witness. */
#include "postgres.h"

#include "funcapi.h"
#include "utils/builtins.h"

#include "api/json.h"
#include "api/request.h"
#include "common/compat.h"

static Datum
input_json(const Instance *instance)
{
	const Net *net = instance->net;
	Bitmapset *skipped =
		bms_add_member(bms_make_singleton(net->id_column - 1), net->place_column - 1);

	return row_as_jsonb(net->desc, instance->values, instance->nulls, skipped);
}

static void
add_step(FunctionCallInfo fcinfo, const Check *check, const Step *step, int number)
{
	bool starts = step->transition == NULL;

	if (starts)
		request_require_direct_access(check, "the input of a new instance");

	Datum values[] = {Int32GetDatum(number),
	                  CStringGetTextDatum(starts ? step->instance->starter->name
	                                             : step->transition->process->name),
	                  CStringGetTextDatum(step->instance->id),
	                  starts ? (Datum) 0 : CStringGetTextDatum(step->transition->name),
	                  starts ? input_json(step->instance) : (Datum) 0};
	bool nulls[] = {false, false, false, starts, !starts};

	request_add_row(fcinfo, values, nulls);
}

PG_FUNCTION_INFO_V1(mdbp_witness);
Datum
mdbp_witness(PG_FUNCTION_ARGS)
{
	InitMaterializedSRF(fcinfo, 0);

	Check *check = request_begin(fcinfo, 1, 2);

	if (request_decide(check).outcome == OUTCOME_UNSTABLE)
		foreach_ptr (Step, step, check_witness(check))
			add_step(fcinfo, check, step, foreach_current_index(step) + 1);
	check_end(check);
	return (Datum) 0;
}
