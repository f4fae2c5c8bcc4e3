/* Recognising the operators and casts whose meaning the passes rely on. */
#ifndef MDBP_DATALOG_COMPARISON_H
#define MDBP_DATALOG_COMPARISON_H

#include "datalog/domain/values.h"
#include "datalog/rule.h"

typedef enum Relationship
{
	IS_EQUAL,
	IS_UNEQUAL,
	IS_BELOW, /* < or <= */
	IS_ABOVE
} Relationship;

typedef struct Comparison
{
	Relationship relationship;
	Expr *left;
	Expr *right;
} Comparison;

/* No row of a stored table has this value in one column. */
typedef struct Absence
{
	const Predicate *table;
	int column;
	Expr *value;
} Absence;

/* True for a type's default equality and order, unless the collation equates different strings. */
extern bool operator_relationship(Oid opno, Expr *left, Oid collation, Relationship *result);
extern bool comparison_of(const Expr *term, Comparison *result);

/* An equality between two terms of one type, in which equal values are identical. */
extern bool comparison_is_identity(const Expr *term, Comparison *result);

extern bool absence_of(const Formula *formula, Absence *result);

/* The term without the casts around it that change no value, such as integer to numeric. */
extern Expr *term_strip_lossless_casts(Expr *term);

extern ValueType column_value_type(const Column *column);
/* Whether the term extracts the year, quarter or month, which are whole numbers. */
extern bool term_is_calendar_field(const Expr *term);

extern bool type_is_integer(Oid type);
extern int numeric_scale_of(int32 typmod);

/* The value of the column's type that equals the term, or else NULL. */
extern Expr *term_fit(Expr *term, const Column *column);
extern bool term_is_fit_call(const Expr *term);

/* A set-returning term for values_near. */
extern Expr *term_near(Expr *term, const Column *column, int count);

#endif
