/* Turns the records of a ground system into a System with exactly the same executions. */
#include "postgres.h"

#include "miscadmin.h"

#include "search/ground_records.h"
#include "search/system.h"

#define IN_PROGRESS (-2)

typedef struct Compiler
{
	const Ground *ground;
	System *system;
	Chains clauses; /* by gate */
	Chains moves;   /* by instance */
	Chains effects; /* by move */
	int *compiled;  /* by ground node: its literal, NONE or IN_PROGRESS */

	/* Work space. */
	Ints outer;
	Ints inner;
	Ints places;
} Compiler;

static int
translate(const Compiler *compiler, int literal)
{
	return literal >= 0 ? compiler->compiled[literal] : NEGATED(compiler->compiled[-literal]);
}

/* A gate is false if each of its clauses is. */
static int
compile_gate(Compiler *compiler, int gate)
{
	const Ground *ground = compiler->ground;
	Ints *failures = &compiler->outer;
	Ints *inputs = &compiler->inner;

	failures->count = 0;
	for (int c = compiler->clauses.first[gate]; c != NONE; c = compiler->clauses.next[c])
	{
		const ClauseRecord *clause = &RECORDS(ClauseRecord, ground->clauses)[c];

		CHECK_FOR_INTERRUPTS();
		inputs->count = 0;
		for (int i = 0; i < clause->count; i++)
			ints_push(inputs, translate(compiler, ground->literals.items[clause->first + i]));
		ints_push(failures,
		          NEGATED(system_conjoin(compiler->system, inputs->items, inputs->count)));
	}
	return NEGATED(system_conjoin(compiler->system, failures->items, failures->count));
}

static void
push_uncompiled_inputs(const Compiler *compiler, int gate, Ints *stack)
{
	for (int c = compiler->clauses.first[gate]; c != NONE; c = compiler->clauses.next[c])
	{
		const ClauseRecord *clause = &RECORDS(ClauseRecord, compiler->ground->clauses)[c];

		for (int i = 0; i < clause->count; i++)
		{
			int node = abs(compiler->ground->literals.items[clause->first + i]);

			if (compiler->compiled[node] == IN_PROGRESS)
				elog(ERROR, "ground gate %d depends on itself", node);
			if (compiler->compiled[node] == NONE)
				ints_push(stack, node);
		}
	}
}

/* Compiles each gate after its inputs. */
static void
compile_nodes(Compiler *compiler)
{
	const Ints *facts = &compiler->ground->facts;
	Ints stack = ints_make(0);

	compiler->compiled = ints_none(facts->count);
	compiler->compiled[GROUND_ALWAYS] = ALWAYS;
	for (int node = 1; node < facts->count; node++)
		if (facts->items[node] != 0)
			compiler->compiled[node] = LITERAL(facts->items[node]);
	for (int node = 1; node < facts->count; node++)
		for (ints_push(&stack, node); stack.count > 0;)
		{
			int top = stack.items[stack.count - 1];

			CHECK_FOR_INTERRUPTS();
			if (compiler->compiled[top] == NONE)
			{
				compiler->compiled[top] = IN_PROGRESS;
				push_uncompiled_inputs(compiler, top, &stack);
				continue;
			}
			if (compiler->compiled[top] == IN_PROGRESS)
				compiler->compiled[top] = compile_gate(compiler, top);
			stack.count--;
		}
}

static int
compare_pairs(int a1, int a2, int b1, int b2)
{
	return a1 != b1 ? (a1 > b1) - (a1 < b1) : (a2 > b2) - (a2 < b2);
}

/* The second keys only make identical instances come out identical. */
static int
compare_moves(const void *a, const void *b, void *records)
{
	const MoveRecord *x = (const MoveRecord *) records + *(const int *) a;
	const MoveRecord *y = (const MoveRecord *) records + *(const int *) b;

	return compare_pairs(x->from, x->label, y->from, y->label);
}

static int
compare_effects(const void *a, const void *b, void *records)
{
	const EffectRecord *x = (const EffectRecord *) records + *(const int *) a;
	const EffectRecord *y = (const EffectRecord *) records + *(const int *) b;

	return compare_pairs(x->write, x->fact, y->write, y->fact);
}

