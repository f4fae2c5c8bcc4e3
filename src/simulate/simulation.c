/* Taking steps and taking them back. */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "common/compat.h"
#include "simulate/fidelity.h"
#include "simulate/hazard.h"
#include "simulate/insert.h"
#include "simulate/target.h"

/* A transition's rules, ready to run. */
typedef struct PreparedAction
{
	Reading *condition;
	List *inserts;
} PreparedAction;

typedef struct Trial
{
	TrackedInstance *tracked;
	PreparedAction *action;
	MemoryContext rows_context;
	bool succeeded;
	bool error_is_sure; /* another plan, or another default, could not avoid it */
} Trial;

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

static char *
subject_for(const char *part, Transition *transition)
{
	return psprintf("The %s of transition \"%s\"", part, transition->name);
}

static PreparedAction *
action_of(Marking *marking, Transition *transition)
{
	if (marking->actions[transition->number])
		return marking->actions[transition->number];

	Simulation *sim = marking->sim;
	MemoryContext context = MemoryContextSwitchTo(sim->context);
	Action *action = transition_action(transition);
	PreparedAction *prepared = palloc0(sizeof(PreparedAction));

	if (action->condition)
		prepared->condition =
			reading_make(sim, action->condition, subject_for("condition", transition));
	foreach_ptr (Write, write, action->writes)
		prepared->inserts =
			lappend(prepared->inserts, insert_make(sim, write, subject_for("write", transition)));
	MemoryContextSwitchTo(context);
	return marking->actions[transition->number] = prepared;
}

static ParamListInfo
input_of(TrackedInstance *tracked)
{
	TupleDesc desc = tracked->instance.net->desc;
	ParamListInfo input = makeParamList(desc->natts);
	Row row = tracked_row(tracked);

	for (int i = 0; i < desc->natts; i++)
		input->params[i] =
			(ParamExternData){row.values[i], row.nulls[i], 0, TupleDescAttr(desc, i)->atttypid};
	return input;
}

static bool
note_truth(TupleTableSlot *row, void *holds)
{
	*(bool *) holds = !row->tts_isnull[0] && DatumGetBool(row->tts_values[0]);
	return false;
}

static bool
condition_holds(Reading *condition, ParamListInfo input)
{
	bool holds = false;

	reading_prepare(condition);
	statement_run(condition->plan.statement, input, note_truth, &holds);
	return holds;
}

static void
run_rules(void *arg)
{
	Trial *trial = arg;
	Reading *condition = trial->action->condition;
	ParamListInfo input = input_of(trial->tracked);

	fidelity_require_instances(trial->tracked->marking);
	trial->error_is_sure = condition && condition->sources == NIL;
	if (condition && !condition_holds(condition, input))
		return;
	foreach_ptr (SimulatedInsert, insert, trial->action->inserts)
	{
		trial->error_is_sure = insert_fails_surely(insert);
		if (!insert_run(insert, input, trial->rows_context))
			return;
	}
	trial->succeeded = true;
}

static void
undo_writes(Simulation *sim, Event *event)
{
	targets_rewind(sim, event->row_count);
	defaults_rewind(sim, event->draw_count);
	if (event->context)
		MemoryContextDelete(event->context);
}

static bool
try_rules(Simulation *sim, Event *event)
{
	TrackedInstance *tracked = tracked_of(event->step.instance);
	Trial trial = {.tracked = tracked,
	               .action = action_of(tracked->marking, event->step.transition)};

	if (!trial.action->condition && !trial.action->inserts && !tracked->marking->beneath)
		return true;
	if (trial.action->inserts != NIL)
		trial.rows_context = event->context =
			AllocSetContextCreate(sim->context, "mdbp added rows", ALLOCSET_SMALL_SIZES);

	Doubt *doubt = simulation_attempt(sim, run_rules, &trial);

	if (doubt && !doubt->from_data)
		simulation_note_doubt(sim, doubt);
	else if (doubt && !trial.error_is_sure)
		simulation_note_gap(sim, doubt);
	if (!trial.succeeded)
		undo_writes(sim, event);
	return trial.succeeded;
}

static bool
is_legal(TrackedInstance *tracked, Transition *transition)
{
	Marking *marking = tracked->marking;

	if (transition == NULL)
		return tracked_awaits_start(tracked) &&
		       !marking_id_use(marking, tracked->instance.id)->started;
	return tracked->place != NO_PLACE &&
	       list_member_ptr(marking->places[tracked->place].exits, transition) &&
	       marking_can_store(marking, transition->to);
}

static bool
try_step(Simulation *sim, Event *event)
{
	TrackedInstance *tracked = tracked_of(event->step.instance);
	Transition *transition = event->step.transition;

	if (!is_legal(tracked, transition))
		return false;

	Doubt *hazard = hazard_of_step(tracked, transition);

	if (hazard)
	{
		simulation_note_doubt(sim, hazard);
		return false;
	}
	return transition == NULL || try_rules(sim, event);
}

bool
simulation_step(Simulation *sim, Step step)
{
	Event event = {
		.step = step, .row_count = list_length(sim->rows), .draw_count = list_length(sim->draws)};

	CHECK_FOR_INTERRUPTS();
	MemoryContextReset(sim->scratch);

	MemoryContext context = MemoryContextSwitchTo(sim->scratch);
	bool taken = try_step(sim, &event);

	if (taken)
	{
		MemoryContextSwitchTo(sim->context);
		sim->events = lappend(sim->events, memcpy(palloc(sizeof(Event)), &event, sizeof(Event)));
		tracked_advance(tracked_of(step.instance), llast(sim->events));
	}
	MemoryContextSwitchTo(context);
	return taken;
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

		tracked_retreat(tracked_of(event->step.instance));
		undo_writes(sim, event);
		sim->events = list_delete_last(sim->events);
		pfree(event);
	}
}
