/* Changing the stored model, with the caller's privileges on the catalog tables. */
#ifndef MDBP_MODEL_EDIT_H
#define MDBP_MODEL_EDIT_H

#include "nodes/pg_list.h"

typedef struct ProcessDefinition
{
	const char *name;
	Oid instances;
	const char *start_place;
	bool closed;
	const char *id_column;
	const char *place_column;
	const char *time_column; /* or NULL */
} ProcessDefinition;

typedef struct TransitionDefinition
{
	const char *name;
	const char *from_place;
	const char *to_place;
	const char *condition; /* as the user wrote it, or NULL */
	const char *write;
} TransitionDefinition;

typedef struct ChangeDefinition
{
	const char *name;
	Oid relation;
	const char *command;
	const char *condition; /* as the user wrote it, or NULL */
	bool lists_columns;
	List *columns; /* C strings */
} ChangeDefinition;

extern void change_allow(const ChangeDefinition *change);
extern void change_drop(const char *name, bool if_exists);

extern void process_create(const ProcessDefinition *process);
extern void process_set_closed(const char *process, bool closed);
extern void process_drop(const char *process, bool if_exists);

/* Raises the usual error for an unknown process. */
extern char *process_start_place(const char *process);

extern void transition_add(const char *process, const TransitionDefinition *transition);
extern void transition_drop(const char *process, const char *transition);

/* Replaces all transitions of a process with a list of TransitionDefinition. */
extern void transitions_replace(const char *process, List *transitions);

#endif