static void
sort_chain(const Chains *chains, int key, qsort_arg_comparator compare, const Ints *records,
           Ints *sorted)
{
	sorted->count = 0;
	for (int i = chains->first[key]; i != NONE; i = chains->next[i])
		ints_push(sorted, i);
	if (sorted->count > 1)
		qsort_interruptible(sorted->items, sorted->count, sizeof(int), compare, records->items);
}

static void
compile_effects(Compiler *compiler, int move)
{
	const EffectRecord *records = RECORDS(EffectRecord, compiler->ground->effects);
	Ints *effects = &compiler->inner;

	sort_chain(&compiler->effects, move, compare_effects, &compiler->ground->effects, effects);
	for (int i = 0; i < effects->count; i++)
	{
		const EffectRecord *effect = &records[effects->items[i]];

		system_add_effect(
			compiler->system, i > 0 && records[effects->items[i - 1]].write == effect->write,
			translate(compiler, effect->condition), NODE(compiler->compiled[effect->fact]));
	}
}

/* The places are those with a way out, ascending. */
static int
spot_of(const GroundInstance *instance, const Ints *places, int place)
{
	for (int low = 0, high = places->count; low < high;)
	{
		int middle = (low + high) / 2;

		if (places->items[middle] == place)
			return instance->first_spot + middle;
		if (places->items[middle] < place)
			low = middle + 1;
		else
			high = middle;
	}
	return instance->last_spot;
}

static void
compile_instance(Compiler *compiler, int number)
{
	const InstanceRecord *record = &RECORDS(InstanceRecord, compiler->ground->instances)[number];
	const MoveRecord *records = RECORDS(MoveRecord, compiler->ground->moves);
	Ints *moves = &compiler->outer;
	Ints *places = &compiler->places;

	sort_chain(&compiler->moves, number, compare_moves, &compiler->ground->moves, moves);
	places->count = 0;
	for (int i = 0; i < moves->count; i++)
		if (i == 0 || records[moves->items[i]].from != places->items[places->count - 1])
			ints_push(places, records[moves->items[i]].from);

	GroundInstance *instance = system_add_instance(compiler->system, record->kind, places->count);

	instance->start = spot_of(instance, places, record->place);
	for (int i = 0; i < moves->count; i++)
	{
		const MoveRecord *move = &records[moves->items[i]];

		CHECK_FOR_INTERRUPTS();
		system_add_move(compiler->system, spot_of(instance, places, move->from),
		                spot_of(instance, places, move->to), translate(compiler, move->condition),
		                move->label);
		compile_effects(compiler, moves->items[i]);
	}
}

System *
system_compile(const Ground *ground)
{
	int nclauses = RECORD_COUNT(ClauseRecord, ground->clauses);
	int ninstances = RECORD_COUNT(InstanceRecord, ground->instances);
	int nmoves = RECORD_COUNT(MoveRecord, ground->moves);
	int neffects = RECORD_COUNT(EffectRecord, ground->effects);
	System *system =
		system_make(ground->nfacts, nclauses, ninstances, nmoves, neffects, ground->goals.count);
	Compiler compiler = {
		.ground = ground,
		.system = system,
		.clauses = chains_index(ground->facts.count, &RECORDS(ClauseRecord, ground->clauses)->gate,
	                            sizeof(ClauseRecord), nclauses),
		.moves = chains_index(ninstances, &RECORDS(MoveRecord, ground->moves)->instance,
	                          sizeof(MoveRecord), nmoves),
		.effects = chains_index(nmoves, &RECORDS(EffectRecord, ground->effects)->move,
	                            sizeof(EffectRecord), neffects),
		.outer = ints_make(0),
		.inner = ints_make(0),
		.places = ints_make(0)};

	compile_nodes(&compiler);
	for (int instance = 0; instance < ninstances; instance++)
		compile_instance(&compiler, instance);
	for (int goal = 0; goal < ground->goals.count; goal++)
		system->targets[system->ntargets++] =
			(GoalLiteral){translate(&compiler, ground->goals.items[goal]), goal};
	pfree(compiler.clauses.first);
	pfree(compiler.moves.first);
	pfree(compiler.effects.first);
	pfree(compiler.compiled);
	system_finish(system);
	return system;
}
