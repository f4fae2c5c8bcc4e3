/* What a test asks of the variables whose values are still to be chosen. */
#ifndef MDBP_DATALOG_DOMAIN_BOUNDS_H
#define MDBP_DATALOG_DOMAIN_BOUNDS_H

#include "datalog/rule.h"

/* Whether the values that it compares equal to can help a rule, or only hinder it. */
typedef enum Role
{
	ROLE_HELPS = 1,
	ROLE_HINDERS = 2,
	ROLE_EITHER = ROLE_HELPS | ROLE_HINDERS
} Role;

/* The test can change only where the variable crosses a bound, or else the other variable. */
typedef struct BoundsOfUse
{
	Expr *variable;
	List *bounds; /* terms without such variables; may return sets */
	Expr *other;
	Role role;
	bool crossed;   /* the comparison itself is one of order */
	bool ordered;   /* which side of a bound matters, because of that or of a function */
	bool padded;    /* spaces at the end of text do not count */
	bool guessed;   /* the bounds are only about right, which does for a sample */
	bool shifted;   /* the bounds already allow for summer time */
	Expr *seasonal; /* the term of the variable whose month of the year matters, or NULL */
	int max_length; /* text is cut to this before it is compared, or 0 */
} BoundsOfUse;

/* Whether a variable is one of those still to be chosen. */
typedef bool (*IsOpen)(Expr *variable, void *arg);

/*
 * Adds to *uses all that the test asks, given its polarity. False if it does something else
 * with such a variable too.
 */
extern bool test_bounds(Expr *test, bool positive, IsOpen is_open, void *arg, List **uses);

/*
 * If the term is a monotone function of the argument that is_open_term accepts, returns that
 * argument and turns the use's bounds into those for it. Otherwise NULL.
 */
extern Expr *invert_function(Expr *term, BoundsOfUse *use, bool (*is_open_term)(Expr *, void *),
                             void *arg);

#endif
