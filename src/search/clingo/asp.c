/* Prints parts as facts for the rules in asp_rules.c. */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "search/clingo/asp.h"
#include "search/problem.h"
#include "search/search.h"

/* Each literal in use becomes a condition of its own, so negation is applied to facts only. */
typedef struct GroupPrinter
{
	const System *part;
	int group;
	StringInfo out;
	int *numbers;  /* by literal: its condition, or NONE */
	Ints literals; /* by condition */
} GroupPrinter;

AspProgram *
asp_begin(void)
{
	AspProgram *program = palloc0(sizeof(AspProgram));

	initStringInfo(&program->facts);
	return program;
}

static int
condition(GroupPrinter *printer, int literal)
{
	if (printer->numbers[literal] == NONE)
	{
		printer->numbers[literal] = printer->literals.count;
		ints_push(&printer->literals, literal);
	}
	return printer->numbers[literal];
}

static void
print_instance(GroupPrinter *printer, const GroundInstance *instance)
{
	const System *part = printer->part;

	appendStringInfo(printer->out, "%s(%d,%d).\n",
	                 instance->kind == INSTANCE_FLOOD ? "flood" : "start", printer->group,
	                 instance->start);
	for (int m = part->first_move[instance->first_spot]; m < part->first_move[instance->last_spot];
	     m++)
	{
		const Move *move = &part->moves[m];

		appendStringInfo(printer->out, "  move(%d,%d,%d,%d,%d).", printer->group, m, move->from,
		                 move->to, condition(printer, move->condition));
		for (int e = move->first_effect; e < move->end_effect; e++)
		{
			const Effect *effect = &part->effects[e];

			CHECK_FOR_INTERRUPTS();
			appendStringInfo(printer->out, " effect(%d,%d,%d,%d,%d,%d).", printer->group, m, e,
			                 effect->write, condition(printer, effect->condition), effect->fact);
		}
		appendStringInfoChar(printer->out, '\n');
	}
}

/* A fact is defined by its effects, and NEVER by nothing at all. */
static void
print_definition(GroupPrinter *printer, int number)
{
	const System *part = printer->part;
	int literal = printer->literals.items[number];
	int node = NODE(literal);

	if (system_is_fact(part, node) && IS_NEGATED(literal))
		appendStringInfo(printer->out, "absent(%d,%d,%d).\n", printer->group, number, node);
	if (node <= part->nfacts)
		return;
	for (int i = 0, width = gate_width(part, node); i < width; i++)
	{
		int input = gate_inputs(part, node)[i];

		CHECK_FOR_INTERRUPTS();
		if (IS_NEGATED(literal))
			appendStringInfo(printer->out, "any(%d,%d,%d).", printer->group, number,
			                 condition(printer, NEGATED(input)));
		else
			appendStringInfo(printer->out, "all(%d,%d,%d,%d).", printer->group, number, i + 1,
			                 condition(printer, input));
		appendStringInfoChar(printer->out, i + 1 < width ? ' ' : '\n');
	}
}

/*
 * A bound on the moves of running instances that add a fact: one for each fact that they can add,
 * and without cycles one for each spot from which they can add any.
 */
static int
count_rounds(const System *part, int *most_writes)
{
	bool *counted = zeroed_array(bool, part->nfacts + 1);
	int facts = 0;
	int spots = 0;

	for (int e = 0, last_spot = NONE; e < part->neffects; e++)
	{
		const Effect *effect = &part->effects[e];
		const Move *move = &part->moves[effect->move];

		if (part->instances[move->instance].kind != INSTANCE_RUNNING)
			continue;
		facts += !counted[effect->fact];
		counted[effect->fact] = true;
		spots += move->from != last_spot;
		last_spot = move->from;
		*most_writes = Max(*most_writes, effect->write + 1);
	}
	return part->has_cycle ? facts : Min(facts, spots);
}

void
asp_add_group(AspProgram *program, const System *part)
{
	GroupPrinter printer = {part, program->ngroups++, &program->facts, ints_none(2 * part->nnodes),
	                        ints_make(0)};
	int writes = 1;
	int rounds = part->has_blocking || part->has_cycle ? count_rounds(part, &writes) : 0;

	Assert(!part->has_optional);
	for (int node = 0; node <= part->nfacts; node++)
		(void) condition(&printer, LITERAL(node));
	appendStringInfo(printer.out, "\nrounds(%d,%d,%d).\n", printer.group, rounds, writes);
	for (int a = 0; a < part->ninstances; a++)
	{
		if (part->instances[a].kind == INSTANCE_FLOOD)
			program->floods = true;
		else if (rounds == 0)
			program->paths = true;
		else
			program->rounds = true;
		print_instance(&printer, &part->instances[a]);
	}
	for (int t = 0; t < part->ntargets; t++)
		appendStringInfo(printer.out, "goal(%d,%d).\n", printer.group,
		                 condition(&printer, part->targets[t].literal));
	for (int number = 0; number < printer.literals.count; number++)
		print_definition(&printer, number);
}

void
asp_finish(const AspProgram *program, StringInfo out)
{
	asp_print_rules(program, out);
	appendBinaryStringInfo(out, program->facts.data, program->facts.len);
	appendStringInfoString(out, "\n#show instable/0. #show step/3. #show fires/3.\n"
	                            ":- not instable.\n");
}

/* Groups of one shape reach their targets alike, so one stands for them all. */
static void
add_groups(AspProgram *program, Problem *problem)
{
	const int *starts = problem->group_starts.items;
	Interner shapes = interner_make(0);
	Ints shape = ints_make(0);
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "mdbp printed part", ALLOCSET_DEFAULT_SIZES);
	MemoryContext previous = MemoryContextSwitchTo(context);

	for (int g = 0; g < problem->ngroups; g++)
	{
		System *part =
			problem_extract(problem, &problem->members.items[starts[g]], starts[g + 1] - starts[g]);

		if (part->has_optional)
			ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			        errmsg("new instances with negation on written tables have no exact encoding"),
			        errhint("Close the process."));
		system_describe(part, &shape);
		if (interner_add(&shapes, shape.items, shape.count) == program->ngroups)
			asp_add_group(program, part);
		MemoryContextReset(context);
	}
	if (program->ngroups < problem->ngroups)
		appendStringInfo(&program->facts, "\n%% Groups left out as copies of these: %d.\n",
		                 problem->ngroups - program->ngroups);
	MemoryContextSwitchTo(previous);
}

void
ground_print_asp(Ground *ground, StringInfo out)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "mdbp printing", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	Problem *problem = problem_prepare(ground);
	AspProgram *program = asp_begin();
	bool at_start = false;

	for (int goal = 0; goal < problem->whole->ntargets; goal++)
		at_start |= problem_goal_holds_at_start(problem, goal);
	if (at_start)
		appendStringInfoString(&program->facts, "\n% A goal holds at the start.\ninstable.\n");
	else
		add_groups(program, problem);
	MemoryContextSwitchTo(caller);
	asp_finish(program, out);
	MemoryContextDelete(context);
}
