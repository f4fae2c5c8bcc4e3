/*
 * A change rule as a constraint satisfaction problem. The chosen columns are its variables, and the
 * conjuncts of the condition and the table's constraints its tests.
 */
#ifndef MDBP_SIMULATE_CHOICE_PROBLEM_H
#define MDBP_SIMULATE_CHOICE_PROBLEM_H

#include "simulate/action.h"

/* Of its last six members, one is set. */
typedef struct ChoiceTest
{
	Bitmapset *columns; /* the chosen ones that it depends on */
	bool reads_clock;
	bool is_soft; /* it does not limit the model */

	AttrNumber generates; /* computes a column, which may fail */
	Reading *conjunct;
	Calculation *check;
	Calculation *routing;
	UniqueKey *key;
	Link *reference;
} ChoiceTest;

typedef struct ChoiceProblem
{
	PreparedAction *action;
	Target *target;
	Bitmapset *chosen;

	List *tests;
	bool has_soft_tests;
	List *domains;      /* ColumnDomain, those of relevant columns first */
	int relevant_count; /* of those */
} ChoiceProblem;

/* Not within simulation_attempt. */
extern ChoiceProblem *choice_problem_make(PreparedAction *action);

/* Those parts of the condition that need just the old row, over its columns; or NULL. */
extern Expr *choice_old_row_test(const ChoiceProblem *problem);

#endif
