/* Prepared programs as the CTEs of one statement that needs nothing but the tables to run. */
#ifndef MDBP_SQLGEN_SCRIPT_H
#define MDBP_SQLGEN_SCRIPT_H

#include "lib/stringinfo.h"

#include "datalog/rule.h"

/* One sentence on what the rows of a predicate are. */
typedef const char *(*PredicateDescriber)(const Predicate *predicate);

typedef struct Script
{
	StringInfoData ctes;
	List *names;  /* of the predicates so far */
	List *tables; /* that they read */
	PredicateDescriber describe;
} Script;

extern Script *script_create(PredicateDescriber describe);

/* Adds one CTE. It is materialized, so it is computed once, and only as far as it is read. */
extern void script_define(Script *script, const char *heading, const char *comment,
                          const char *query);

/* Adds a CTE for each predicate. One whose name is taken is renamed. */
extern void script_add_program(Script *script, const Program *program);

/* The query with the CTEs before it. */
extern char *script_finish(const Script *script, const char *query);

/* Ends the line. A line break in the text, as in a name that it quotes, becomes a space. */
extern void append_comment(StringInfo out, const char *marker, const char *text);

/* Indents each line, other than those that begin inside a quoted string or name. */
extern void append_indented(StringInfo out, const char *sql, int spaces);

#endif
