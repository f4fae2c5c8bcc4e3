/* Which of PostgreSQL's functions keep or reverse the order of their arguments, and where not. */
#ifndef MDBP_DATALOG_DOMAIN_MONOTONE_H
#define MDBP_DATALOG_DOMAIN_MONOTONE_H

#include "nodes/primnodes.h"
#include "pgtime.h"

#define MAX_MONOTONE_ARGUMENTS 3

/* How the result moves when one argument grows and the others stay. */
typedef enum Slope
{
	SLOPE_UNKNOWN,
	SLOPE_RISING, /* or level */
	SLOPE_FALLING
} Slope;

/* Where the slopes do not hold. */
typedef enum Exception
{
	EXCEPT_NOWHERE,
	EXCEPT_AT_CLOCK_CHANGES, /* local time runs back an hour in autumn, and skips one in spring */
	EXCEPT_AT_MIDNIGHT,      /* a month after 30 January 23:00 is later than after the 31st 01:00 */
	EXCEPT_ACROSS_PERIODS,   /* the month starts again each year */
	EXCEPT_IN_FAR_YEARS,     /* as text, the year 10000 comes before 2000 */
	EXCEPT_BY_MONTH_LENGTH   /* age() counts real months, and intervals compare them as 30 days */
} Exception;

typedef struct Monotonicity
{
	Slope slopes[MAX_MONOTONE_ARGUMENTS];
	Exception exception;
	pg_tz *zone;        /* whose clocks change */
	const char *period; /* a unit of date_trunc */
} Monotonicity;

/* All slopes are unknown unless the term is a call of a strict, built-in function. */
extern Monotonicity call_monotonicity(const Expr *call);

/*
 * An equivalent term in the forms that call_monotonicity knows: constants are evaluated, and a
 * calendar function converts its argument to a timestamp openly.
 */
extern Expr *term_in_monotone_form(Expr *term);

#endif
