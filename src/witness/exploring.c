/*
 * Explicit-state exploration: a breadth-first search through the states that the data can reach, by
 * any instance and any use of a change rule. A state is known by the fingerprint of its changed
 * rows, and is restored by replaying the steps that led to it.
 *
 * Time is not part of a state. Since a step can wait, the same rows at an earlier time can do all
 * that they can at a later one, so a state is visited again only if it is reached earlier.
 */
#include "postgres.h"

#include "executor/instrument.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "common/compat.h"
#include "common/settings.h"
#include "simulate/change.h"
#include "simulate/clock.h"
#include "simulate/log.h"
#include "simulate/report.h"
#include "witness/witness.h"

/*
 * Work is counted in attempts (to take a step, test a value or run the report) and in blocks read,
 * which take about as long. Each step of the budget pays for this much.
 */
#define WORK_PER_STEP 60

/* A model that cannot be proved by exploring gets this part of the budget to show a witness. */
#define SHARE_WITHOUT_PROOF 4

/* It then also pays this much more for the report's blocks, so as to give up soon on big tables. */
#define REPORT_SURCHARGE 3

/* A step costs more for the changed rows that it may scan, and a judge for its own planning. */
#define ROWS_PER_UNIT 8
#define UNITS_PER_JUDGEMENT 20

/* Beyond so many instances of a net, or rows for a rule, a few are a sample of them. */
#define MAX_ROWS 400
#define SAMPLED_ROWS 8

typedef struct ExploredState
{
	struct ExploredState *parent; /* NULL for the one in which the search began */
	Step step;
	int depth;
	int starts; /* of new instances, on the way to it */
} ExploredState;

typedef struct VisitedState
{
	Fingerprint rows;
	TimestampTz time; /* the earliest at which they were reached */
} VisitedState;

typedef struct Explorer
{
	Simulation *sim;
	List *suggested; /* Instance */
	Judge judge;
	void *arg;
	MemoryContext judge_context; /* the caller's, since a judge may keep what it makes */
	List *nets;                  /* all of whose instances may step */

	MemoryContext context;
	int origin;     /* the number of steps before the search */
	List *path;     /* the States after each of the simulation's later steps */
	List *frontier; /* ExploredState */
	int expanded;   /* how many at the front of that */
	HTAB *visits;
	HTAB *judged;

	int64 budget;
	int64 extra_work; /* beyond attempts and blocks */
} Explorer;

static int64
blocks_read(void)
{
	return pgBufferUsage.shared_blks_hit + pgBufferUsage.shared_blks_read +
	       pgBufferUsage.local_blks_hit + pgBufferUsage.local_blks_read;
}

static int64
work_done(const Explorer *explorer)
{
	return explorer->sim->attempt_count + explorer->extra_work + blocks_read();
}

static int64
work_left(const Explorer *explorer)
{
	return explorer->budget / (explorer->sim->gap ? SHARE_WITHOUT_PROOF : 1) - work_done(explorer);
}

/* The judge is asked once about all states that the report sees alike. */
static bool
is_accepted(Explorer *explorer)
{
	Simulation *sim = explorer->sim;

	/* Whatever the judge looks at, a state in which the report is unknown is not refuted. */
	(void) report_is_faithful(sim);
	if (!fingerprint_is_new(explorer->judged, reading_fingerprint(report_reading(sim))))
		return false;
	int64 blocks = blocks_read();

	MemoryContext context = MemoryContextSwitchTo(explorer->judge_context);
	bool accepted = explorer->judge(sim, explorer->arg);

	MemoryContextSwitchTo(context);
	explorer->extra_work +=
		UNITS_PER_JUDGEMENT + (sim->gap ? REPORT_SURCHARGE * (blocks_read() - blocks) : 0);
	return accepted;
}

static bool
is_new_state(Explorer *explorer)
{
	Fingerprint rows = log_fingerprint(explorer->sim);
	TimestampTz time = simulation_clock(explorer->sim);
	bool found;
	VisitedState *visit = hash_search(explorer->visits, &rows, HASH_ENTER, &found);

	if (found && visit->time <= time)
		return false;
	visit->time = time;
	return true;
}

