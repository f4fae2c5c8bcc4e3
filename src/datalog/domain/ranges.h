/* Interval arithmetic: what the ranges of some variables say about a term or a test. */
#ifndef MDBP_DATALOG_DOMAIN_RANGES_H
#define MDBP_DATALOG_DOMAIN_RANGES_H

#include "datalog/domain/values.h"
#include "datalog/rule.h"

typedef enum Side
{
	SIDE_LOW,
	SIDE_HIGH
} Side;

static inline Side
other_side(Side side)
{
	return side == SIDE_LOW ? SIDE_HIGH : SIDE_LOW;
}

/* Both ends belong to the range, and either may be missing. With an end, the variable is not NULL.
 */
typedef struct Range
{
	Expr *variable;
	ValueType type;
	Expr *ends[2];
} Range;

/* A variable that has no range in the box stands for itself, and so appears in the results. */
typedef struct Box
{
	List *ranges;
	bool loose; /* set when a result is not simply what the term or test is at the ranges' ends */
} Box;

/* term_bound.c */
extern Range *box_range(const Box *box, const Expr *variable);

/* A term that the given one, in monotone form, never passes on that side; NULL if none is known. */
extern Expr *term_bound(Expr *term, Side side, Box *box);

/* Whether the value is finite and, if a date, has a year of four digits. */
extern bool value_is_ordinary(const Const *value);

/* Negative, zero or positive, for two values of one type. */
extern int value_compare(const Const *a, const Const *b);

/* inequality.c: a <= b, or a < b. */
typedef struct Inequality
{
	Expr *sides[2];
	bool strict;
	Oid collation;
} Inequality;

/* The one or two inequalities, in monotone form, that together mean the test; or NIL. */
extern List *inequalities_of(Expr *test);
extern Formula *inequality_formula(const Inequality *inequality);

/*
 * Formulas without the box's variables. Within the box, the first follows from the inequalities and
 * the second implies them. Where nothing is known they are true and false.
 */
extern Formula *necessary_condition(List *inequalities, Box *box);
extern Formula *sufficient_condition(List *inequalities, Box *box);

/* shave.c: these two narrow a constant range to values that may satisfy what is given. */

/* False, and no change, unless the inequality compares the plain variable with a constant. */
extern bool range_apply_bound(Range *range, Inequality *inequality);

/* The range is one of the box's. */
extern void range_shave(Range *range, List *inequalities, Box *box);

#endif
