/* Refusing to simulate what could come out otherwise in the database. */
#ifndef MDBP_SIMULATE_FIDELITY_H
#define MDBP_SIMULATE_FIDELITY_H

#include "simulate/reading.h"
#include "simulate/target.h"

/* Makes what the checks below need for a tree's dependencies. Not within simulation_attempt. */
extern void fidelity_prepare(Simulation *sim, Dependencies *dependencies);

/* These give up unless the present state allows it, and so belong within simulation_attempt. */
extern void fidelity_require(Reading *reading);

/* Only the part of that which concerns columns whose values are not exact. */
extern void fidelity_require_accuracy(Reading *reading);

/* The same for one column of the target, which is put to this use. */
extern void fidelity_require_column(Target *target, AttrNumber column, Use use,
                                    const char *subject);

/* For an expression that is evaluated on the live tables alone. */
extern void fidelity_require_live(Simulation *sim, Dependencies *dependencies, const char *subject);

/* That no row is hidden from a direct scan. */
extern void fidelity_require_all_rows(Oid relid);

#endif