static void
add_state(Explorer *explorer, ExploredState *parent, Step step)
{
	MemoryContext context = MemoryContextSwitchTo(explorer->context);
	ExploredState *state = palloc(sizeof(ExploredState));

	*state = (ExploredState){parent, step, parent->depth + 1,
	                         parent->starts + (step.transition == NULL)};
	explorer->frontier = lappend(explorer->frontier, state);
	MemoryContextSwitchTo(context);
}

static void
repeat_step(Simulation *sim, Step step)
{
	if (!simulation_step(sim, step))
		give_up(doubt_make(NULL, "An execution that was found could not be repeated."));
}

/* Goes back to the last state that the present path shares with the way to this one. */
static void
go_to(Explorer *explorer, ExploredState *state)
{
	MemoryContext context = MemoryContextSwitchTo(explorer->context);
	List *way = NIL;

	for (; state->parent && (state->depth > list_length(explorer->path) ||
	                         list_nth(explorer->path, state->depth - 1) != state);
	     state = state->parent)
		way = lappend(way, state);
	explorer->path = list_truncate(explorer->path, state->depth);
	simulation_rewind(explorer->sim, explorer->origin + state->depth);
	for (; way != NIL; way = list_delete_last(way))
	{
		repeat_step(explorer->sim, ((ExploredState *) llast(way))->step);
		explorer->path = lappend(explorer->path, llast(way));
	}
	MemoryContextSwitchTo(context);
}

typedef enum Progress
{
	STEP_FAILED,
	STEP_EXPLORED,
	STEP_ACCEPTED /* and the simulation is left there */
} Progress;

/* Sets the step's time to that at which it was taken. */
static Progress
try_step(Explorer *explorer, ExploredState *state, Step *step)
{
	Simulation *sim = explorer->sim;

	explorer->extra_work += list_length(sim->log) / ROWS_PER_UNIT;
	if (work_left(explorer) <= 0 || !simulation_step(sim, *step))
		return STEP_FAILED;

	Step taken = ((Event *) llast(sim->events))->step;
	bool is_new = is_new_state(explorer);
	bool accepted = is_accepted(explorer);

	simulation_rewind(sim, explorer->origin + state->depth);
	step->time = taken.time;
	if ((is_new || accepted) && taken.instance->is_literal)
		taken.instance = change_keep(sim, taken.instance);
	if (accepted)
		repeat_step(sim, taken);
	else if (is_new)
		add_state(explorer, state, taken);
	return accepted ? STEP_ACCEPTED : STEP_EXPLORED;
}

static void
note_sampled_times(Simulation *sim, const PreparedAction *action)
{
	if (action->depends_on_clock)
		simulation_note_gap(
			sim, doubt_make(NULL, "Not every time can be tried for %s, which depends on the clock.",
		                    transition_label(action->transition)));
}

static bool
try_transition(Explorer *explorer, ExploredState *state, Step step)
{
	Simulation *sim = explorer->sim;
	PreparedAction *action = action_of(sim, step.transition);

	note_sampled_times(sim, action);

	Progress progress = try_step(explorer, state, &step);

	if (progress != STEP_EXPLORED || !action->stores_clock)
		return progress == STEP_ACCEPTED;

	Times times = step_later_times(sim, step, step.time);

	for (int i = 0; i < times.count && progress == STEP_EXPLORED; i++)
	{
		if (times.at[i] <= step.time)
			continue;
		step.waits = true;
		step.time = times.at[i];
		progress = try_step(explorer, state, &step);
	}
	return progress == STEP_ACCEPTED;
}

static bool
try_instance(Explorer *explorer, ExploredState *state, Instance *instance)
{
	Simulation *sim = explorer->sim;

	if (instance_awaits_start(instance))
		return state->starts < mdbp_max_new_instances &&
		       try_step(explorer, state, &(Step){.instance = instance}) == STEP_ACCEPTED;

	int place = instance_place(sim, instance);

	foreach_ptr (Transition, transition,
	             place == NO_PLACE ? NIL : simulated_net(sim, instance->net)->places[place].exits)
		if (try_transition(explorer, state, (Step){.instance = instance, .transition = transition}))
			return true;
	return false;
}

