/* Filtering a free variable's constant choices before any SQL is written. */
#ifndef MDBP_DATALOG_DOMAIN_FILTER_H
#define MDBP_DATALOG_DOMAIN_FILTER_H

#include "datalog/rule.h"

/*
 * The rule with the atom ranging over those of the values that its own tests allow, keeping one of
 * any that the rule cannot tell apart.
 */
extern Rule *filter_values(Rule *rule, Atom *atom, List *values, bool prefer_late);

/* Those of the values that pass the conjuncts which test the atom alone. */
extern List *values_allowed(const Rule *rule, const Atom *atom, List *values);

/* As filter_values, for all the values of a type that has few. */
extern Rule *choose_among_few(Rule *rule, Atom *atom);

/* The rule with a top-level atom over another predicate. */
extern Rule *rule_retarget(const Rule *rule, const Atom *atom, Predicate *predicate);

#endif
