/* The representative values of a class. */
#ifndef MDBP_DATALOG_DOMAIN_REPRESENTATIVES_H
#define MDBP_DATALOG_DOMAIN_REPRESENTATIVES_H

#include "datalog/domain/classes.h"

/* The values for all free variables of one class and one type. */
typedef struct Representatives
{
	const Class *class;
	Column column;
	List *constants;
	Predicate *with_stored; /* NULL if the constants are all */
	List *sources;          /* the ClassSources that they come from */
} Representatives;

/* For atoms over this PREDICATE_ANY. Notes in the preparation what it assumes to be unused. */
extern Representatives *representatives_make(const Class *own, const Predicate *any,
                                             Preparation *preparation);

extern Expr *representatives_beside_rows(const Representatives *representatives, List *constants,
                                         const Preparation *preparation);

#endif
