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
typedef struct Action
{
	Reading *condition;
	List *inserts;
} Action;

typedef struct Trial
{
	Member *member;
	Action *action;
	MemoryContext rows_context;
	bool succeeded;
	bool error_is_sure; /* another plan, or another default, could not avoid it */
} Trial;

World *
world_create(Workspace *workspace, Model *model, List *transitions, Query *report,
             TimestampTz as_of, TimestampTz until)
{
	World *world = palloc0(sizeof(World));

	world->workspace = workspace;
	world->model = model;
	world->transitions = transitions;
	world->report_query = report;
	world->as_of = as_of;
	world->until = until;
	world->context =
		AllocSetContextCreate(CurrentMemoryContext, "mdbp world", ALLOCSET_DEFAULT_SIZES);
	world->scratch = AllocSetContextCreate(world->context, "mdbp step", ALLOCSET_DEFAULT_SIZES);
	return world;
}

static char *
subject_for(const char *part, Transition *transition)
{
	return psprintf("The %s of transition \"%s\"", part, transition->name);
}

static Action *
action_of(Roster *roster, Transition *transition)
{
	if (roster->actions[transition->number])
		return roster->actions[transition->number];

	World *world = roster->world;
	MemoryContext context = MemoryContextSwitchTo(world->context);
	Rules *rules = transition_rules(transition);
	Action *action = palloc0(sizeof(Action));

	if (rules->condition)
		action->condition =
			reading_make(world, rules->condition, subject_for("condition", transition));
	foreach_ptr (Write, write, rules->writes)
		action->inserts =
			lappend(action->inserts, insert_make(world, write, subject_for("write", transition)));
	MemoryContextSwitchTo(context);
	return roster->actions[transition->number] = action;
}

static ParamListInfo
input_of(Member *member)
{
	TupleDesc desc = member->actor.net->desc;
	ParamListInfo input = makeParamList(desc->natts);
	Row row = member_row(member);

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
	ParamListInfo input = input_of(trial->member);

	fidelity_require_instances(trial->member->roster);
	trial->error_is_sure = condition && condition->sources == NIL;
	if (condition && !condition_holds(condition, input))
		return;
	foreach_ptr (Insert, insert, trial->action->inserts)
	{
		trial->error_is_sure = insert_fails_surely(insert);
		if (!insert_run(insert, input, trial->rows_context))
			return;
	}
	trial->succeeded = true;
}

static void
undo_writes(World *world, Event *event)
{
	targets_rewind(world, event->row_count);
	defaults_rewind(world, event->draw_count);
	if (event->context)
		MemoryContextDelete(event->context);
}

static bool
try_rules(World *world, Event *event)
{
	Member *member = member_of(event->step.actor);
	Trial trial = {.member = member, .action = action_of(member->roster, event->step.transition)};

	if (!trial.action->condition && !trial.action->inserts && !member->roster->beneath)
		return true;
	if (trial.action->inserts != NIL)
		trial.rows_context = event->context =
			AllocSetContextCreate(world->context, "mdbp added rows", ALLOCSET_SMALL_SIZES);

	Doubt *doubt = world_attempt(world, run_rules, &trial);

	if (doubt && !doubt->from_data)
		world_note_doubt(world, doubt);
	else if (doubt && !trial.error_is_sure)
		world_note_gap(world, doubt);
	if (!trial.succeeded)
		undo_writes(world, event);
	return trial.succeeded;
}

static bool
is_legal(Member *member, Transition *transition)
{
	Roster *roster = member->roster;

	if (transition == NULL)
		return member_awaits_start(member) && !roster_id_use(roster, member->actor.id)->started;
	return member->place != NO_PLACE &&
	       list_member_ptr(roster->places[member->place].exits, transition) &&
	       roster_can_store(roster, transition->to);
}

static bool
try_step(World *world, Event *event)
{
	Member *member = member_of(event->step.actor);
	Transition *transition = event->step.transition;

	if (!is_legal(member, transition))
		return false;

	Doubt *hazard = hazard_of_step(member, transition);

	if (hazard)
	{
		world_note_doubt(world, hazard);
		return false;
	}
	return transition == NULL || try_rules(world, event);
}

bool
world_step(World *world, Step step)
{
	Event event = {.step = step,
	               .row_count = list_length(world->rows),
	               .draw_count = list_length(world->draws)};

	CHECK_FOR_INTERRUPTS();
	MemoryContextReset(world->scratch);

	MemoryContext context = MemoryContextSwitchTo(world->scratch);
	bool taken = try_step(world, &event);

	if (taken)
	{
		MemoryContextSwitchTo(world->context);
		world->events =
			lappend(world->events, memcpy(palloc(sizeof(Event)), &event, sizeof(Event)));
		member_advance(member_of(step.actor), llast(world->events));
	}
	MemoryContextSwitchTo(context);
	return taken;
}

List *
world_steps(World *world)
{
	List *steps = NIL;

	foreach_ptr (Event, event, world->events)
		steps = lappend(steps, memcpy(palloc(sizeof(Step)), &event->step, sizeof(Step)));
	return steps;
}

int
world_step_count(World *world)
{
	return list_length(world->events);
}

void
world_rewind(World *world, int step_count)
{
	while (list_length(world->events) > step_count)
	{
		Event *event = llast(world->events);

		member_retreat(member_of(event->step.actor));
		undo_writes(world, event);
		world->events = list_delete_last(world->events);
		pfree(event);
	}
}
