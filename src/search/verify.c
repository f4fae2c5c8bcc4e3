/*
 * Runs plans on the whole system, and shortens them by trial. Gates are evaluated on demand and
 * nothing is cleared between runs, so a run's time does not depend on the size of the system.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "search/plan.h"

/* Shortening a plan may take this many times the work of running it, and a little more. */
#define TRIAL_FACTOR 24
#define TRIAL_MINIMUM 5000

struct Verifier
{
	const System *system;
	int64 now; /* advances with each run, and each write that adds a fact */
	int64 run_start;
	int64 work;
	int64 *stamps; /* by node: when its value was set */
	bool *values;
	int *cursor;         /* by gate: the input to try first, which is the one that last failed */
	Ints stack;          /* pairs (gate, inputs found true) */
	Ints fresh;          /* facts of the running write */
	int *instance_spots; /* NONE at the start */
	Ints copy_spots;
	Ints taken;
};

Verifier *
verifier_make(const System *whole)
{
	Verifier *verifier = palloc(sizeof(Verifier));

	*verifier = (Verifier){.system = whole,
	                       .stamps = zeroed_array(int64, whole->nnodes),
	                       .values = zeroed_array(bool, whole->nnodes),
	                       .cursor = zeroed_array(int, whole->nnodes),
	                       .stack = ints_make(0),
	                       .fresh = ints_make(0),
	                       .instance_spots = ints_none(whole->ninstances),
	                       .copy_spots = ints_make(0),
	                       .taken = ints_make(0)};
	return verifier;
}

/* Whether values has the node's present value. A gate keeps a value that it cannot lose. */
static bool
is_known(Verifier *verifier, int node)
{
	bool of_this_run = verifier->stamps[node] >= verifier->run_start;

	if (node <= verifier->system->nfacts)
	{
		verifier->values[node] = of_this_run || node == NODE(ALWAYS);
		return true;
	}

	int held = verifier->values[node] ? LITERAL(node) : NEGATED(LITERAL(node));

	return verifier->stamps[node] == verifier->now ||
	       (of_this_run && !verifier->system->can_fall[held]);
}

static void
push_gate(Verifier *verifier, int gate)
{
	ints_push(&verifier->stack, gate);
	ints_push(&verifier->stack, 0);
}

static bool
holds(Verifier *verifier, int literal)
{
	Ints *stack = &verifier->stack;

	verifier->work++;
	if (!is_known(verifier, NODE(literal)))
		push_gate(verifier, NODE(literal));
	while (stack->count > 0)
	{
		int gate = stack->items[stack->count - 2];
		int width = gate_width(verifier->system, gate);
		int input = gate_inputs(verifier->system, gate)[verifier->cursor[gate]];

		CHECK_FOR_INTERRUPTS();
		verifier->work++;
		if (!is_known(verifier, NODE(input)))
			push_gate(verifier, NODE(input));
		else if (literal_holds(verifier->values, input) && ++stack->items[stack->count - 1] < width)
			verifier->cursor[gate] = (verifier->cursor[gate] + 1) % width;
		else
		{
			verifier->values[gate] = literal_holds(verifier->values, input);
			verifier->stamps[gate] = verifier->now;
			stack->count -= 2;
		}
	}
	return literal_holds(verifier->values, literal);
}

static void
run_writes(Verifier *verifier, const Move *move)
{
	const Effect *effects = verifier->system->effects;

	for (int e = move->first_effect; e < move->end_effect;)
	{
		for (int write = effects[e].write; e < move->end_effect && effects[e].write == write; e++)
			if (!holds(verifier, LITERAL(effects[e].fact)) && holds(verifier, effects[e].condition))
				ints_push(&verifier->fresh, effects[e].fact);
		if (verifier->fresh.count > 0)
			verifier->now++;
		while (verifier->fresh.count > 0)
			verifier->stamps[ints_pop(&verifier->fresh)] = verifier->now;
	}
}

static int *
spot_of(Verifier *verifier, const Move *move, int copy)
{
	if (verifier->system->instances[move->instance].kind == INSTANCE_RUNNING)
		return &verifier->instance_spots[move->instance];
	while (verifier->copy_spots.count <= copy)
		ints_push(&verifier->copy_spots, NONE);
	return &verifier->copy_spots.items[copy];
}

static void
try_step(Verifier *verifier, const int *step)
{
	const Move *move = &verifier->system->moves[step[0]];
	int *spot = spot_of(verifier, move, step[1]);

	verifier->work++;
	if (move->from != (*spot == NONE ? verifier->system->instances[move->instance].start : *spot) ||
	    !holds(verifier, move->condition))
		return;
	*spot = move->to;
	run_writes(verifier, move);
	ints_append(&verifier->taken, step, 2);
}

/*
 * Runs the plan without the steps in [gap, gap_end), and without any that then cannot be taken,
 * which removes whole loops. If the literal holds at the end, the steps taken become the plan.
 */
static bool
run(Verifier *verifier, Ints *plan, int gap, int gap_end, int literal)
{
	Ints *taken = &verifier->taken;

	verifier->run_start = ++verifier->now;
	taken->count = 0;
	for (int step = 0; step < plan->count / 2; step++)
	{
		CHECK_FOR_INTERRUPTS();
		if (step < gap || step >= gap_end)
			try_step(verifier, &plan->items[2 * step]);
	}
	for (int i = 0; i < taken->count; i += 2)
		*spot_of(verifier, &verifier->system->moves[taken->items[i]], taken->items[i + 1]) = NONE;
	if (!holds(verifier, literal))
		return false;
	plan->count = 0;
	ints_append(plan, taken->items, taken->count);
	return true;
}

/* Tries to leave out each run of so many steps, from the end. True if the plan got shorter. */
static bool
drop_runs(Verifier *verifier, Ints *plan, int length, int literal, int64 max_work)
{
	int before = plan->count;

	for (int end = plan->count / 2; end > 0 && verifier->work < max_work;)
	{
		(void) run(verifier, plan, end - length, end, literal);
		end = Min(end - length, plan->count / 2);
	}
	return plan->count < before;
}

bool
verifier_accept(Verifier *verifier, Ints *plan, int literal)
{
	int given = plan->count;

	verifier->work = 0;
	if (!run(verifier, plan, 0, 0, literal) || plan->count != given)
		return false;

	int64 max_work = TRIAL_FACTOR * verifier->work + TRIAL_MINIMUM;

	for (int length = plan->count / 4; length > 1; length /= 2)
		(void) drop_runs(verifier, plan, length, literal, max_work);
	while (drop_runs(verifier, plan, 1, literal, max_work))
		;
	return true;
}
