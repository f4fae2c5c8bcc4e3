/*
 * When a step can be taken, and for which later times it may be worth waiting. A test on the clock
 * changes its outcome at some moment plus or minus some duration, so the sample is made of the
 * moments and durations that the action mentions or reads. That is boundary value analysis.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/builtins.h"
#include "utils/date.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"

#include "common/compat.h"
#include "datalog/term.h"
#include "simulate/change.h"
#include "simulate/clock.h"
#include "simulate/report.h"

#define MAX_TIMES 64
#define MAX_HINTS 32
#define SAMPLED_ROWS 8
#define MAX_DAYS 100000

/* Later than the deadlines that the hints miss. */
#define LONG_WAIT (USECS_PER_DAY * 365 * 30)

typedef struct Hint
{
	Calculation *calculation;
	Oid type;
} Hint;

typedef struct TimeHints
{
	int clock_parameter;
	List *expressions; /* of the hints, to leave out repeats */
	List *moments;     /* Hint */
	List *durations;   /* Hint: intervals, and integers that may count days */
	bool has_dates;
} TimeHints;

typedef struct Sampler
{
	PreparedAction *action;
	ParamListInfo parameters;
	const Hint *hint;
	TimestampTz after;
	List *moments;   /* Const */
	List *durations; /* Interval */
	const Const *moment;
	Times times;
} Sampler;

TimestampTz
earliest_time(Simulation *sim, const Instance *instance)
{
	return Max(simulation_clock(sim), instance_started_at(sim, instance));
}

/* Whether an expression needs more than the inputs. */
static bool
needs_more(Node *node, void *hints)
{
	if (node == NULL)
		return false;
	if (IsA(node, Param))
		return ((Param *) node)->paramkind != PARAM_EXTERN ||
		       ((Param *) node)->paramid >= ((TimeHints *) hints)->clock_parameter;
	if (!IsA(node, Const) && !IsA(node, OpExpr) && !IsA(node, FuncExpr) && !IsA(node, List) &&
	    !IsA(node, RelabelType) && !IsA(node, CoalesceExpr) && !IsA(node, MinMaxExpr) &&
	    !IsA(node, CoerceViaIO) && !IsA(node, NamedArgExpr))
		return true;
	return expression_tree_walker(node, needs_more, hints);
}

static bool
collect_hints(Node *node, void *context)
{
	TimeHints *hints = context;

	if (node == NULL)
		return false;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, collect_hints, context, 0);
	if (!IsA(node, Const) && !IsA(node, Param) && !IsA(node, OpExpr) && !IsA(node, FuncExpr) &&
	    !IsA(node, Var))
		return expression_tree_walker(node, collect_hints, context);

	Oid type = getBaseType(exprType(node));
	bool is_moment = values_kind(type) == VALUES_MOMENT;

	hints->has_dates |= type == DATEOID;
	if (!(is_moment || type == INTERVALOID || type == INT4OID) || needs_more(node, hints) ||
	    contain_volatile_functions(node) || expression_returns_set(node))
		return expression_tree_walker(node, collect_hints, context);
	if (list_member(hints->expressions, node) || list_length(hints->expressions) >= MAX_HINTS)
		return false;

	Hint *hint = palloc(sizeof(Hint));

	*hint = (Hint){calculation_make((Expr *) node, NULL), type};
	hints->expressions = lappend(hints->expressions, node);
	if (is_moment)
		hints->moments = lappend(hints->moments, hint);
	else
		hints->durations = lappend(hints->durations, hint);
	return false;
}

static void
collect_from_defaults(TimeHints *hints, const Modification *modification)
{
	foreach_member (column, modification->defaults ? modification->defaults->timed : NULL)
	{
		Expr *expression = modification->target->table->defaults[column - 1].expression;

		hints->has_dates |= getBaseType(exprType((Node *) expression)) == DATEOID;
		(void) collect_hints((Node *) constants_in((Node *) expression), hints);
	}
}

/* A time that is stored matters by what the report and the conditions compare it with. */
static void
collect_from_readers(TimeHints *hints, Simulation *sim)
{
	List *constants = constants_in((Node *) report_reading(sim)->query);

	foreach_ptr (Transition, transition, sim->transitions)
		constants =
			list_concat(constants, constants_in((Node *) transition_action(transition)->condition));
	foreach_node (Const, constant, constants)
		if (constant->consttype != INT4OID)
			(void) collect_hints((Node *) constant, hints);
}

static TimeHints *
hints_of(PreparedAction *action)
{
	if (action->time_hints)
		return action->time_hints;

	Simulation *sim = action->net->sim;
	MemoryContext context = MemoryContextSwitchTo(sim->context);
	TimeHints *hints = palloc0(sizeof(TimeHints));

	hints->clock_parameter = clock_parameter(action->net->net);
	foreach_ptr (Reading, reading, action->readings)
		(void) collect_hints((Node *) reading->query, hints);
	collect_from_defaults(hints, action->modification);
	foreach_ptr (SimulatedWrite, write, action->writes)
		collect_from_defaults(hints, write->modification);
	if (action->stores_clock)
		collect_from_readers(hints, sim);
	MemoryContextSwitchTo(context);
	return action->time_hints = hints;
}

static void
add_moment(Sampler *sampler, Oid type, Datum value)
{
	if (type == DATEOID)
		value = DirectFunctionCall1(date_timestamptz, value);
	else if (type == TIMESTAMPOID)
		value = DirectFunctionCall1(timestamp_timestamptz, value);
	if (!TIMESTAMP_NOT_FINITE(DatumGetTimestampTz(value)))
		sampler->moments =
			list_append_unique(sampler->moments, term_of_time(DatumGetTimestampTz(value)));
}

