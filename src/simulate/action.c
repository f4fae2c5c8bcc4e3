/* A transition's condition and writes, or a change rule, ready to be simulated. */
#include "postgres.h"

#include "utils/timestamp.h"

#include "common/compat.h"
#include "simulate/action.h"
#include "simulate/fidelity.h"

static char *
subject_for(const char *part, const Transition *transition)
{
	return psprintf("The %s of %s \"%s\"", part,
	                net_is_change_rule(transition->process->net) ? "change rule" : "transition",
	                transition->name);
}

static bool
uses_clock(const PreparedAction *action, const Reading *reading)
{
	return reading && bms_is_member(clock_parameter(action->net->net), reading->usage.parameters);
}

static bool
has_timed_default(const Modification *modification)
{
	return modification->defaults &&
	       !bms_is_subset(modification->defaults->timed, modification->target->irrelevant);
}

static void
add_write(PreparedAction *action, SimulatedWrite *write)
{
	action->readings = lappend(action->readings, write->source);
	action->stores_clock |=
		uses_clock(action, write->source) || has_timed_default(write->modification);
	if (write->on_conflict)
		add_write(action, write->on_conflict);
}

static void
prepare_transition(PreparedAction *action, List *writes)
{
	Net *net = action->net->net;

	foreach_ptr (Write, write, writes)
	{
		action->writes =
			lappend(action->writes, write_prepare(action->net->sim, net, write,
		                                          subject_for("write", action->transition)));
		add_write(action, llast(action->writes));
	}
	action->modification =
		modification_of(action->net->target, CMD_UPDATE, list_make1_int(net->place_column), true);
}

/* Where the condition reads the clock, so may the values that it allows depend on it. */
static void
prepare_change(PreparedAction *action, const Write *write)
{
	Modification *modification =
		modification_of(action->net->target, write->command, write->columns, false);

	action->modification = modification;
	action->stores_clock = has_timed_default(modification);
	foreach_member (input, action->condition ? action->condition->usage.parameters : NULL)
	{
		int column = input - new_row_parameter(action->net->net, 0);

		if (column > 0 &&
		    ((list_member_int(write->columns, column) && uses_clock(action, action->condition)) ||
		     (modification->defaults && bms_is_member(column, modification->defaults->timed))))
			action->stores_clock = true;
	}
}

PreparedAction *
action_of(Simulation *sim, Transition *transition)
{
	SimulatedNet *net = simulated_net(sim, transition->process->net);

	if (net->actions[transition->number])
		return net->actions[transition->number];

	MemoryContext context = MemoryContextSwitchTo(sim->context);
	Action *sql = transition_action(transition);
	PreparedAction *action = palloc0(sizeof(PreparedAction));

	action->net = net;
	action->transition = transition;
	if (sql->condition)
	{
		action->condition =
			reading_make(sim, sql->condition, net->net, subject_for("condition", transition), 0);
		action->readings = list_make1(action->condition);
	}
	if (net_is_change_rule(net->net))
		prepare_change(action, linitial(sql->writes));
	else
		prepare_transition(action, sql->writes);
	action->depends_on_clock = action->stores_clock || uses_clock(action, action->condition);
	MemoryContextSwitchTo(context);
	return net->actions[transition->number] = action;
}

ParamListInfo
action_parameters(const PreparedAction *action, Row input, TimestampTz time)
{
	const Net *net = action->net->net;
	ParamListInfo parameters = makeParamList(clock_parameter(net));

	for (int i = 0; i < net->desc->natts; i++)
		parameters->params[i] = (ParamExternData){input.values[i], input.nulls[i], 0,
		                                          TupleDescAttr(net->desc, i)->atttypid};
	parameters->params[clock_parameter(net) - 1] =
		(ParamExternData){TimestampTzGetDatum(time), false, 0, TIMESTAMPTZOID};
	return parameters;
}

static Use
parameter_use(const Reading *reading, int number)
{
	return bms_is_member(number, reading->usage.computed_on)  ? USE_ANY
	       : bms_is_member(number, reading->usage.parameters) ? USE_MATCHED
	                                                          : USE_NONE;
}

void
action_require_accuracy(const PreparedAction *action, const RowVersion *input)
{
	Target *target = action->net->target;
	const Net *net = action->net->net;

	if (target->accuracy == NULL || (input && input->position == LIVE_ROW))
		return;
	foreach_ptr (Reading, reading, action->readings)
		for (int column = 1; column <= target->table->desc->natts; column++)
		{
			Use use = parameter_use(reading, column);

			if (net_is_change_rule(net) && !list_member_int(action->modification->columns, column))
				use = Max(use, parameter_use(reading, new_row_parameter(net, column)));
			fidelity_require_column(target, column, use, reading->subject);
		}
}

void
action_require_defaults(const PreparedAction *action)
{
	const Modification *insertion = action->modification;

	foreach_member (column, action->condition ? insertion->defaults->placeholders : NULL)
	{
		if (parameter_use(action->condition, new_row_parameter(action->net->net, column)) ==
		    USE_NONE)
			continue;
		if (bms_is_member(column, insertion->defaults->unreal))
			give_up(insertion->unforeseen);
		simulation_note_gap(action->net->sim, insertion->unforeseen);
	}
}
