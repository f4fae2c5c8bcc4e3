/*
 * The changes that one SQL command makes to single rows, each with its constraints. All of this is
 * within simulation_attempt. After a refusal the caller takes the whole step back.
 */
#ifndef MDBP_SIMULATE_COMMAND_H
#define MDBP_SIMULATE_COMMAND_H

#include "simulate/modification.h"

typedef struct Command
{
	Simulation *sim;
	int first_position;  /* in the log */
	List *modifications; /* of each log entry from there on */
} Command;

typedef enum Insertion
{
	ROW_INSERTED,
	ROW_COLLIDES, /* with a present row on a key, or by being identical to one */
	ROW_REFUSED
} Insertion;

/* Gives up if the modification cannot be followed. */
extern Command command_begin(Modification *modification);

/* The row has its defaults. */
extern Insertion command_insert(Command *command, Modification *modification, Row row);

/* These are false if the change is refused. Generated columns are computed in the row given. */
extern bool command_start(Command *command, Modification *modification, Row row);
extern bool command_update(Command *command, Modification *modification, const RowVersion *old,
                           Row row);
extern void command_delete(Command *command, Modification *modification, const RowVersion *old);

/* Follows the cascades and tests the foreign keys, as PostgreSQL does when a command ends. */
extern bool command_finish(Command *command);

/* Whether the row passes NOT NULL and CHECK. */
extern bool modification_accepts(Modification *modification, Row row);

/* Whether a present row other than old, which may be NULL, collides with the row on the key. */
extern bool key_is_taken(const UniqueKey *key, TupleDesc desc, Row row, const RowVersion *old);

#endif