static void
evaluate_hint(void *arg)
{
	Sampler *sampler = arg;
	Oid type = sampler->hint->type;
	bool isnull;
	Datum value = calculation_with(sampler->hint->calculation, (Row){NULL, NULL},
	                               sampler->parameters, &isnull);

	if (isnull)
		return;
	if (type == INTERVALOID)
		sampler->durations = lappend(sampler->durations, DatumGetIntervalP(value));
	else if (type != INT4OID)
		add_moment(sampler, type, value);
	else if (sampler->action->time_hints->has_dates && DatumGetInt32(value) > -MAX_DAYS &&
	         DatumGetInt32(value) < MAX_DAYS)
	{
		Interval *days = palloc0(sizeof(Interval));

		days->day = DatumGetInt32(value);
		sampler->durations = lappend(sampler->durations, days);
	}
}

static void
sample_stored_moments(void *arg)
{
	Sampler *sampler = arg;

	foreach_ptr (Reading, reading, sampler->action->readings)
		foreach_ptr (Source, source, reading->sources)
			foreach_member (column, scan_columns(source->usage))
			{
				if (TupleDescAttr(source->overlay->desc, column - 1)->attisdropped)
					continue;

				Oid type = column_base_type(source->overlay->desc, column).type;

				if (values_kind(type) != VALUES_MOMENT)
					continue;
				foreach_ptr (RowVersion, version,
				             row_index_all(row_index_on(source->overlay, NIL), SAMPLED_ROWS))
					if (!version->row.nulls[column - 1])
						add_moment(sampler, type, version->row.values[column - 1]);
			}
}

static void
add_time(Sampler *sampler, TimestampTz time)
{
	Times *times = &sampler->times;
	int position = times->count;

	if (time <= sampler->after || !IS_VALID_TIMESTAMP(time))
		return;
	while (position > 0 && times->at[position - 1] > time)
		position--;
	if ((position > 0 && times->at[position - 1] == time) || position == MAX_TIMES)
		return;
	times->count = Min(times->count + 1, MAX_TIMES);
	memmove(&times->at[position + 1], &times->at[position],
	        sizeof(TimestampTz) * (times->count - 1 - position));
	times->at[position] = time;
}

/* A test may hold from the boundary on, or only after it. */
static void
add_boundary(Sampler *sampler, Datum boundary)
{
	TimestampTz time = DatumGetTimestampTz(boundary);

	if (TIMESTAMP_NOT_FINITE(time))
		return;
	add_time(sampler, time);
	add_time(sampler, time + USECS_PER_SEC);
	if (sampler->action->time_hints->has_dates)
		add_time(sampler, time + USECS_PER_DAY);
}

static void
add_boundaries(void *arg)
{
	Sampler *sampler = arg;
	Datum moment = sampler->moment->constvalue;

	add_boundary(sampler, moment);
	foreach_ptr (Interval, duration, sampler->durations)
	{
		add_boundary(sampler, DirectFunctionCall2(timestamptz_pl_interval, moment,
		                                          IntervalPGetDatum(duration)));
		add_boundary(sampler, DirectFunctionCall2(timestamptz_mi_interval, moment,
		                                          IntervalPGetDatum(duration)));
	}
}

/* A hint that fails is merely lost. */
Times
later_times(PreparedAction *action, Row input, TimestampTz after)
{
	Simulation *sim = action->net->sim;
	TimeHints *hints = hints_of(action);
	Sampler sampler = {.action = action,
	                   .parameters = action_parameters(action, input, after),
	                   .after = after,
	                   .times.at = palloc(sizeof(TimestampTz) * MAX_TIMES)};

	foreach_ptr (Hint, hint, list_concat_copy(hints->moments, hints->durations))
	{
		sampler.hint = hint;
		(void) simulation_attempt(sim, evaluate_hint, &sampler);
	}
	(void) simulation_attempt(sim, sample_stored_moments, &sampler);
	if (sampler.moments == NIL || sampler.durations != NIL)
		sampler.moments = lappend(sampler.moments, term_of_time(sim->as_of));
	foreach_node (Const, moment, sampler.moments)
	{
		sampler.moment = moment;
		(void) simulation_attempt(sim, add_boundaries, &sampler);
	}
	if (sampler.times.count == 0 && action->stores_clock)
		add_time(&sampler, after + (hints->has_dates ? USECS_PER_DAY : USECS_PER_SEC));
	if (!TIMESTAMP_NOT_FINITE(sim->as_of))
		add_time(&sampler, sim->as_of + LONG_WAIT);
	return sampler.times;
}

typedef struct StepInput
{
	PreparedAction *action;
	Instance *instance;
	Row row;
} StepInput;

static void
find_input(void *arg)
{
	StepInput *input = arg;

	if (net_is_change_rule(input->instance->net))
	{
		input->row = change_known_inputs(input->action, input->instance);
		return;
	}

	const RowVersion *version = instance_row(input->action->net, input->instance);

	if (version)
		input->row = version->row;
}

Times
step_later_times(Simulation *sim, Step step, TimestampTz after)
{
	StepInput input = {action_of(sim, step.transition), step.instance, {NULL, NULL}};

	(void) simulation_attempt(sim, find_input, &input);
	return input.row.values ? later_times(input.action, input.row, after) : (Times){NULL, 0};
}
