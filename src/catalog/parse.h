/* From the text of a report to a tree in which every table that it reads is in plain sight. */
#ifndef MDBP_CATALOG_PARSE_H
#define MDBP_CATALOG_PARSE_H

#include "nodes/parsenodes.h"
#include "utils/relcache.h"

/*
 * Analyses text under the caller's search_path, executing nothing. Raises an error, with a
 * position in the text, unless it is one SELECT, TABLE or VALUES that changes and locks nothing.
 */
extern Query *report_parse(const char *text);

/*
 * A copy in which views are subqueries, at any depth, except those whose OIDs are in keep.
 * Virtual generated columns are replaced by nothing: they stay columns. A definition's OLD
 * and NEW entries become RTE_RESULT entries that no join tree mentions. The copy is for reading:
 * it has lost the views' privileges and owners. Calls give_up if the views unfold without measure.
 */
extern Query *views_expand(Query *query, List *keep);

/* A copy of a view's or materialized view's own SELECT, with its relations locked. */
extern Query *view_definition(Oid relid);

/* The OIDs of the tables and views that a query or expression names. Views are not entered. */
extern List *relations_named(Node *tree);

/* Raises an error if a view that the query reads, at any depth, locks rows or reads itself. */
extern void views_refuse_locking(Query *query);

#endif
