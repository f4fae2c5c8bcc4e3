/* Choosing the new values of a change so that its condition and the table's constraints hold. */
#ifndef MDBP_SIMULATE_CHOICE_H
#define MDBP_SIMULATE_CHOICE_H

#include "simulate/choice_problem.h"

typedef struct Choice
{
	const RowVersion *old; /* NULL for an INSERT */
	TimestampTz time;
	Row input;   /* the old row and the new one, which begins as a copy of the old */
	Row new_row; /* the second half of that, set by the search */

	/* The change whose inputs to keep to, or NULL to go through all choices that matter. */
	const Instance *change;

	/* Is given each complete choice, outside any simulation_attempt. False asks for another. */
	bool (*sink)(const struct Choice *choice, void *arg);
	void *arg;
} Choice;

/*
 * False if the old row fails a test that depends on neither the time nor the choice. Notes a gap if
 * it was to go through all choices and could not. Not within simulation_attempt.
 */
extern bool choice_search(ChoiceProblem *problem, Choice *choice);

#endif
