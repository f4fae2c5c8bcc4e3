/* The programs that a check runs, as text. */
#ifndef MDBP_DECIDE_QUESTIONS_EXPLAIN_H
#define MDBP_DECIDE_QUESTIONS_EXPLAIN_H

#include "decide/check.h"

typedef enum Notation
{
	NOTATION_DATALOG,
	NOTATION_SQL,   /* the same programs, a statement each */
	NOTATION_QUERY, /* one statement that gives the verdict */
	NOTATION_ASP
} Notation;

/* Only the text of NOTATION_ASP holds data. */
extern char *check_explain(Check *check, Notation notation);

#endif
