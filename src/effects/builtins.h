/* What is known of PostgreSQL's own functions. */
#ifndef MDBP_EFFECTS_BUILTINS_H
#define MDBP_EFFECTS_BUILTINS_H

#include "access/transam.h"
#include "catalog/pg_proc.h"

#include "effects/functions.h"

/* Whether initdb made the object. Its schema does not tell: extensions may use pg_catalog. */
static inline bool
is_builtin(Oid object)
{
	return object < FirstNormalObjectId;
}

extern FunctionEffects builtin_effects(Form_pg_proc function);

#endif
