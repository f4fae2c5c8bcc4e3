/* mdbp_witness. */
#include "postgres.h"

#include "funcapi.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/timestamp.h"

#include "api/json.h"
#include "api/request.h"
#include "catalog/table.h"
#include "common/compat.h"

static Datum
input_json(const Instance *instance)
{
	const Net *net = instance->net;
	Bitmapset *skipped =
		bms_add_member(bms_make_singleton(net->id_column - 1), net->place_column - 1);

	return row_as_jsonb(net->desc, instance->values, instance->nulls, skipped);
}

/* A condition needs only the privilege on the columns that it reads, and a row may have others. */
static Bitmapset *
unreadable_positions(Oid relid, TupleDesc desc)
{
	Bitmapset *positions = NULL;

	if (pg_class_aclcheck(relid, GetUserId(), ACL_SELECT) == ACLCHECK_OK)
		return NULL;
	for (int i = 0; i < desc->natts; i++)
		if (!TupleDescAttr(desc, i)->attisdropped &&
		    pg_attribute_aclcheck(relid, i + 1, GetUserId(), ACL_SELECT) != ACLCHECK_OK)
			positions = bms_add_member(positions, i);
	return positions;
}

static void
add_changed_rows(JsonFields *fields, const Step *step)
{
	const Instance *change = step->instance;
	const Write *write = linitial(transition_action(step->transition)->writes);
	TupleDesc desc = relation_columns(write->target);
	int first_new = new_row_parameter(change->net, 0);
	Bitmapset *hidden =
		write->command == CMD_INSERT ? NULL : unreadable_positions(write->target, desc);

	if (write->command != CMD_INSERT)
		json_fields_add(fields, "old", JSONBOID,
		                row_as_jsonb(desc, change->values, change->nulls, hidden));
	if (write->command != CMD_DELETE)
		json_fields_add(
			fields, "new", JSONBOID,
			row_as_jsonb(desc, change->values + first_new, change->nulls + first_new, hidden));
}

/* Zero for none. */
static Datum
step_input(const Check *check, const Step *step)
{
	JsonFields fields = {0};

	if (step->transition == NULL)
	{
		request_require_direct_access(check, "the input of a new instance");
		return input_json(step->instance);
	}
	if (net_is_change_rule(step->instance->net))
	{
		request_require_direct_access(check, "the rows of a change");
		add_changed_rows(&fields, step);
	}
	if (step->waits)
	{
		request_require_direct_access(check, "the time of a step");
		json_fields_add(&fields, "now", TIMESTAMPTZOID, TimestampTzGetDatum(step->time));
	}
	return fields.names ? json_fields_object(&fields) : (Datum) 0;
}

static Datum
text_or_zero(const char *text)
{
	return text ? CStringGetTextDatum(text) : (Datum) 0;
}

static void
add_step(FunctionCallInfo fcinfo, const Check *check, const Step *step, int number)
{
	const Process *process = step->transition ? step->transition->process : step->instance->starter;
	Datum values[] = {Int32GetDatum(number),
	                  text_or_zero(net_is_change_rule(process->net) ? NULL : process->name),
	                  text_or_zero(step->instance->id),
	                  text_or_zero(step->transition ? step->transition->name : NULL),
	                  step_input(check, step)};
	bool nulls[lengthof(values)];

	for (size_t i = 0; i < lengthof(values); i++)
		nulls[i] = values[i] == (Datum) 0;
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
