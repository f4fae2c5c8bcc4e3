/* What the tokens of a body in SQL or PL/pgSQL prove about it. Every doubt counts against it. */
#ifndef MDBP_EFFECTS_BODY_H
#define MDBP_EFFECTS_BODY_H

#include "nodes/pg_list.h"

/* For x.f, which is usually a field but may mean f(x). */
#define FIELD_NOTATION (-1)

typedef struct Call
{
	const char *name; /* without its schema */
	int arguments;    /* or FIELD_NOTATION */
} Call;

typedef struct Body
{
	bool may_name_tables; /* or runs a command or dynamic SQL; then the rest is incomplete */
	bool reads_clock;
	List *calls;     /* Call; may include words that are no function */
	List *operators; /* String, those behind IN, LIKE and other syntax too */
} Body;

extern Body body_scan(const char *source);

/*
 * For a PL/pgSQL trigger, collects the names of the fields of NEW that it may assign. False if it
 * may return a row that differs in any other.
 */
extern bool body_assigned_fields(const char *source, List **fields);

/* Whether a PL/pgSQL body has a statement that is meant to raise an error. */
extern bool body_may_raise(const char *source);

/* Whether each of its RETURN statements returns just this variable. */
extern bool body_always_returns(const char *source, const char *variable);

#endif
