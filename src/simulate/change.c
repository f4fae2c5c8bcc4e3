/* Using change rules: each use changes one row, whose new values are chosen. */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/memutils.h"

#include "common/compat.h"
#include "simulate/change.h"
#include "simulate/choice.h"
#include "simulate/clock.h"
#include "simulate/log.h"

/* For a change whose row is left open. */
#define MAX_ROWS_TRIED 32

typedef struct PreparedChange
{
	ChoiceProblem *problem;
	List *key;
	RowIndex *by_key;   /* NULL for an INSERT */
	RowIndex *eligible; /* the rows that pass the tests on the old row alone */
} PreparedChange;

typedef struct ChangeTrial
{
	PreparedAction *action;
	const Instance *instance;
	Event *event;
	List *old_rows;
	int row_limit;
	const Choice *choice;
	bool succeeded;
} ChangeTrial;

typedef struct Options
{
	PreparedAction *action;
	MemoryContext context;
	TimestampTz earliest;
	List *steps;
} Options;

static Const **
copy_inputs(const Net *net, Const **inputs)
{
	Const **copy = palloc0(sizeof(Const *) * net->desc->natts);

	for (int i = 0; i < net->desc->natts; i++)
		copy[i] = copyObject(inputs[i]);
	return copy;
}

/* A use of the rule, with a copy of the inputs. It has no number until change_keep. */
static Instance *
change_make(Process *rule, Const **inputs)
{
	Instance *instance = palloc0(sizeof(Instance));
	Row row = row_of_nulls(rule->net->desc->natts);

	instance->net = rule->net;
	instance->starter = rule;
	instance->values = row.values;
	instance->nulls = row.nulls;
	instance->inputs = copy_inputs(rule->net, inputs);
	return instance;
}

Instance *
change_keep(Simulation *sim, const Instance *change)
{
	MemoryContext context = MemoryContextSwitchTo(sim->context);
	Instance *instance = change_make(change->starter, change->inputs);
	const Write *write = linitial(transition_action(linitial(change->net->transitions))->writes);

	instance->number = sim->instance_count++;
	instance->is_literal = change->is_literal;
	foreach_int (column, write->columns)
		if (change->inputs[new_row_parameter(change->net, column) - 1] == NULL)
			instance->filled =
				bms_add_member(instance->filled, new_row_parameter(change->net, column));
	MemoryContextSwitchTo(context);
	return instance;
}

/* The use of the rule on the row with the input's key, which sets exactly its new values. */
static Instance *
literal_change(Transition *rule, Row input)
{
	const Write *write = linitial(transition_action(rule)->writes);
	Net *net = rule->process->net;
	Const **inputs = palloc0(sizeof(Const *) * net->desc->natts);

	foreach_int (column, write->command == CMD_INSERT ? NIL : write->key)
		inputs[column - 1] = column_as_const(net->desc, input, column);
	foreach_int (column, write->columns)
		inputs[new_row_parameter(net, column) - 1] =
			column_as_const(net->desc, input, new_row_parameter(net, column));

	Instance *change = change_make(rule->process, inputs);

	change->is_literal = true;
	return change;
}

Instance *
simulation_change_as_applied(Simulation *sim, Step step)
{
	return change_keep(
		sim, literal_change(step.transition, (Row){step.instance->values, step.instance->nulls}));
}

static PreparedChange *
prepared_change(PreparedAction *action)
{
	if (action->change)
		return action->change;

	MemoryContext context = MemoryContextSwitchTo(action->net->sim->context);
	PreparedChange *change = palloc0(sizeof(PreparedChange));
	const Write *write = linitial(transition_action(action->transition)->writes);
	Overlay *overlay = action->net->target->overlay;

	change->problem = choice_problem_make(action);
	if (write->command != CMD_INSERT)
	{
		Key *eligibility = palloc0(sizeof(Key));

		eligibility->predicate = choice_old_row_test(change->problem);
		change->key = write->key;
		change->by_key = row_index_on(overlay, write->key);
		change->eligible = row_index_make(overlay, eligibility);
	}
	MemoryContextSwitchTo(context);
	return action->change = change;
}

