/* What is known of the values of a SQL type, for choosing a few that stand for all of them. */
#ifndef MDBP_DATALOG_DOMAIN_VALUES_H
#define MDBP_DATALOG_DOMAIN_VALUES_H

#include "nodes/primnodes.h"

typedef enum ValueKind
{
	VALUES_FEW,    /* boolean and enums: values_all lists them */
	VALUES_NUMBER, /* smallint, integer, bigint, numeric, real, double precision */
	VALUES_MOMENT, /* date, timestamp, timestamptz */
	VALUES_CLOCK,  /* time without time zone */
	VALUES_TEXT,   /* text, varchar, char(n), name */
	VALUES_OTHER
} ValueKind;

/* Never a domain: the caller passes its base type and tests the constraints. */
typedef struct ValueType
{
	Oid type;
	int32 typmod;
	Oid collation;
} ValueType;

/* Every function returns Consts of exactly the given type, and raises no error for any value. */

extern ValueKind values_kind(Oid type);

/* Whether a column of the type could have this typmod. The other functions take it on trust. */
extern bool values_typmod_is_valid(Oid type, int32 typmod);

/* Whether two equal values are always stored, and so printed, alike: not so for 1.0 and 1.00. */
extern bool values_equal_means_identical(ValueType type);

extern List *values_all(ValueType type);

/*
 * The nth (from 0) of a series of different, readable values that stored data is unlikely to hold,
 * or NULL when no more are known. Series 0 reads best; higher series lie further out.
 */
extern Const *values_fresh(ValueType type, int series, int n);

/* Whether values of the other type, which is no domain, can be bounds for this one. */
extern bool values_comparable(Oid type, Oid bound_type);

/*
 * The value of the type that equals the bound, or NULL. The bound is of the same type or kind.
 * Too long a string, too fine a fraction and too large a number have none.
 */
extern Const *values_fit(ValueType type, const Const *bound);

/*
 * For numbers, moments and clock times, given a bound of the same kind: values_fit if there is
 * one, then the nearest count values above and below, in ascending order of distance, those above
 * first. Over any set of bounds, together with those near values_origin and values_limitless,
 * the results include every bound that the type can hold and, between neighbouring bounds,
 * count values or all that the type has there. Neighbours are finite. For any other type this is
 * just values_fit.
 */
extern List *values_near(ValueType type, const Const *bound, int count);
/* Whether every value has a next one, which is so of all those kinds but an unconstrained numeric.
 */
extern bool values_are_discrete(ValueType type);

/* For a discrete type and finite a < b: a value about halfway, or NULL if none lies between. */
extern Const *values_between(ValueType type, const Const *a, const Const *b);

extern Const *values_origin(ValueType type);

/* The infinities and NaN, as far as the type can hold them. */
extern List *values_limitless(ValueType type);

/*
 * Guesses, with no guarantee, at values that pass a test which mentions the constant in some way
 * that is not understood: a LIKE pattern, a product, a JSON key, an order on text. It may be of any
 * type. With NULL, guesses at values that beat a maximum or a minimum.
 */
extern List *values_guesses(ValueType type, const Const *hint);

/* The same for all the constants of such tests, in the order in which they are written. */
extern List *values_guesses_from_all(ValueType type, List *hints);

#endif
