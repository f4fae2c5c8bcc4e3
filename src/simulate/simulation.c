/* Taking steps and taking them back. */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "common/compat.h"
#include "simulate/change.h"
#include "simulate/clock.h"
#include "simulate/inputs.h"
#include "simulate/log.h"

typedef struct StepTrial
{
	SimulatedNet *net;
	PreparedAction *action; /* NULL for a start */
	Modification *start;
	Event *event;
	StepResult result;
	bool was_enabled;
	bool error_is_sure; /* another plan, or another default, could not avoid it */
} StepTrial;

Simulation *
simulation_create(Workspace *workspace, Model *model, List *transitions, Query *report,
                  TimestampTz as_of, TimestampTz until)
{
	Simulation *sim = palloc0(sizeof(Simulation));

	sim->workspace = workspace;
	sim->model = model;
	sim->transitions = transitions;
	sim->report_query = report;
	sim->as_of = as_of;
	sim->until = until;
	sim->context =
		AllocSetContextCreate(CurrentMemoryContext, "mdbp simulation", ALLOCSET_DEFAULT_SIZES);
	sim->scratch = AllocSetContextCreate(sim->context, "mdbp step", ALLOCSET_DEFAULT_SIZES);
	return sim;
}

static void
run_start(void *arg)
{
	StepTrial *trial = arg;
	Instance *instance = trial->event->step.instance;
	Command command = command_begin(trial->start);

	inputs_resolve_references(trial->net, instance);
	if (instance_row(trial->net, instance) == NULL &&
	    command_start(&command, trial->start, (Row){instance->values, instance->nulls}) &&
	    command_finish(&command))
		trial->result = STEP_TAKEN;
}

/* The writes may have changed the instance's row, or deleted it. */
static bool
move_instance(StepTrial *trial)
{
	const Net *net = trial->net->net;
	const RowVersion *old = instance_row(trial->net, trial->event->step.instance);

	if (old == NULL)
		return true;

	Command command = command_begin(trial->action->modification);
	Row row = row_duplicate(old->row, net->desc->natts);

	row.values[net->place_column - 1] = trial->net->places[trial->action->transition->to].value;
	row.nulls[net->place_column - 1] = false;
	return command_update(&command, trial->action->modification, old, row) &&
	       command_finish(&command);
}

static void
run_transition(void *arg)
{
	StepTrial *trial = arg;
	PreparedAction *action = trial->action;
	Event *event = trial->event;

	overlay_require_known(trial->net->target->overlay, "A process");

	const RowVersion *input = instance_row(trial->net, event->step.instance);

	if (input == NULL || net_place_of(trial->net->net, input->row) != action->transition->from)
		return;
	action_require_accuracy(action, input);

	ParamListInfo parameters = action_parameters(action, input->row, event->step.time);

	trial->result = STEP_REFUSED_NOW;
	trial->error_is_sure = action->condition && action->condition->sources == NIL;
	if (action->condition && !reading_holds(action->condition, parameters))
		return;
	trial->was_enabled = true;
	foreach_ptr (SimulatedWrite, write, action->writes)
	{
		trial->error_is_sure = write_fails_surely(write);
		if (!write_run(write, parameters))
			return;
	}
	event->wrote = list_length(trial->net->sim->log) > event->log_length;
	trial->error_is_sure = false;
	if (move_instance(trial))
		trial->result = STEP_TAKEN;
}

static StepResult
run_step(Simulation *sim, Event *event)
{
	Step step = event->step;
	StepTrial trial = {.net = simulated_net(sim, step.instance->net),
	                   .action = step.transition ? action_of(sim, step.transition) : NULL,
	                   .event = event,
	                   .result = STEP_REFUSED};

	if (net_is_change_rule(step.instance->net))
		return change_take(trial.action, event);
	if (step.transition == NULL)
		trial.start = modification_of(trial.net->target, CMD_INSERT, NIL, true);

	Doubt *failure = simulation_attempt(sim, trial.start ? run_start : run_transition, &trial);

	simulation_note_failure(sim, failure, trial.error_is_sure);
	sim->write_failed |= trial.was_enabled && trial.result != STEP_TAKEN;
	return failure && !failure->from_data ? STEP_REFUSED : trial.result;
}

static void
undo_rows(Simulation *sim, Event *event)
{
	log_rewind(sim, event->log_length);
	defaults_rewind(sim, event->draw_count);
	if (event->context)
		MemoryContextDelete(event->context);
}