static List *
untouched_rows_first(RowIndex *eligible, int changed_count)
{
	List *live = NIL;
	List *changed = NIL;

	foreach_ptr (RowVersion, version, row_index_all(eligible, changed_count + MAX_ROWS_TRIED))
		if (version->position == LIVE_ROW)
			live = lappend(live, version);
		else
			changed = lappend(changed, version);
	return list_truncate(list_concat(live, changed), MAX_ROWS_TRIED);
}

/* The rows that a change may be about, the likeliest first. For an INSERT, one NULL. */
static List *
rows_meant(PreparedAction *action, const Instance *instance)
{
	PreparedChange *change = action->change;
	Overlay *overlay = action->net->target->overlay;
	Row key = row_of_nulls(overlay->desc->natts);

	if (change->by_key == NULL)
		return list_make1(NULL);
	overlay_require_known(overlay, "A change rule");
	foreach_int (column, change->key)
	{
		const Const *given = instance->inputs[column - 1];

		if (given == NULL)
			return untouched_rows_first(change->eligible, list_length(overlay->rows));
		key.values[column - 1] = column_from_const(overlay->desc, column, given);
		key.nulls[column - 1] = given->constisnull;
	}

	List *rows = row_index_find(change->by_key, key, 2);

	if (list_length(rows) > 1 ||
	    (rows == NIL && instance->is_literal && !overlay->scan->key_is_enforced))
		give_up(doubt_over_shared_ids());
	return rows != NIL || instance->is_literal
	           ? rows
	           : rows_numbered_by_default(overlay, linitial_int(change->key));
}

static Row
inputs_for(const PreparedAction *action, const RowVersion *old)
{
	const Net *net = action->net->net;
	Row input = row_of_nulls(net->desc->natts);

	for (int i = 0; old && i < net->desc->natts; i++)
	{
		input.values[i] = old->row.values[i % (net->desc->natts / 2)];
		input.nulls[i] = old->row.nulls[i % (net->desc->natts / 2)];
	}
	return input;
}

Row
change_known_inputs(PreparedAction *action, const Instance *change)
{
	const Net *net = change->net;
	List *rows = rows_meant(action, change);
	Row input = inputs_for(action, rows ? linitial(rows) : NULL);

	foreach_int (column, action->modification->columns)
	{
		int number = new_row_parameter(net, column);
		const Const *given = change->inputs[number - 1];

		if (given == NULL)
			continue;
		input.values[number - 1] = column_from_const(net->desc, number, given);
		input.nulls[number - 1] = given->constisnull;
	}
	return input;
}

static void
find_old_rows(void *arg)
{
	ChangeTrial *trial = arg;

	(void) command_begin(trial->action->modification);
	trial->old_rows = rows_meant(trial->action, trial->instance);
}

/* The choice has tested the condition in parts. It is the whole that counts. */
static void
apply_choice(void *arg)
{
	ChangeTrial *trial = arg;
	PreparedAction *action = trial->action;
	Modification *modification = action->modification;
	const Choice *choice = trial->choice;
	Command command = command_begin(modification);
	bool changed = true;

	if (action->condition &&
	    !reading_holds(action->condition, action_parameters(action, choice->input, choice->time)))
		return;
	if (modification->command == CMD_INSERT)
		changed = command_insert(&command, modification, choice->new_row) == ROW_INSERTED;
	else if (modification->command == CMD_UPDATE)
		changed = command_update(&command, modification, choice->old, choice->new_row);
	else
		command_delete(&command, modification, choice->old);
	trial->succeeded = changed && command_finish(&command);
}

static void
note_applied(Instance *instance, Row input)
{
	TupleDesc desc = instance->net->desc;

	if (row_differences(desc, input, (Row){instance->values, instance->nulls}) == NULL)
		return;

	MemoryContext context = MemoryContextSwitchTo(GetMemoryChunkContext(instance));
	Row copy = row_copy(desc, input);

	instance->values = copy.values;
	instance->nulls = copy.nulls;
	MemoryContextSwitchTo(context);
}

