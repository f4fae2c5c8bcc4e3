/*
 * What the model takes a table for. This runs inside the application's own statements, so it needs
 * no privilege, and is not put off by a broken rule or process.
 */
#ifndef MDBP_GUARD_ROLE_H
#define MDBP_GUARD_ROLE_H

#include "utils/relcache.h"

#include "model/store.h"

/* How a table takes part in the instances of one process. Partitions agree on column names. */
typedef struct InstanceRole
{
	const ProcessRow *process;
	bool holds_instances;     /* false for a table that an instances view merely joins in */
	const char *place_column; /* NULL if a view computes the place or has it from elsewhere */
	List *fixed_columns;      /* names of those that hold the id and the input */
} InstanceRole;

/* A list of InstanceRole, one for each process whose instances are in or built on the table. */
extern List *instance_roles(Relation table);

/* Whether some write may add rows to the table. */
extern bool table_is_written(Relation table);

#endif
