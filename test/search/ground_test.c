/* Exposes the search to SQL. A system arrives as an array of calls: see systems.py. */
#include "postgres.h"

#include "fmgr.h"
#include "portability/instr_time.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/json.h"

#include "common/settings.h"
#include "search/search.h"

PG_MODULE_MAGIC;
PG_FUNCTION_INFO_V1(ground_test_search);
PG_FUNCTION_INFO_V1(ground_test_asp);

PGDLLEXPORT void _PG_init(void);

typedef enum Call
{
	CALL_FACT,
	CALL_GATE,
	CALL_CLAUSE,
	CALL_INSTANCE,
	CALL_MOVE,
	CALL_EFFECT,
	CALL_GOAL
} Call;

typedef struct Plans
{
	StringInfoData json;
	int wanted;
} Plans;

void
_PG_init(void)
{
	settings_define();
}

/* Returns the number of arguments used. */
static int
make_call(Ground *ground, Call call, const int *a)
{
	switch (call)
	{
		case CALL_FACT:
			ground_fact(ground);
			return 0;
		case CALL_GATE:
			ground_gate(ground);
			return 0;
		case CALL_CLAUSE:
			ground_clause(ground, a[0], &a[2], a[1]);
			return 2 + a[1];
		case CALL_INSTANCE:
			ground_instance(ground, a[0], a[1]);
			return 2;
		case CALL_MOVE:
			ground_move(ground, a[0], a[1], a[2], a[3], a[4]);
			return 5;
		case CALL_EFFECT:
			ground_effect(ground, a[0], a[1], a[2], a[3]);
			return 4;
		case CALL_GOAL:
			ground_goal(ground, a[0]);
			return 1;
	}
	elog(ERROR, "unknown call %d", call);
}

static Ground *
read_ground(ArrayType *array)
{
	Ground *ground = ground_create();
	const int *calls = (const int *) ARR_DATA_PTR(array);
	int count = ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array));

	for (int i = 0; i < count;)
		i += 1 + make_call(ground, calls[i], &calls[i + 1]);
	return ground;
}

static bool
collect_plan(int goal, const GroundStep *steps, int count, void *arg)
{
	Plans *plans = arg;

	appendStringInfo(&plans->json, "%s[%d,[", plans->json.len > 0 ? "," : "", goal);
	for (int i = 0; i < count; i++)
		appendStringInfo(&plans->json, "%s[%d,%d,%d]", i > 0 ? "," : "", steps[i].instance,
		                 steps[i].copy, steps[i].label);
	appendStringInfoString(&plans->json, "]]");
	return --plans->wanted == 0;
}

/* (calls int[], max_plans int) returns json */
Datum
ground_test_search(PG_FUNCTION_ARGS)
{
	static const char *const methods[] = {"relaxed", "greedy", "configurations", "solver"};
	Ground *ground = read_ground(PG_GETARG_ARRAYTYPE_P(0));
	Plans plans = {.wanted = PG_GETARG_INT32(1)};
	StringInfoData out;
	instr_time start;
	instr_time time;

	initStringInfo(&plans.json);
	INSTR_TIME_SET_CURRENT(start);

	SearchResult result = ground_search(ground, collect_plan, &plans);

	INSTR_TIME_SET_CURRENT(time);
	INSTR_TIME_SUBTRACT(time, start);
	initStringInfo(&out);
	appendStringInfo(&out, "{\"plans\":[%s],\"reached\":%d,\"method\":\"%s\",\"ms\":%f,\"doubt\":",
	                 plans.json.data, result.reached, methods[result.method],
	                 INSTR_TIME_GET_MILLISEC(time));
	escape_json(&out, result.doubt ? result.doubt->reason : "");
	appendStringInfoChar(&out, '}');
	PG_RETURN_TEXT_P(cstring_to_text(out.data));
}

/* (calls int[]) returns text */
Datum
ground_test_asp(PG_FUNCTION_ARGS)
{
	StringInfoData out;

	initStringInfo(&out);
	ground_print_asp(read_ground(PG_GETARG_ARRAYTYPE_P(0)), &out);
	PG_RETURN_TEXT_P(cstring_to_text(out.data));
}
