/*
 * Dropping superfluous steps, and needless waiting. Each removal is tried by replaying from where
 * it begins, as in delta debugging. An instance's steps mostly have to form a path, so what can go
 * is all of them from some point on, or a loop.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "common/compat.h"
#include "simulate/instance.h"
#include "witness/witness.h"

#define NONE (-1)

/* Up to this many steps, every removal is tried: also part of a tail, and several laps at once. */
#define SHORT_SCRIPT 64

typedef struct Shortening
{
	Simulation *sim;
	Judge judge;
	void *arg;
	Step *steps;
	int count;
	int *next;   /* the position of the same instance's next step */
	bool *first; /* whether the instance has no earlier step */
	int agreed;  /* the simulation's steps begin with so many of these */
} Shortening;

static void
link_steps(Shortening *script)
{
	int *later = palloc(sizeof(int) * script->sim->instance_count);

	for (int i = 0; i < script->count; i++)
		later[script->steps[i].instance->number] = NONE;
	for (int i = script->count - 1; i >= 0; i--)
	{
		int *position = &later[script->steps[i].instance->number];

		script->next[i] = *position;
		script->first[i] = true;
		if (*position != NONE)
			script->first[*position] = false;
		*position = i;
	}
	pfree(later);
}

/* Makes the steps that the simulation has taken the script. */
static void
adopt(Shortening *script)
{
	script->count = script->agreed = simulation_step_count(script->sim);
	foreach_ptr (Event, event, script->sim->events)
	{
		/* It keeps its time even if the step that waited for that time goes. */
		script->steps[foreach_current_index(event)] = event->step;
		script->steps[foreach_current_index(event)].waits = true;
	}
	link_steps(script);
}

static bool
adopt_if_accepted(Shortening *script)
{
	if (!script->judge(script->sim, script->arg))
		return false;
	adopt(script);
	return true;
}

/* Puts the simulation where it was after so many of the script's steps. */
static void
go_to(Shortening *script, int position)
{
	script->agreed = Min(script->agreed, position);
	simulation_rewind(script->sim, script->agreed);
	for (; script->agreed < position; script->agreed++)
		if (!simulation_step(script->sim, script->steps[script->agreed]))
			give_up(doubt_make(NULL, "An execution that was found could not be repeated."));
}

/* Drops the steps in a range, only those of one instance unless that is NULL, if the rest will do.
 */
static bool
try_without(Shortening *script, int from, int to, Instance *instance)
{
	go_to(script, from);
	for (int i = from + 1; i < script->count; i++)
	{
		if (i <= to && (instance == NULL || script->steps[i].instance == instance))
			continue;
		if (!simulation_step(script->sim, script->steps[i]))
			return false;
	}
	return adopt_if_accepted(script);
}

/* Pumping overshoots by up to a half. Ever longer cuts off the end undo that with few judgements.
 */
static void
trim_end(Shortening *script)
{
	for (int size = 1; size > 0 && size <= script->count;)
		if (try_without(script, script->count - size, script->count - 1, NULL))
			size = Min(2 * size, script->count);
		else
			size /= 2;
}

/* The first step, from one of the instance's on, by which it is back where the start began. */
static int
loop_end(Shortening *script, int start, int from)
{
	if (script->steps[start].transition == NULL)
		return NONE;
	for (int i = from; i != NONE; i = script->next[i])
		if (script->steps[i].transition->to == script->steps[start].transition->from)
			return i;
	return NONE;
}

/* Whether dropping this loop leaves what dropping the loop one step later, already tried, does. */
static bool
repeats_later_loop(Shortening *script, int start, int end)
{
	for (int i = start; i <= end; i++)
		if (script->next[i] != i + 1)
			return false;
	return script->steps[start].transition == script->steps[end + 1].transition &&
	       loop_end(script, start + 1, start + 1) == end + 1;
}

static bool
try_dropping_at(Shortening *script, int position)
{
	Instance *instance = script->steps[position].instance;
	bool is_short = script->count <= SHORT_SCRIPT;

	if ((is_short || script->first[position] || script->next[position] == NONE) &&
	    try_without(script, position, script->count - 1, instance))
		return true;

	/* Another step may have moved the instance, and then its own steps are no path. */
	if (is_short && script->next[position] != NONE &&
	    try_without(script, position, position, instance))
		return true;

	int end = loop_end(script, position, position);

	if (!is_short)
		return end != NONE && !repeats_later_loop(script, position, end) &&
		       try_without(script, position, end, instance);
	for (; end != NONE; end = loop_end(script, position, script->next[end]))
		if (try_without(script, position, end, instance))
			return true;
	return false;
}

static void
drop_steps(Shortening *script)
{
	/* Backwards, so that a step is tried after those that needed it. */
	for (bool dropped = true; dropped;)
	{
		dropped = false;
		for (int position = script->count - 1; position >= 0; position--)
		{
			CHECK_FOR_INTERRUPTS();
			dropped |= try_dropping_at(script, position);
		}
	}
}

/*
 * A change chooses its free values anew in each replay, and prefers to leave a column as it is. But
 * the witness shows them all, and with those values an earlier change of the row may be needless.
 */
static bool
fix_values_of_changes(Shortening *script)
{
	List *fixed = NIL;
	bool any_free = false;

	go_to(script, script->count);
	foreach_ptr (Step, step, simulation_steps(script->sim))
	{
		bool is_free = net_is_change_rule(step->instance->net) && !step->instance->is_literal;

		any_free |= is_free;
		fixed = lappend(fixed, is_free ? simulation_change_as_applied(script->sim, *step)
		                               : step->instance);
	}
	if (!any_free)
		return false;
	go_to(script, 0);
	foreach_ptr (Instance, instance, fixed)
	{
		Step step = script->steps[foreach_current_index(instance)];

		step.instance = instance;
		if (!simulation_step(script->sim, step))
			return false;
	}
	return adopt_if_accepted(script);
}

static bool
last_step_waited(Simulation *sim)
{
	return ((Event *) llast(sim->events))->step.waits;
}

/* Takes the steps from this one to the last as early as they can be, if that will do. */
static bool
try_without_waiting(Shortening *script, int position, int last)
{
	go_to(script, position);
	for (int i = position; i < script->count; i++)
	{
		Step step = script->steps[i];

		step.waits = i > last;
		if (!simulation_step(script->sim, step) ||
		    (i == position && simulation_clock(script->sim) >= step.time))
			return false;
	}
	return adopt_if_accepted(script);
}

static void
drop_waits(Shortening *script)
{
	for (int position = 0, tries = 0; position < script->count && tries < SHORT_SCRIPT; position++)
	{
		go_to(script, position + 1);
		if (!last_step_waited(script->sim))
			continue;
		tries++;
		if (!try_without_waiting(script, position, script->count - 1))
			(void) try_without_waiting(script, position, position);
	}
}

void
witness_minimize(Simulation *sim, Judge judge, void *arg)
{
	int count = simulation_step_count(sim);
	Shortening script = {.sim = sim,
	                     .judge = judge,
	                     .arg = arg,
	                     .steps = palloc(sizeof(Step) * count),
	                     .next = palloc(sizeof(int) * count),
	                     .first = palloc(sizeof(bool) * count)};

	adopt(&script);
	trim_end(&script);
	drop_steps(&script);
	if (script.count > 1 && script.count <= SHORT_SCRIPT && fix_values_of_changes(&script))
		drop_steps(&script);
	drop_waits(&script);
	go_to(&script, script.count);
}
