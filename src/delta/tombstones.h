/*
 * Updates and deletes as rows that are only ever added, so that Datalog can reason about them.
 *
 * An INSERT or UPDATE adds a version of a row to its table. An UPDATE or DELETE of one of today's
 * rows, or of a later version of it, adds a tombstone. Where a table is updated, both also say what
 * the step did to the updated columns:
 *
 *   version:    the new row,  the values before the step,  is it an update?
 *   tombstone:  today's row,  the values before the step,  is it an update?,  the values after
 *
 * Where there is no row before or after, those columns repeat the ones of the row that there is.
 */
#ifndef MDBP_DELTA_TOMBSTONES_H
#define MDBP_DELTA_TOMBSTONES_H

#include "delta/translate.h"

static inline int
before_column(const Scanned *scanned, int column)
{
	return scanned->width + column;
}

static inline int
is_update_column(const Scanned *scanned)
{
	return 2 * scanned->width + 1;
}

static inline int
after_column(const Scanned *scanned, int column)
{
	return is_update_column(scanned) + column;
}

/* Whether the relation's added rows are the history of a table whose rows can be lost. */
static inline bool
has_history(const Scanned *scanned)
{
	return scanned->table != NULL || scanned_loses_rows(scanned);
}

/* Gives a table its tombstones, and its predicate the columns above. */
extern void add_tombstones(Scanned *table);

/*
 * For an added version or a tombstone, whose row counts if it passes the formula, and then only by
 * the observed terms: that the step made a difference to that.
 */
extern Formula *step_is_seen(const Scanned *scanned, const Atom *atom, Formula *where,
                             List *observed);

/* On a current version, "not an update" asks for the rows whose history begins with an INSERT. */
extern bool asks_for_inserted_rows(const Scanned *scanned, const Atom *atom,
                                   const Formula *conjunct);

/* The columns of a tombstone that the formula says are still as today before the step. */
extern Bitmapset *columns_as_today(const Scanned *tombstones, const Atom *atom, Formula *where);

/* Whether a row of the atom can vanish, or change in a column that the formula tests. */
extern bool row_may_leave(const Translator *translator, const Atom *atom, Formula *formula);

/*
 * A formula that holds of the versions and tombstones so far whenever the given one holds of the
 * tables. It negates no row that may leave, other than today's.
 */
extern Formula *formula_with_tombstones(const Translator *translator, Formula *formula);

#endif
