/* The part of a system that can help or hinder some targets. */
#ifndef MDBP_SEARCH_CONE_H
#define MDBP_SEARCH_CONE_H

#include "search/relax.h"

typedef struct Cone
{
	const System *system;
	const Relaxation *relaxation;
	bool *wanted;  /* by literal: it is not fixed, and its holding may help */
	bool *leads;   /* by spot: a kept move leaves it */
	bool *kept;    /* by move */
	Chains adders; /* by fact: the effects of kept moves whose condition is possible */
	Ints literals; /* those wanted */
	Ints moves;    /* those kept */
} Cone;

extern Cone *cone_make(const Relaxation *relaxation);

/* To mark a cone: clear, want each target's literal, close. The time is linear in the cone. */
extern void cone_clear(Cone *cone);
extern void cone_want(Cone *cone, int literal);
extern void cone_close(Cone *cone);

/* Whether an effect of a kept move matters. */
static inline bool
cone_keeps_effect(const Cone *cone, const Effect *effect)
{
	int fact = LITERAL(effect->fact);

	return cone->relaxation->possible[effect->condition] &&
	       (cone->wanted[fact] || cone->wanted[NEGATED(fact)]);
}

#endif