static bool
try_choice(const Choice *choice, void *arg)
{
	ChangeTrial *trial = arg;
	Simulation *sim = trial->action->net->sim;
	Event *event = trial->event;
	bool was_realistic = event->realistic;

	trial->choice = choice;
	simulation_note_failure(sim, simulation_attempt(sim, apply_choice, trial), false);
	if (trial->succeeded)
		note_applied(event->step.instance, choice->input);
	else
	{
		log_rewind(sim, event->log_length);
		event->realistic = was_realistic;
		sim->write_failed = true;
	}
	return trial->succeeded;
}

StepResult
change_take(PreparedAction *action, Event *event)
{
	Simulation *sim = action->net->sim;
	PreparedChange *change = prepared_change(action);
	ChangeTrial trial = {.action = action, .instance = event->step.instance, .event = event};
	StepResult result = STEP_REFUSED;

	if (event->step.time >= sim->until)
		return STEP_REFUSED;
	simulation_note_failure(sim, simulation_attempt(sim, find_old_rows, &trial), false);
	foreach_ptr (RowVersion, old, trial.old_rows)
	{
		Choice choice = {.old = old,
		                 .time = event->step.time,
		                 .input = inputs_for(action, old),
		                 .change = trial.instance,
		                 .sink = try_choice,
		                 .arg = &trial};

		if (choice_search(change->problem, &choice))
			result = STEP_REFUSED_NOW;
		if (trial.succeeded)
			break;
	}
	event->wrote = list_length(sim->log) > event->log_length;
	return trial.succeeded ? STEP_TAKEN : result;
}

static void
find_eligible_rows(void *arg)
{
	ChangeTrial *trial = arg;
	RowIndex *eligible = trial->action->change->eligible;

	overlay_require_known(trial->action->net->target->overlay, "A change rule");
	/* A row may fail the test only for want of its real values. */
	if (eligible)
		action_require_accuracy(trial->action, NULL);
	trial->old_rows = eligible ? row_index_all(eligible, trial->row_limit + 1) : list_make1(NULL);
}

static bool
add_option(const Choice *choice, void *arg)
{
	Options *options = arg;
	Transition *rule = options->action->transition;
	MemoryContext context = MemoryContextSwitchTo(options->context);
	Step *step = palloc(sizeof(Step));

	*step = (Step){literal_change(rule, choice->input), rule, choice->time > options->earliest,
	               choice->time};
	options->steps = lappend(options->steps, step);
	MemoryContextSwitchTo(context);
	return true;
}

/* Returns whether another time could make a difference. */
static bool
add_options_at(Options *options, const RowVersion *old, TimestampTz time)
{
	PreparedAction *action = options->action;
	Simulation *sim = action->net->sim;
	int draw_count = list_length(sim->draws);
	int count = list_length(options->steps);
	Choice choice = {.old = old,
	                 .time = time,
	                 .input = inputs_for(action, old),
	                 .sink = add_option,
	                 .arg = options};
	bool passes = time < sim->until && choice_search(action->change->problem, &choice);

	defaults_rewind(sim, draw_count);
	return passes && action->depends_on_clock &&
	       (action->stores_clock || list_length(options->steps) == count);
}

static void
add_options_on(Options *options, const RowVersion *old)
{
	PreparedAction *action = options->action;

	if (!add_options_at(options, old, options->earliest))
		return;

	Times times = later_times(action, inputs_for(action, old), options->earliest);

	for (int i = 0; i < times.count && add_options_at(options, old, times.at[i]); i++)
		CHECK_FOR_INTERRUPTS();
}

List *
change_options(PreparedAction *action, int row_limit, int sample_size)
{
	Simulation *sim = action->net->sim;
	Options options = {action, CurrentMemoryContext, simulation_clock(sim), NIL};
	ChangeTrial trial = {.action = action, .row_limit = row_limit};

	(void) prepared_change(action);
	simulation_note_failure(sim, simulation_attempt(sim, find_eligible_rows, &trial), false);
	foreach_ptr (RowVersion, old, simulation_sample(sim, trial.old_rows, row_limit, sample_size))
	{
		MemoryContextReset(sim->scratch);
		MemoryContextSwitchTo(sim->scratch);
		add_options_on(&options, old);
		MemoryContextSwitchTo(options.context);
	}
	return options.steps;
}
