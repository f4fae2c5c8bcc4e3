/* What the code that a write sets off may do, wherever it is attached. */
#ifndef MDBP_EFFECTS_TRIGGER_FUNCTIONS_H
#define MDBP_EFFECTS_TRIGGER_FUNCTIONS_H

#include "nodes/pg_list.h"

#include "effects/triggers.h"

#define NO_ARGUMENT (-1)

typedef struct TriggerEffects
{
	Oid function;
	Reach reach;
	int column_argument; /* the argument that names a column which it sets, if it is given */
	List *fields;        /* the names of other columns that it may set ... */
	bool any_field;      /* ... unless it may set any */
	bool may_raise;
	bool returns_new; /* always, so that a BEFORE trigger skips no INSERT or UPDATE ... */
	bool returns_old; /* ... or no DELETE */
} TriggerEffects;

extern TriggerEffects *trigger_effects(Oid function);

/* Whether it calls a volatile function, not in C, that is not proved to leave tables alone. */
extern bool expression_may_write(Node *expression);

#endif
