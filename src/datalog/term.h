/*
 * Terms are PostgreSQL expressions. A variable is a Param, which unlike a Var means the same inside
 * a subquery. Its number tells its atom, its column and whether it can be NULL.
 */
#ifndef MDBP_DATALOG_TERM_H
#define MDBP_DATALOG_TERM_H

#include "datatype/timestamp.h"

#include "datalog/rule.h"

#define VARIABLES_PER_COLUMN 2

/* Replaces the variables of one atom: by terms, or else by those of another atom. */
typedef struct Binding
{
	const Atom *atom;
	List *terms;
	const Atom *renamed;
} Binding;

/* Columns are numbered from 1. */
extern Expr *term_variable(const Atom *atom, int column);
extern List *atom_variables(const Atom *atom);

/* The column of the atom that the term is, or 0. */
extern int term_column_in(const Expr *term, const Atom *atom);
extern Atom *term_owner(const Expr *term, List *atoms);

/* These also take lists of terms. */
extern List *term_variables(Expr *term);
extern bool term_mentions(Expr *term, const Atom *atom);
extern bool term_mentions_any(Expr *term, List *atoms);
extern bool term_is_constant(Expr *term);
extern Expr *term_substitute(Expr *term, List *bindings);
extern Binding *binding_make(const Atom *atom, List *terms, const Atom *renamed);

/* Replaces these variables of the atoms by the columns of one other atom, in order. */
extern List *bindings_to_columns(List *atoms, List *variables, const Atom *row);

/* A value that is not understood, shaped like the expression. A positive label tells it apart. */
extern Expr *term_unknown(const Expr *like, int label);
extern List *terms_unknown(List *like);
extern int term_unknown_label(const Expr *term);
extern bool term_has_unknown(Expr *term);

extern bool term_is_nullable(const Expr *term);
extern bool term_is_always_null(const Expr *term);
extern Expr *term_null_like(const Expr *like);
extern Const *term_evaluate(Expr *term);

/* The elements of a constant array, as Consts. */
extern List *term_array_elements(Expr *array);

/* The expression that a SQL template means, with the terms for $1, $2 and so on. */
extern Expr *term_from_sql(const char *sql, List *terms);

extern Expr *term_of_count(int64 count);
extern Expr *term_of_time(TimestampTz time);
extern Expr *term_is_null(Expr *term);
extern Expr *term_as_text(Expr *term);
extern Expr *term_relabel(Expr *term, Oid type, int32 typmod);
extern Expr *term_strip_relabel(Expr *term);
extern Oid term_base_type(const Expr *term);

/* The arguments of a function or operator call, or NIL; and the same call on others. */
extern List *call_arguments(const Expr *term);
extern Expr *call_with_arguments(const Expr *call, List *arguments);

/* a = b by the operator, or by the type's default equality; NULL where there is none. */
extern Expr *term_operator(Oid opno, Expr *a, Expr *b, Oid collation);
extern Expr *term_equality(Expr *a, Expr *b);

#endif
