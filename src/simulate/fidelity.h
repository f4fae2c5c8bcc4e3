/* Refusing to evaluate on paper what could come out otherwise in the database. */
#ifndef MDBP_SIMULATE_FIDELITY_H
#define MDBP_SIMULATE_FIDELITY_H

#include "simulate/reading.h"

/* Makes what the checks below need for a surveyed tree. Not within world_attempt. */
extern void fidelity_prepare(World *world, Survey *survey);

/* These give up unless the present state allows it, and so belong within world_attempt. */
extern void fidelity_require(Reading *reading);

/* Only the part of that which concerns stand-ins for defaults. */
extern void fidelity_require_defaults(Reading *reading);

/* For an expression that is evaluated on the live tables alone. */
extern void fidelity_require_live(World *world, Survey *survey, const char *subject);

/* That the roster's instances are still as its view would show them. */
extern void fidelity_require_instances(Roster *roster);

/* That no row is hidden from a direct scan. */
extern void fidelity_require_all_rows(Oid relid);

#endif
