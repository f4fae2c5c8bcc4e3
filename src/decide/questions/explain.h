/* The programs that a check runs, as text. */
#ifndef MDBP_DECIDE_QUESTIONS_EXPLAIN_H
#define MDBP_DECIDE_QUESTIONS_EXPLAIN_H

#include "decide/check.h"

typedef enum Notation
{
	NOTATION_DATALOG,
	NOTATION_SQL,
	NOTATION_ASP
} Notation;

/* Only NOTATION_ASP reads rows, apart from those that tell the variant. */
extern char *check_explain(Check *check, Notation notation);

#endif
