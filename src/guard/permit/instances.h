/* How a table takes part in the instances of a process, which may be a view that is built on it. */
#ifndef MDBP_GUARD_PERMIT_INSTANCES_H
#define MDBP_GUARD_PERMIT_INSTANCES_H

#include "model/store.h"

typedef struct InstanceRole
{
	const ProcessRow *process;
	bool is_direct;           /* no view is in between */
	bool holds_instances;     /* false for a table that an instances view merely joins in */
	const char *place_column; /* NULL if a view computes the place or has it from elsewhere */
	List *fixed_columns;      /* names of those that hold the id and the input */
} InstanceRole;

/* NULL if the instances have nothing to do with the table. */
extern InstanceRole *instance_role(const ProcessRow *process, Oid table);

/* Whether a scan of one relation may show rows that a statement on the table changes. */
extern bool shows_rows_of(Oid scanned, Oid table);

#endif
