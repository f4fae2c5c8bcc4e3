/* How many values a term can take in a range: whole numbers, days and months lie on a grid. */
#ifndef MDBP_DELTA_GRID_H
#define MDBP_DELTA_GRID_H

#include "datalog/rule.h"

/* The number of values, with NULL, that a term such as a weekday can take at all; 0 if many. */
extern int grid_size(Expr *term);

/* A term on a grid of which this one is a function, or else the term itself. */
extern Expr *grid_behind(Expr *term);

/* Holds unless the term is NULL or among at most so many values around the centre. */
extern Formula *grid_beyond(Expr *term, Const *centre, int64 values);

#endif
