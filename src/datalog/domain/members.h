/* Shared by the files that build the classes. */
#ifndef MDBP_DATALOG_DOMAIN_MEMBERS_H
#define MDBP_DATALOG_DOMAIN_MEMBERS_H

#include "utils/hsearch.h"

#include "datalog/domain/classes.h"

/* values_near is asked for this many neighbours at most. */
#define MAX_WIDTH 8

struct Classes
{
	HTAB *members;
	Preparation *preparation;
	List *atoms; /* of the rule in hand */
};

/* classes.c. The class is NULL for what is not a member. Columns are numbered from 1. */
extern Class *class_of_column(Classes *classes, const Predicate *predicate, int column);
extern Class *class_of_variable(Classes *classes, Expr *variable);
extern bool is_class_member(Expr *variable, void *classes);
extern List *class_members_in(Classes *classes, Expr *term);

/* decidable.c: drops the tests that cannot stay, and gives the classes their sources. */
extern void decide_tests_of_rule(Classes *classes, Predicate *predicate, Rule **rule);

#endif
