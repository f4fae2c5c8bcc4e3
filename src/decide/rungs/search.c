/* The search's rung: ground what the goals depend on, search it, and replay what is found. */
#include "postgres.h"

#include "common/settings.h"

#include "decide/rungs/rungs.h"

/* With new instances, each row that matters brings many more, and counts for these as well. */
#define NEWCOMER_SURCHARGE 49

typedef struct Grounding
{
	Inquiry *inquiry;
	bool targeted;
	bool ran_too_deep;
	Grounded grounded;
} Grounding;

typedef struct Replaying
{
	Inquiry *inquiry;
	const Grounded *grounded;
	int tries_left;
} Replaying;

/* A copy of a new instance in the plan at hand. */
typedef struct Understudy
{
	GroundStep step;
	Actor *actor;
} Understudy;

static Program *
build_system(void *arg)
{
	Grounding *grounding = arg;
	Inquiry *inquiry = grounding->inquiry;
	System *system = system_actors(inquiry->check->encoder, inquiry->goals, inquiry->newcomers,
	                               grounding->targeted);

	system_ground(system);
	grounding->grounded.system = system;
	return &system->program;
}

static bool
load(Program *program pg_attribute_unused(), Evaluation *evaluation, void *arg)
{
	Grounding *grounding = arg;

	evaluation->max_rounds = grounding->targeted ? MAX_DEMAND_ROUNDS : 0;
	evaluation->ran_too_deep = &grounding->ran_too_deep;
	foreach_ptr (Troupe, troupe, grounding->grounded.system->troupes)
		if (troupe->starter != NULL)
			evaluation->pinned_surcharge = NEWCOMER_SURCHARGE;
	load_system(&grounding->grounded, evaluation);
	return false;
}

static void
ground(void *arg)
{
	Grounding *grounding = arg;
	Inquiry *inquiry = grounding->inquiry;
	Preparation preparation = {.precision = inquiry->precision, .keep_invention = true};

	if (inquiry->newcomers == NEWCOMERS_BOUNDED)
		preparation.min_values = Min(mdbp_max_new_instances, 2);
	run_with_unused_values(inquiry->check, &preparation, build_system, load, grounding);
	inquiry->inexact = preparation.inexact;
	inquiry->refinable = preparation.refinable;
}

Grounded *
ground_question(Inquiry *inquiry)
{
	Grounding *grounding = palloc0(sizeof(Grounding));

	*grounding = (Grounding){.inquiry = inquiry, .targeted = true};
	Doubt *doubt = attempt(ground, grounding);

	if (doubt != NULL && !grounding->ran_too_deep)
		(doubt->from_data ? give_up_on_expression : give_up)(doubt);
	grounding->targeted = false;
	if (doubt != NULL)
		ground(grounding);
	return &grounding->grounded;
}

static Actor *
new_actor(World *world, const Castmember *member)
{
	const Net *net = member->troupe->frame->net;

	for (int i = 0; i < net->desc->natts; i++)
		if (member->inputs[i] != NULL && member->inputs[i]->constisnull &&
		    TupleDescAttr(net->desc, i)->attnotnull)
			member->inputs[i] = NULL;
	return world_new_actor(world, member->troupe->starter, member->inputs);
}

/* A plan mostly keeps to one copy for a while, so the latest are looked at first. */
static Actor *
actor_for(World *world, const Castmember *member, const GroundStep *step, List **understudies)
{
	if (member->troupe->starter == NULL)
		return member->id ? world_running_actor(world, member->troupe->frame->net, member->id)
		                  : NULL;
	for (int i = list_length(*understudies) - 1; i >= 0 && step->label >= 0; i--)
	{
		const Understudy *known = list_nth(*understudies, i);

		if (known->step.actor == step->actor && known->step.copy == step->copy)
			return known->actor;
	}

	Understudy *understudy = palloc(sizeof(Understudy));

	*understudy = (Understudy){*step, new_actor(world, member)};
	*understudies = lappend(*understudies, understudy);
	return understudy->actor;
}

static bool
replay_plan(int goal pg_attribute_unused(), const GroundStep *steps, int count, void *arg)
{
	Replaying *replaying = arg;
	Inquiry *inquiry = replaying->inquiry;
	World *world = inquiry->check->world;
	List *understudies = NIL;
	int taken = 0;

	for (; taken < count; taken++)
	{
		const Castmember *member = list_nth(replaying->grounded->actors, steps[taken].actor);
		Step step = {actor_for(world, member, &steps[taken], &understudies),
		             steps[taken].label < 0
		                 ? NULL
		                 : list_nth(member->troupe->frame->net->transitions, steps[taken].label)};

		if (step.actor == NULL || !world_step(world, step))
			break;
	}
	if (taken > 0 && inquiry->question->judge(world, inquiry->question->arg))
	{
		inquiry->finding = FOUND_WITNESS;
		return true;
	}
	world_rewind(world, 0);
	return --replaying->tries_left <= 0;
}

static const char *
method_name(const Inquiry *inquiry, const System *system, SearchMethod method)
{
	bool flooded = false;

	foreach_ptr (Troupe, troupe, system->troupes)
		flooded |= troupe->starter != NULL;
	if (inquiry->newcomers == NEWCOMERS_BOUNDED)
		return "bounded search";
	if (method == SEARCH_SOLVER)
		return "clingo";
	if (method == SEARCH_CONFIGURATIONS)
		return "reachable configurations";
	return flooded ? "flooded greedy executions" : "greedy executions";
}

static bool
instances_can_be_told_apart(const System *system)
{
	foreach_ptr (Troupe, troupe, system->troupes)
		if (troupe->starter == NULL && troupe->actors->rows != NULL &&
		    rowset_count(troupe->actors->rows) > 0 && !frame_ids_are_unique(troupe->frame))
			return false;
	return true;
}

void
try_search(void *arg)
{
	Inquiry *inquiry = arg;
	Grounded *grounded = ground_question(inquiry);
	Replaying replaying = {inquiry, grounded, mdbp_max_witnesses};
	SearchResult result = ground_search(grounded->ground, replay_plan, &replaying);

	inquiry->method = method_name(inquiry, grounded->system, result.method);
	if (inquiry->finding == FOUND_WITNESS)
		return;
	if (!instances_can_be_told_apart(grounded->system))
		give_up(doubt_make("Give each instance an id of its own.",
		                   "Some instances share an id, or have none."));
	if (result.doubt != NULL && inquiry->newcomers == NEWCOMERS_FLOOD)
		give_up(result.doubt);
	if (result.reached == 0 && result.doubt == NULL)
		inquiry->finding = FOUND_NO_CANDIDATE;
}
