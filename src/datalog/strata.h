/* The order in which derived predicates can be evaluated. */
#ifndef MDBP_DATALOG_STRATA_H
#define MDBP_DATALOG_STRATA_H

#include "datalog/rule.h"

/* Predicates that depend on each other. They do so positively, so a least fixpoint exists. */
typedef struct Stratum
{
	List *predicates;
	bool recursive;
} Stratum;

/* Sets each predicate's stratum, and returns the strata with those depended on first. */
extern List *stratify(const Program *program);

/* The atoms, from this list, that are over a predicate of the stratum. */
extern List *atoms_in_stratum(List *atoms, const Stratum *stratum);

/* Whether the rule computes, rather than copies, a head column from the stratum's own rows. */
extern bool rule_invents(const Rule *rule, int position, const Stratum *stratum);
extern bool stratum_invents(const Stratum *stratum);

#endif
