/*
 * Unknown values of which one bound is known, such as "a month from November on".
 *
 * A range is the term CASE WHEN bound <= ? THEN ? END, where ? is unknown: NULL, or a value from
 * the bound on. Code that does not look for ranges sees an unknown term, which is safe, and
 * substitution reaches the bound as it does any other subterm.
 */
#ifndef MDBP_DELTA_RANGE_H
#define MDBP_DELTA_RANGE_H

#include "datalog/rule.h"

typedef struct HalfLine
{
	Expr *bound; /* if it is NULL, so is the value */
	bool upward;
	bool strict; /* the bound itself is left out */
} HalfLine;

/* Just an unknown term if the bound is unknown, or its type has no built-in order. */
extern Expr *term_of_range(HalfLine range);

/* Also sees through functions that keep the order, such as date_trunc. */
extern bool term_is_range(Expr *term, HalfLine *range);

/* What the truth of a test implies for the bounds of the ranges that it compares. */
extern Formula *range_allows_test(Expr *test);

/* That the term, which may be a range, can be this value or NULL like it. */
extern Formula *range_allows_value(Expr *term, Expr *value);

#endif
