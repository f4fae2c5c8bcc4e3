/* Two-valued formulas over terms. The constructors simplify. */
#ifndef MDBP_DATALOG_FORMULA_H
#define MDBP_DATALOG_FORMULA_H

#include "datalog/rule.h"

extern Formula *formula_constant(bool value);
extern Formula *formula_unknown(void);
extern Formula *formula_test(Expr *test);
extern Formula *formula_not_null(Expr *term);
extern Formula *formula_not_false(Expr *test);

/* Equal or both NULL: by the given equality, or by that of the terms' type if it has one. */
extern Formula *formula_same_by(Expr *equality);
extern Formula *formula_same(Expr *a, Expr *b);
extern Formula *formula_all_same(List *a, List *b);

/* Not just equal but printed alike, column by column. Needs no equality. */
extern Formula *formula_identical(List *a, List *b);

extern Formula *formula_not(Formula *formula);
extern Formula *formula_all(List *parts);
extern Formula *formula_any(List *parts);
extern Formula *formula_and(Formula *a, Formula *b);
extern Formula *formula_or(Formula *a, Formula *b);
extern Formula *formula_exists(List *atoms, Formula *body);

/* The same kind of formula over other parts. */
extern Formula *formula_with_parts(const Formula *formula, List *parts);

/* The parts of a conjunction, or the formula itself. */
extern List *formula_conjuncts(Formula *formula);

/* "positive" is false under an odd number of negations. */
typedef bool (*FormulaVisitor)(Formula *formula, bool positive, void *arg);
typedef Formula *(*FormulaRewriter)(Formula *formula, bool positive, void *arg);

/* From the top down, until the visitor returns true. */
extern bool formula_visit(Formula *formula, bool positive, FormulaVisitor visitor, void *arg);

/* From the bottom up. */
extern Formula *formula_rewrite(Formula *formula, bool positive, FormulaRewriter rewriter,
                                void *arg);

extern List *formula_atoms(Formula *formula);
extern List *formula_tests(Formula *formula);
extern bool formula_mentions(Formula *formula, const Atom *atom);
extern bool formula_has_unknown(Formula *formula);

/* Resolves each unknown part so that the formula holds as often, or as seldom, as possible. */
extern Formula *formula_resolve_unknown(Formula *formula, bool overestimate);

extern Formula *formula_substitute(Formula *formula, List *bindings);
extern Rule *rule_substitute(const Rule *rule, List *bindings);

/* Also gives every atom new variables, so that the copy can stand beside or inside the original. */
extern Formula *formula_copy(Formula *formula, List *bindings);
extern Rule *rule_copy(const Rule *rule, List *bindings);

#endif