static bool
try_rule(Explorer *explorer, ExploredState *state, Transition *rule)
{
	PreparedAction *action = action_of(explorer->sim, rule);

	note_sampled_times(explorer->sim, action);
	foreach_ptr (Step, step, change_options(action, MAX_ROWS, SAMPLED_ROWS))
		if (try_step(explorer, state, step) == STEP_ACCEPTED)
			return true;
	return false;
}

/* Whether a step from the state is accepted. */
static bool
expand(Explorer *explorer, ExploredState *state)
{
	Simulation *sim = explorer->sim;
	List *instances = list_copy(explorer->suggested);

	go_to(explorer, state);
	foreach_ptr (Net, net, explorer->nets)
		if (!net_is_change_rule(net))
			instances = list_concat_unique_ptr(
				instances, net_movable_instances(simulated_net(sim, net), MAX_ROWS, SAMPLED_ROWS));
	foreach_ptr (Instance, instance, instances)
		if (work_left(explorer) > 0 && try_instance(explorer, state, instance))
			return true;
	foreach_ptr (Net, net, explorer->nets)
		if (net_is_change_rule(net) && work_left(explorer) > 0 &&
		    try_rule(explorer, state, linitial(net->transitions)))
			return true;
	return false;
}

/* The last part of the budget goes depth-first, for a witness that is long but hard to miss. */
static ExploredState *
next_state(Explorer *explorer)
{
	if (work_left(explorer) > work_done(explorer) / 3)
		return list_nth(explorer->frontier, explorer->expanded++);

	ExploredState *deepest = llast(explorer->frontier);

	explorer->frontier = list_delete_last(explorer->frontier);
	return deepest;
}

static bool
search(Explorer *explorer)
{
	MemoryContext scratch =
		AllocSetContextCreate(explorer->context, "mdbp state", ALLOCSET_DEFAULT_SIZES);
	bool accepted = is_new_state(explorer) && is_accepted(explorer);

	explorer->frontier = list_make1(palloc0(sizeof(ExploredState)));
	while (!accepted && explorer->expanded < list_length(explorer->frontier) &&
	       work_left(explorer) > 0)
	{
		ExploredState *state = next_state(explorer);

		CHECK_FOR_INTERRUPTS();
		MemoryContextSwitchTo(scratch);
		accepted = expand(explorer, state);
		MemoryContextSwitchTo(explorer->context);
		MemoryContextReset(scratch);
	}
	return accepted;
}

static Exploration
explore(Simulation *sim, List *suggested, List *transitions, int max_steps, Judge judge, void *arg)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "mdbp exploring", ALLOCSET_DEFAULT_SIZES);
	Explorer explorer = {.sim = sim,
	                     .suggested = suggested,
	                     .judge = judge,
	                     .arg = arg,
	                     .judge_context = MemoryContextSwitchTo(context),
	                     .context = context,
	                     .origin = simulation_step_count(sim),
	                     .budget = (int64) max_steps * WORK_PER_STEP};

	explorer.visits = fingerprint_table(sizeof(VisitedState));
	explorer.judged = fingerprint_table(sizeof(Fingerprint));
	explorer.extra_work = -work_done(&explorer);
	foreach_ptr (Transition, transition, transitions)
		explorer.nets = list_append_unique_ptr(explorer.nets, transition->process->net);
	if (explorer.origin == 0)
		sim->gap = sim->doubt = NULL;

	bool accepted = search(&explorer);
	bool ran_out = work_left(&explorer) <= 0;

	elog(DEBUG1, "mdbp: explored %ld states with work " INT64_FORMAT,
	     hash_get_num_entries(explorer.visits), work_done(&explorer));
	MemoryContextSwitchTo(explorer.judge_context);
	MemoryContextDelete(context);
	if (accepted)
		return EXPLORED_FOUND;
	simulation_rewind(sim, explorer.origin);
	if (ran_out && sim->gap == NULL)
		simulation_note_gap(sim, doubt_over_states());
	return sim->gap || sim->enforces_references ? EXPLORED_SOME : EXPLORED_ALL;
}

Exploration
witness_by_exploring(Simulation *sim, List *suggested, int max_steps, Judge judge, void *arg)
{
	return explore(sim, suggested, sim->transitions, max_steps, judge, arg);
}

Exploration
witness_among(Simulation *sim, List *instances, int max_steps, Judge judge, void *arg)
{
	return explore(sim, instances, NIL, max_steps, judge, arg);
}
