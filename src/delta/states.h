/* Saying which state of the changing tables a formula is about. */
#ifndef MDBP_DELTA_STATES_H
#define MDBP_DELTA_STATES_H

#include "delta/translate.h"

/* With VERSION_CURRENT replaced by another version. */
extern List *atoms_at(List *atoms, Version version);
extern Formula *formula_at(Formula *formula, Version version);

/* True if the formula holds today, or at the end, or at any time between. */
extern Formula *formula_at_any_time(const Translator *translator, Formula *formula);

/* An EXISTS with its own atoms over today's rows. It implies the original, if none may leave. */
extern Formula *formula_as_of_today(Formula *exists);

/* Whether the formula is exact, and once true stays true. */
extern bool formula_is_monotone(const Translator *translator, Formula *formula);

/*
 * For each changing atom of the rule, at any depth and under negation too, a rule without a head
 * that holds of the added rows that can matter there. That atom comes first in it.
 */
extern List *readings_of(const Rule *rule);

extern bool atom_changes(const Atom *atom);
extern bool formula_changes(Formula *formula);
extern bool formula_negates_changes(Formula *formula);

#endif