static void
keep_event(Simulation *sim, const Event *event)
{
	MemoryContext context = MemoryContextSwitchTo(sim->context);
	Instance *instance = event->step.instance;

	instance->latest = memcpy(palloc(sizeof(Event)), event, sizeof(Event));
	sim->events = lappend(sim->events, instance->latest);
	if (event->step.transition == NULL)
		net_id_use(simulated_net(sim, instance->net), instance->id)->started = instance;
	MemoryContextSwitchTo(context);
}

static StepResult
try_at(Simulation *sim, Step step, TimestampTz earliest, TimestampTz time)
{
	Event event = {.step = {step.instance, step.transition, time > earliest, time},
	               .earlier = step.instance->latest,
	               .log_length = list_length(sim->log),
	               .draw_count = list_length(sim->draws),
	               .realistic = simulation_is_realistic(sim)};

	CHECK_FOR_INTERRUPTS();
	sim->current = &event;

	StepResult result = run_step(sim, &event);

	sim->current = NULL;
	if (result == STEP_TAKEN)
		keep_event(sim, &event);
	else
		undo_rows(sim, &event);
	return result;
}

/* Whether the step may be tried at all. Where its instance is, only its row can tell. */
static bool
is_legal(Simulation *sim, Step step)
{
	Transition *transition = step.transition;
	SimulatedNet *net = simulated_net(sim, step.instance->net);

	if (transition == NULL || instance_awaits_start(step.instance))
		return transition == NULL && instance_awaits_start(step.instance);
	if (transition->process->net != net->net ||
	    !list_member_ptr(net->places[transition->from].exits, transition))
		return false;
	if (net_is_change_rule(net->net))
		return step.instance->latest == NULL;
	if (!net_can_store(net, transition->to))
		simulation_note_gap(
			sim, doubt_make("Correct the transition, or the column's type.",
		                    "The place column of %s cannot hold the place of transition \"%s\".",
		                    relation_label(net->net->relid), transition->name));
	return net_can_store(net, transition->to);
}

static bool
take_step(Simulation *sim, Step step)
{
	step.instance = instance_resolve(sim, step.instance);
	if (!is_legal(sim, step))
		return false;
	if (step.transition == NULL)
		return try_at(sim, step, simulation_clock(sim), simulation_clock(sim)) == STEP_TAKEN;

	TimestampTz earliest = earliest_time(sim, step.instance);
	TimestampTz first = step.waits ? Max(earliest, step.time) : earliest;
	StepResult result = try_at(sim, step, earliest, first);

	if (result != STEP_REFUSED_NOW || !action_of(sim, step.transition)->depends_on_clock)
		return result == STEP_TAKEN;

	Times times = step_later_times(sim, step, first);

	for (int i = 0; i < times.count && result == STEP_REFUSED_NOW; i++)
		result = try_at(sim, step, earliest, times.at[i]);
	return result == STEP_TAKEN;
}

bool
simulation_step(Simulation *sim, Step step)
{
	MemoryContextReset(sim->scratch);

	MemoryContext context = MemoryContextSwitchTo(sim->scratch);
	bool taken = take_step(sim, step);

	MemoryContextSwitchTo(context);
	return taken;
}

bool
simulation_has_failed_a_write(Simulation *sim)
{
	return sim->write_failed;
}

List *
simulation_steps(Simulation *sim)
{
	List *steps = NIL;

	foreach_ptr (Event, event, sim->events)
		steps = lappend(steps, memcpy(palloc(sizeof(Step)), &event->step, sizeof(Step)));
	return steps;
}

int
simulation_step_count(Simulation *sim)
{
	return list_length(sim->events);
}

void
simulation_rewind(Simulation *sim, int step_count)
{
	while (list_length(sim->events) > step_count)
	{
		Event *event = llast(sim->events);
		Instance *instance = event->step.instance;

		instance->latest = event->earlier;
		if (event->step.transition == NULL)
			net_id_use(simulated_net(sim, instance->net), instance->id)->started = NULL;
		undo_rows(sim, event);
		sim->events = list_delete_last(sim->events);
		pfree(event);
	}
}

TimestampTz
simulation_clock(Simulation *sim)
{
	return sim->events ? ((Event *) llast(sim->events))->step.time : sim->as_of;
}

void
simulation_enforce_references(Simulation *sim, bool enforce)
{
	sim->enforces_references = enforce;
}

bool
simulation_is_realistic(Simulation *sim)
{
	return sim->events == NIL || ((Event *) llast(sim->events))->realistic;
}
