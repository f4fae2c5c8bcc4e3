/* Following foreign keys, in either direction, on a simulation's present state. */
#ifndef MDBP_SIMULATE_REFERENCES_H
#define MDBP_SIMULATE_REFERENCES_H

#include "simulate/target.h"

/* From some columns of a row to the rows of another table that have the same values in theirs. */
typedef struct Link
{
	TupleDesc desc;
	List *columns;
	Overlay *other;
	List *other_columns;
	RowIndex *index;
} Link;

/* Whether the caller may read all of the table, so that a witness gives none of it away. */
extern bool may_look_into(Oid relid);

/* Not within simulation_attempt. Keys on tables that the caller may not read are left out. */
extern List *links_to_referenced(Target *target);
extern List *links_to_referencing(Target *target);
extern Link *link_of_cascade(Target *target, const Cascade *cascade);

/* Whether one of the row's columns in the link is NULL, so that it refers to nothing. */
extern bool link_is_null(const Link *link, Row row);

/* At most limit RowVersions of the other table. Only within simulation_attempt. */
extern List *link_follow(const Link *link, Row row, int limit);

/* The rows, latest first, that were inserted with whatever a default put into this column. */
extern List *rows_numbered_by_default(Overlay *overlay, AttrNumber column);

/*
 * Whoever names such a row in advance has to guess its number. So a value that no row has in the
 * column may mean one of these rows. NIL if some row has it. Only within simulation_attempt.
 */
extern List *rows_meant_by(Overlay *overlay, AttrNumber column, const Const *value);

#endif
