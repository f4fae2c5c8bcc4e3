/*
 * A class is a set of free variables, and derived columns that they flow into, which are compared
 * with each other. It collects everything else that they are compared with.
 */
#ifndef MDBP_DATALOG_DOMAIN_CLASSES_H
#define MDBP_DATALOG_DOMAIN_CLASSES_H

#include "datalog/domain/bounds.h"
#include "datalog/domain/values.h"
#include "datalog/passes/passes.h"

/* A term whose values matter to a class, with the atoms that it reads. */
typedef struct ClassSource
{
	Expr *term;
	List *atoms;
	Role role;
	bool by_order; /* compared by < or >, so that no join on it can be hashed */
} ClassSource;

typedef struct Class
{
	struct Class *merged_into;
	ValueType narrowest;
	bool mixed;   /* its members' types differ in the values that they hold */
	bool derived; /* it has a derived column */
	bool ordered;
	bool padded;
	bool seasonal;   /* the month of the year matters */
	Expr *calendar;  /* of this term, with NULL for the member; see has_one_calendar */
	bool paired;     /* two members are compared with each other */
	bool told_apart; /* and not only to find them equal */
	int width;       /* the most members in one rule */
	List *sources;
	List *hints; /* Consts in the tests that are not understood */
} Class;

typedef struct Classes Classes;

/* Also drops, unless sampling, each test for which no finite choice of values is sure to do. */
extern Classes *classes_build(Program *program, Preparation *preparation);
extern Class *class_of_atom(Classes *classes, const Atom *free_atom);

/* How many different values the class needs where all are alike. */
extern int class_value_count(const Class *class, const Preparation *preparation);

/* Whether that many values can be assumed unused. */
extern bool class_has_fresh_values(const Class *class, const Preparation *preparation);
extern bool class_has_neighbours(const Class *class);

#endif
