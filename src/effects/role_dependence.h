/* Whether a query's result may depend on who runs it, other than by failing for lack of a grant. */
#ifndef MDBP_EFFECTS_ROLE_DEPENDENCE_H
#define MDBP_EFFECTS_ROLE_DEPENDENCE_H

#include "nodes/parsenodes.h"

/* For an analysed, unrewritten SELECT. Errs towards true. */
extern bool query_depends_on_role(Query *query);

#endif
