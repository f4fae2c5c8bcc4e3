/* The search's rung: ground what the goals depend on, search it, and replay what is found. */
#include "postgres.h"

#include "decide/late.h"

#include "common/settings.h"

#include "decide/rungs/rungs.h"
#include "encode/variant.h"

/* With new instances, each row that matters brings many more, and counts for these as well. */
#define NEW_INSTANCE_SURCHARGE 49

typedef struct GroundAttempt
{
	Inquiry *inquiry;
	bool targeted;
	bool ran_too_deep;
	Grounded grounded;
} GroundAttempt;

typedef struct Replaying
{
	Inquiry *inquiry;
	const Grounded *grounded;
	int tries_left;
} Replaying;

/* A copy of a new instance in the plan at hand. */
typedef struct InstanceCopy
{
	GroundStep step;
	Instance *instance;
} InstanceCopy;

static Program *
build_grounding(void *arg)
{
	GroundAttempt *state = arg;
	Inquiry *inquiry = state->inquiry;
	Grounding *grounding = grounding_instances(inquiry->check->encoder, inquiry->goals,
	                                           inquiry->new_instances, state->targeted);

	grounding_emit(grounding);
	state->grounded.grounding = grounding;
	return &grounding->program;
}

static bool
load(Program *program pg_attribute_unused(), Evaluation *evaluation, void *arg)
{
	GroundAttempt *state = arg;

	evaluation->max_rounds = state->targeted ? MAX_DEMAND_ROUNDS : 0;
	evaluation->ran_too_deep = &state->ran_too_deep;
	foreach_ptr (InstanceSet, set, state->grounded.grounding->instance_sets)
		if (set->starter != NULL)
			evaluation->pinned_surcharge = NEW_INSTANCE_SURCHARGE;
	load_grounding(&state->grounded, evaluation);
	return false;
}

static void
ground(void *arg)
{
	GroundAttempt *state = arg;
	Inquiry *inquiry = state->inquiry;
	Preparation preparation = {.precision = inquiry->precision, .keep_invention = true};

	if (inquiry->new_instances == NEW_INSTANCES_BOUNDED)
		preparation.min_values = Min(mdbp_max_new_instances, 2);
	run_with_unused_values(inquiry->check, &preparation, build_grounding, load, state);
	inquiry->inexact = preparation.inexact;
	inquiry->refinable = preparation.refinable;
}

Grounded *
ground_question(Inquiry *inquiry)
{
	GroundAttempt *state = palloc0(sizeof(GroundAttempt));

	*state = (GroundAttempt){.inquiry = inquiry, .targeted = true};
	Doubt *doubt = attempt(ground, state);

	if (doubt != NULL && !state->ran_too_deep)
		(doubt->from_data ? give_up_on_expression : give_up)(doubt);
	state->targeted = false;
	if (doubt != NULL)
		ground(state);
	return &state->grounded;
}

static Instance *
new_instance(Simulation *sim, const LoadedInstance *member)
{
	const Net *net = member->set->encoded->net;

	for (int i = 0; i < net->desc->natts; i++)
		if (member->inputs[i] != NULL && member->inputs[i]->constisnull &&
		    TupleDescAttr(net->desc, i)->attnotnull)
			member->inputs[i] = NULL;
	return simulation_new_instance(sim, member->set->starter, member->inputs);
}

/* A plan mostly keeps to one copy for a while, so the latest are looked at first. */
static Instance *
instance_for(Simulation *sim, const LoadedInstance *member, const GroundStep *step, List **copies)
{
	if (member->set->starter == NULL)
		return member->id ? simulation_running_instance(sim, member->set->encoded->net, member->id)
		                  : NULL;
	for (int i = list_length(*copies) - 1; i >= 0 && step->label >= 0; i--)
	{
		const InstanceCopy *known = list_nth(*copies, i);

		if (known->step.instance == step->instance && known->step.copy == step->copy)
			return known->instance;
	}

	InstanceCopy *copy = palloc(sizeof(InstanceCopy));

	*copy = (InstanceCopy){*step, new_instance(sim, member)};
	*copies = lappend(*copies, copy);
	return copy->instance;
}

static bool
replay_plan(int goal pg_attribute_unused(), const GroundStep *steps, int count, void *arg)
{
	Replaying *replaying = arg;
	Inquiry *inquiry = replaying->inquiry;
	Simulation *sim = inquiry->check->sim;
	List *copies = NIL;
	int taken = 0;

	for (; taken < count; taken++)
	{
		const LoadedInstance *member =
			list_nth(replaying->grounded->instances, steps[taken].instance);
		Step step = {.instance = instance_for(sim, member, &steps[taken], &copies),
		             .transition = steps[taken].label < 0
		                               ? NULL
		                               : list_nth(member->set->encoded->net->transitions,
		                                          steps[taken].label)};

		if (step.instance == NULL || !simulation_step(sim, step))
			break;
	}
	if (taken > 0 && inquiry->question->judge(sim, inquiry->question->arg))
	{
		inquiry->finding = FOUND_WITNESS;
		return true;
	}
	simulation_rewind(sim, 0);
	return --replaying->tries_left <= 0;
}

static const char *
method_name(const Grounding *grounding, SearchMethod method)
{
	bool flooded = false;

	foreach_ptr (InstanceSet, set, grounding->instance_sets)
		flooded |= set->starter != NULL;
	if (grounding->new_instances == NEW_INSTANCES_BOUNDED)
		return "bounded search";
	if (method == SEARCH_SOLVER)
		return "clingo";
	if (method == SEARCH_CONFIGURATIONS)
		return "reachable configurations";
	return flooded ? "flooded greedy executions" : "greedy executions";
}

static bool
instances_can_be_told_apart(const Grounding *grounding)
{
	foreach_ptr (InstanceSet, set, grounding->instance_sets)
		if (set->starter == NULL && set->instances->rows != NULL &&
		    rowset_count(set->instances->rows) > 0 && !encoded_ids_are_unique(set->encoded))
			return false;
	return true;
}

static void
try_search(Inquiry *inquiry, NewInstances new_instances)
{
	inquiry->new_instances = new_instances;

	Grounded *grounded = ground_question(inquiry);
	Replaying replaying = {inquiry, grounded, mdbp_max_witnesses};
	SearchResult result = ground_search(grounded->ground, replay_plan, &replaying);

	inquiry->method = method_name(grounded->grounding, result.method);
	if (inquiry->finding == FOUND_WITNESS)
		return;
	if (!instances_can_be_told_apart(grounded->grounding))
		give_up(doubt_make("Give each instance an id of its own.",
		                   "Some instances share an id, or have none."));
	if (result.doubt != NULL && new_instances != NEW_INSTANCES_BOUNDED)
		give_up(result.doubt);
	if (result.reached == 0 && result.doubt == NULL)
		inquiry->finding = FOUND_NO_CANDIDATE;
}

/* Where no new instance can matter, an open model is as good as closed, and negation is exact. */
void
try_flooded_search(void *arg)
{
	Inquiry *inquiry = arg;
	bool floods = !variant_of(inquiry->check->encoder).closed &&
	              (inquiry->goal_reached || new_instances_matter(inquiry->check, inquiry->goals));

	try_search(inquiry, floods ? NEW_INSTANCES_FLOOD : NEW_INSTANCES_NONE);
}

void
try_bounded_search(void *arg)
{
	Inquiry *inquiry = arg;

	if (new_instances_matter(inquiry->check, inquiry->goals))
		try_search(inquiry, NEW_INSTANCES_BOUNDED);
}
