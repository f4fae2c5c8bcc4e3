/* Turns the solver's answer set into an execution, trusting none of it. */
#include "postgres.h"

#include "miscadmin.h"

#include "search/clingo/asp.h"
#include "search/clingo/clingo.h"
#include "search/clingo/solver.h"

typedef struct SolverStep
{
	int time;
	int move;
} SolverStep;

typedef struct AnswerSet
{
	Ints steps;     /* SolverSteps, end to end */
	bool *promised; /* by effect: its move must wait until it adds the fact */
} AnswerSet;

/* Reads "name(0,a,b)", where 0 is the group. */
static bool
read_atom(const char *atom, const char *name, int *a, int *b)
{
	int *numbers[] = {a, b};
	size_t length = strlen(name);

	if (strncmp(atom, name, length) != 0 || strncmp(atom + length, "(0,", 3) != 0)
		return false;
	atom += length + 3;
	for (int i = 0; i < 2; i++)
	{
		size_t digits = strspn(atom, "0123456789");

		if (digits == 0 || digits > 9 || atom[digits] != ",)"[i])
			return false;
		*numbers[i] = (int) strtol(atom, NULL, 10);
		atom += digits + 1;
	}
	return *atom == '\0';
}

static bool
read_answer(const System *part, char *atoms, AnswerSet *answer)
{
	char *rest;

	answer->steps = ints_make(0);
	answer->promised = zeroed_array(bool, part->neffects);
	for (char *atom = strtok_r(atoms, " \n", &rest); atom; atom = strtok_r(NULL, " \n", &rest))
	{
		int a;
		int b;

		CHECK_FOR_INTERRUPTS();
		if (read_atom(atom, "step", &a, &b) && b < part->nmoves &&
		    part->instances[part->moves[b].instance].kind == INSTANCE_RUNNING)
			ints_append(&answer->steps, (const int[]){a, b}, 2);
		else if (read_atom(atom, "fires", &a, &b) && b < part->neffects)
			answer->promised[b] = true;
		else if (strcmp(atom, "instable") != 0)
			return false;
	}
	return true;
}

static bool
try_move(Config *config, const AnswerSet *answer, int number)
{
	const System *part = config->system;
	const Move *move = &part->moves[number];
	int token = config->token_of[move->instance];
	ConfigMark mark = config_mark(config);

	if (config->spots.items[token] != move->from || !config_holds(config, move->condition))
		return false;
	config_take(config, token, number);
	for (int e = move->first_effect; e < move->end_effect; e++)
		if (answer->promised[e] && !config->values[part->effects[e].fact])
		{
			config_undo(config, mark);
			return false;
		}
	config_flood(config);
	return true;
}

/*
 * Takes the steps of one time, in whatever order works. They are silent, or else the part is
 * positive: either way taking one never spoils another.
 */
static void
take_steps(Config *config, const AnswerSet *answer, SolverStep *steps, int count)
{
	for (int before = count + 1; count < before;)
	{
		before = count;
		count = 0;
		for (int i = 0; i < before; i++)
		{
			CHECK_FOR_INTERRUPTS();
			if (!try_move(config, answer, steps[i].move))
				steps[count++] = steps[i];
		}
	}
}

static int
compare_steps(const void *a, const void *b)
{
	const SolverStep *x = a;
	const SolverStep *y = b;

	return x->time != y->time ? x->time - y->time : x->move - y->move;
}

static Config *
execute_answer(const System *part, const AnswerSet *answer)
{
	Config *config = config_make(part);
	SolverStep *steps = (SolverStep *) answer->steps.items;
	int count = answer->steps.count / 2;

	qsort(steps, count, sizeof(SolverStep), compare_steps);
	config_flood(config);
	for (int first = 0, end = 0; first < count; first = end)
	{
		while (end < count && steps[end].time == steps[first].time)
			end++;
		take_steps(config, answer, &steps[first], end - first);
	}
	return config;
}

Doubt *
solver_search(const System *part, Reporter *reporter)
{
	AspProgram *program = asp_begin();
	StringInfoData text;
	char *atoms;
	AnswerSet answer;
	int before = reporter->nreached;

	initStringInfo(&text);
	asp_add_group(program, part);
	asp_finish(program, &text);

	Doubt *doubt = clingo_solve(&text, &atoms);

	if (doubt != NULL || atoms == NULL)
		return doubt;
	if (read_answer(part, atoms, &answer))
		(void) report_targets(reporter, execute_answer(part, &answer));
	if (reporter->nreached > before)
		return NULL;
	return doubt_make(CLINGO_PATH_HINT, "The solver's answer is not an execution of the model.");
}
