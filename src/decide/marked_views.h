/* Checking a query that reads a view made by mdbp_create_view. */
#ifndef MDBP_DECIDE_MARKED_VIEWS_H
#define MDBP_DECIDE_MARKED_VIEWS_H

#include "nodes/parsenodes.h"

/*
 * The query with each such view replaced by the report behind it, which can be reasoned about as
 * the view's function cannot. A view stays if its marks are read, or the caller cannot run that
 * report directly and get the same rows.
 */
extern Query *with_marked_views_opened(Query *query);

#endif
