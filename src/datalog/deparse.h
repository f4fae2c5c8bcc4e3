/* Terms as SQL text. Every name in it is qualified unless it is in pg_catalog. */
#ifndef MDBP_DATALOG_DEPARSE_H
#define MDBP_DATALOG_DEPARSE_H

#include "datalog/rule.h"

/* The text for a variable. */
typedef const char *(*VariableNamer)(Expr *variable, void *arg);

/* The caller has begun neutral settings. */
extern char *term_deparse(Expr *term, VariableNamer namer, void *arg);

/* A query that has no variables and no outer references, in parentheses. */
extern char *query_deparse(Query *query);

/* Whether the text would mean the same again: PostgreSQL prints some operators unqualified. */
extern bool tree_is_printable(Node *tree);

/* A stored predicate with one column that holds these Consts. */
extern Predicate *predicate_of_values(const char *name, Column column, List *values);

#endif
