/* A change rule as a constraint satisfaction problem. */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "rewrite/rewriteManip.h"

#include "common/compat.h"
#include "simulate/column_domain.h"

/* The chosen columns among these, and those that the generated ones among them come from. */
static Bitmapset *
chosen_behind(const ChoiceProblem *problem, const Bitmapset *columns)
{
	Table *table = problem->target->table;
	Bitmapset *all = bms_copy(columns);

	foreach_member (column, columns)
		if (problem->target->generated[column - 1])
			all = bms_join(
				all, columns_in((Node *) table->defaults[column - 1].expression, table->desc));
	return bms_int_members(all, problem->chosen);
}

static void
add_test(ChoiceProblem *problem, const Bitmapset *columns, ChoiceTest test)
{
	Defaults *defaults = problem->action->modification->defaults;

	test.columns = chosen_behind(problem, columns);
	test.reads_clock |= defaults && defaults->timed;
	problem->has_soft_tests |= test.is_soft;
	problem->tests =
		lappend(problem->tests, memcpy(palloc(sizeof(ChoiceTest)), &test, sizeof(ChoiceTest)));
}

static List *
conjuncts_of(Node *expression)
{
	List *conjuncts = NIL;

	check_stack_depth();
	if (!is_andclause(expression))
		return list_make1(expression);
	foreach_ptr (Node, part, ((BoolExpr *) expression)->args)
		conjuncts = list_concat(conjuncts, conjuncts_of(part));
	return conjuncts;
}

static void
add_conjunct(ChoiceProblem *problem, Node *conjunct)
{
	const Reading *whole = problem->action->condition;
	const Net *net = problem->action->net->net;
	Query *query = memcpy(palloc(sizeof(Query)),
	                      transition_action(problem->action->transition)->condition, sizeof(Query));
	Bitmapset *columns = NULL;

	query->targetList = list_make1(makeTargetEntry((Expr *) conjunct, 1, "holds", false));

	Reading *reading = reading_make(whole->sim, query, net, whole->subject, 0);

	foreach_member (number, reading->usage.parameters)
		if (number > new_row_parameter(net, 0) && number < clock_parameter(net))
			columns = bms_add_member(columns, number - new_row_parameter(net, 0));
	add_test(problem, columns,
	         (ChoiceTest){.conjunct = reading,
	                      .reads_clock =
	                          bms_is_member(clock_parameter(net), reading->usage.parameters)});
}

/* Only to guide the choice: the change itself is tested in full, so any of them may be left out. */
static void
add_constraints(ChoiceProblem *problem)
{
	Target *target = problem->target;
	Modification *modification = problem->action->modification;
	TupleDesc desc = target->table->desc;
	bool checks_are_plain = !target->dependencies->volatile_call && !target->dependencies->reads &&
	                        !target->dependencies->blind_spot &&
	                        !target->dependencies->reads_clock &&
	                        !target->dependencies->domain_reads_clock;

	foreach_ptr (Node, check, target->table->checks)
		if ((checks_are_plain || is_not_null_check(check)) &&
		    chosen_behind(problem, columns_in(check, desc)))
			add_test(problem, columns_in(check, desc),
			         (ChoiceTest){.check = calculation_make((Expr *) check, desc)});
	foreach_ptr (UniqueKey, key, target->keys)
		if (chosen_behind(problem, key->columns))
			add_test(problem, key->columns, (ChoiceTest){.key = key});
	foreach_ptr (Link, link, modification->referenced)
		add_test(problem, column_set(link->columns),
		         (ChoiceTest){.reference = link, .is_soft = true});
	if (target->has_partition)
		add_test(problem, columns_in((Node *) target->routing, desc),
		         (ChoiceTest){.routing = target->has_partition, .is_soft = true});
}

static void
add_domains(ChoiceProblem *problem, const Bitmapset *columns)
{
	foreach_member (column, columns)
	{
		List *readings = NIL;

		foreach_ptr (ChoiceTest, test, problem->tests)
			if (test->conjunct && bms_is_member(column, test->columns))
				readings = lappend(readings, test->conjunct);
		problem->domains =
			lappend(problem->domains, column_domain_make(problem->action, column, readings));
	}
}

ChoiceProblem *
choice_problem_make(PreparedAction *action)
{
	ChoiceProblem *problem = palloc0(sizeof(ChoiceProblem));
	Target *target = action->net->target;
	const Query *condition = transition_action(action->transition)->condition;
	bool has_new_row = action->modification->command != CMD_DELETE;

	problem->action = action;
	problem->target = target;
	problem->chosen = column_set(action->modification->columns);
	for (int column = 1; has_new_row && column <= target->table->desc->natts; column++)
		if (target->generated[column - 1])
			add_test(problem, bms_make_singleton(column), (ChoiceTest){.generates = column});
	if (condition)
		foreach_ptr (Node, conjunct,
		             conjuncts_of((Node *) linitial_node(TargetEntry, condition->targetList)->expr))
			add_conjunct(problem, conjunct);
	if (has_new_row)
		add_constraints(problem);
	add_domains(problem, bms_difference(problem->chosen, target->irrelevant));
	problem->relevant_count = list_length(problem->domains);
	add_domains(problem, bms_intersect(problem->chosen, target->irrelevant));
	return problem;
}

static Node *
parameters_to_columns(Node *node, void *desc)
{
	if (node && IsA(node, Param))
		return (Node *) column_var(desc, ((Param *) node)->paramid);
	return expression_tree_mutator(node, parameters_to_columns, desc);
}

Expr *
choice_old_row_test(const ChoiceProblem *problem)
{
	TupleDesc desc = problem->target->table->desc;
	List *parts = NIL;

	foreach_ptr (ChoiceTest, test, problem->tests)
	{
		const Reading *reading = test->conjunct;

		if (reading && !checkExprHasSubLink((Node *) reading->query->targetList) &&
		    bms_next_member(reading->usage.parameters, desc->natts) < 0 &&
		    !reading->dependencies->reads && !reading->dependencies->blind_spot &&
		    !reading->dependencies->volatile_call && !reading->dependencies->reads_clock &&
		    !reading->dependencies->domain_reads_clock)
			parts = lappend(
				parts,
				parameters_to_columns(
					(Node *) linitial_node(TargetEntry, reading->query->targetList)->expr, desc));
	}
	return parts ? make_ands_explicit(parts) : NULL;
}
