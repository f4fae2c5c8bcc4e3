/* What a function may do when it is called, judged without analysing any SQL. */
#ifndef MDBP_EFFECTS_FUNCTIONS_H
#define MDBP_EFFECTS_FUNCTIONS_H

#include "access/htup.h"
#include "nodes/pg_list.h"

/* A set of these. Zero means that the result depends only on arguments and settings. */
typedef int FunctionEffects;

#define EFFECTS_HIDDEN 0x01   /* not proved to leave every table unread and unchanged */
#define EFFECTS_VOLATILE 0x02 /* built in or in C and volatile, or calls one labelled so */
#define EFFECTS_CLOCK 0x04

/* Built-in functions are known, IMMUTABLE is believed of C, and SQL and PL/pgSQL are scanned. */
extern FunctionEffects function_effects(Oid function);

/* Whether some cast or domain constraint, which any assignment may run unseen, is HIDDEN. */
extern bool coercions_may_hide_tables(void);

/* The analysed CHECK expressions of a domain and of those beneath it. */
extern List *domain_checks(Oid type);

/* Reading pg_proc. The row is a copy; an attribute is NULL where the catalog's is. */
extern HeapTuple function_row(Oid function);
extern char *function_text(HeapTuple row, AttrNumber attribute);
extern bool function_is_compiled(HeapTuple row);

#endif
