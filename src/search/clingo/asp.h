/* Parts as a program for clingo, whose answer sets are their executions that reach a target. */
#ifndef MDBP_SEARCH_CLINGO_ASP_H
#define MDBP_SEARCH_CLINGO_ASP_H

#include "lib/stringinfo.h"

#include "search/system.h"

typedef struct AspProgram
{
	StringInfoData facts;
	int ngroups;

	/* Which rules the groups need. */
	bool floods;
	bool paths;
	bool rounds;
} AspProgram;

extern AspProgram *asp_begin(void);

/* Groups are numbered from 0. Moves and effects keep the numbers that they have in the part. */
extern void asp_add_group(AspProgram *program, const System *part);

/*
 * An answer set shows step(Group, Time, Move) for the moves of running instances, and fires(Group,
 * Move, Effect) for conditional effects that a step must wait for.
 */
extern void asp_finish(const AspProgram *program, StringInfo out);

extern void asp_print_rules(const AspProgram *program, StringInfo out);

#endif
