/* Collects the parts of a ground system, refusing references to parts that do not exist. */
#include "postgres.h"

#include "search/ground_records.h"

#define ADD_RECORD(type, ints, ...)                                                                \
	(ints_append(&(ints), (const int[RECORD_WIDTH(type)]){__VA_ARGS__}, RECORD_WIDTH(type)),       \
	 RECORD_COUNT(type, ints) - 1)

static void
check_range(const char *what, int number, int lowest, int end)
{
	if (number < lowest || number >= end)
		elog(ERROR, "ground system has no %s %d", what, number);
}

static void
check_literal(const Ground *ground, int literal)
{
	check_range("literal", literal, 1 - ground->facts.count, ground->facts.count);
}

static void
check_node(const Ground *ground, int node, bool is_fact)
{
	check_range("node", node, 1, ground->facts.count);
	if ((ground->facts.items[node] != 0) != is_fact)
		elog(ERROR, "ground node %d is not a %s", node, is_fact ? "fact" : "gate");
}

Ground *
ground_create(void)
{
	Ground *ground = palloc0(sizeof(Ground));

	ground->facts = ints_make(0);
	ground->literals = ints_make(0);
	ground->goals = ints_make(0);
	ground->clauses = ints_make(0);
	ground->instances = ints_make(0);
	ground->moves = ints_make(0);
	ground->effects = ints_make(0);
	ints_push(&ground->facts, 0); /* GROUND_ALWAYS */
	return ground;
}

int
ground_fact(Ground *ground)
{
	ints_push(&ground->facts, ++ground->nfacts);
	return ground->facts.count - 1;
}

int
ground_gate(Ground *ground)
{
	ints_push(&ground->facts, 0);
	return ground->facts.count - 1;
}

void
ground_clause(Ground *ground, int gate, const int *literals, int count)
{
	check_node(ground, gate, false);
	for (int i = 0; i < count; i++)
		check_literal(ground, literals[i]);
	(void) ADD_RECORD(ClauseRecord, ground->clauses, gate, ground->literals.count, count);
	ints_append(&ground->literals, literals, count);
}

int
ground_instance(Ground *ground, InstanceKind kind, int place)
{
	return ADD_RECORD(InstanceRecord, ground->instances, kind, place);
}

int
ground_move(Ground *ground, int instance, int from, int to, int condition, int label)
{
	check_range("instance", instance, 0, RECORD_COUNT(InstanceRecord, ground->instances));
	check_literal(ground, condition);
	return ADD_RECORD(MoveRecord, ground->moves, instance, from, to, condition, label);
}

void
ground_effect(Ground *ground, int move, int write, int condition, int fact)
{
	check_range("move", move, 0, RECORD_COUNT(MoveRecord, ground->moves));
	check_literal(ground, condition);
	check_node(ground, fact, true);
	(void) ADD_RECORD(EffectRecord, ground->effects, move, write, condition, fact);
}

int
ground_goal(Ground *ground, int literal)
{
	check_literal(ground, literal);
	ints_push(&ground->goals, literal);
	return ground->goals.count - 1;
}
