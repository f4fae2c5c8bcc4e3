/* What a query depends on: its tables, the functions that may hide others, and the clock. */
#ifndef MDBP_EFFECTS_DEPENDENCIES_H
#define MDBP_EFFECTS_DEPENDENCIES_H

#include "nodes/parsenodes.h"

typedef struct TableRead
{
	Oid relid;
	bool with_children;
	bool plain_columns; /* false if a system column or TABLESAMPLE is used */

	/*
	 * For a table read on the query's behalf by a function with a visible body, a materialized
	 * view or a row security policy, what reads it, such as: materialized view snapshot.
	 * NULL for a table that is in the query's own tree.
	 */
	const char *through;
} TableRead;

typedef struct Dependencies
{
	List *reads;               /* TableRead, without repeats; a view in keep is one of them */
	const char *blind_spot;    /* the first thing that may read any table, such as: function f() */
	const char *volatile_call; /* the first volatile function or unrepeatable TABLESAMPLE */
	bool reads_clock;          /* now(), CURRENT_DATE, age(x) and their kin */
	bool domain_reads_clock;   /* in a constraint, which decides only whether a cast fails */
} Dependencies;

/* Those of a Query or an expression at every depth, looking into views other than those in keep. */
extern Dependencies *dependencies_of(Node *tree, List *keep);

/*
 * Whether the function reads no table at all and, within one statement, depends on nothing but its
 * arguments. An IMMUTABLE label on a body that cannot be seen is not trusted, except in C.
 */
extern bool function_is_self_contained(Oid function);

/* What a view reads, at any depth. */
extern Dependencies *view_dependencies(Oid view, List *keep);

#endif
