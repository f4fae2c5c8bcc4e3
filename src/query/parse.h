/* From the text of a report to a tree in which every table that it reads is in plain sight. */
#ifndef MDBP_PARSE_H
#define MDBP_PARSE_H

#include "nodes/parsenodes.h"

/*
 * Analyses text under the caller's search_path, executing nothing. Raises an error, with a
 * position in the text, unless it is one SELECT, TABLE or VALUES that changes and locks nothing.
 */
extern Query *report_parse(const char *text);

/*
 * A copy in which views are subqueries, at any depth, except those whose OIDs are in keep.
 * Virtual generated columns are replaced by nothing: they stay columns.
 */
extern Query *views_expand(Query *query, List *keep);

#endif
