/* The rows of the catalog tables, read with no privilege on the active snapshot. */
#ifndef MDBP_MODEL_STORE_H
#define MDBP_MODEL_STORE_H

#include "nodes/pg_list.h"

typedef struct ProcessRow
{
	char *name;
	char *instances; /* qualified and quoted */
	char *start_place;
	bool closed;
	char *id_column;
	char *place_column;
	char *time_column; /* or NULL */
	char *time_zone;   /* or NULL */
} ProcessRow;

typedef struct TransitionRow
{
	char *process;
	char *name;
	int ordinal;
	char *from_place;
	char *to_place;
	char *condition; /* or NULL */
	char *write;     /* or NULL */
	List *signature; /* C strings */
} TransitionRow;

typedef struct ChangeRow
{
	char *name;
	char *relation; /* qualified and quoted */
	CmdType command;
	char *condition; /* or NULL */
	bool lists_columns;
	List *columns;   /* C strings */
	List *signature; /* likewise */
} ChangeRow;

/* Ordered by name. */
extern List *stored_processes(void);
extern List *stored_changes(void);

/* Ordered by process, and within one as they were defined. */
extern List *stored_transitions(void);

/* "INSERT", "UPDATE" or "DELETE", and back in any case; CMD_UNKNOWN for another word. */
extern const char *command_name(CmdType command);
extern CmdType command_named(const char *name);

extern void report_unknown_process(const char *process) __attribute__((noreturn));

/* Like extension_schema, but an error where the extension is not installed. */
extern Oid catalog_schema(void);

#endif
