/* Marking rows: shared by marks.c, which proves them stable, and the files that refute that. */
#ifndef MDBP_DECIDE_QUESTIONS_MARKER_H
#define MDBP_DECIDE_QUESTIONS_MARKER_H

#include "decide/questions/rows.h"
#include "sqlgen/evaluate.h"
#include "sqlgen/rowkeys.h"

/* A row of the envelope, by which a row of the result might be altered. */
typedef struct RowCandidate
{
	const Rule *rule;
	List *values;
} RowCandidate;

typedef struct RowMarker
{
	Check *check;
	Marks *marks;
	Bitmapset *columns;
	Bitmapset *key;
	bool has_key;
	RowSet *open;     /* the rows that are still undecided */
	List *candidates; /* RowCandidate: for some of them, one each */

	/* Judging an execution. The report is run only once there are counts from before. */
	Evidence *evidence;
	RowKeys *before;
	RowKeys *after;
	int64 asked; /* the row that the question in hand is about */
} RowMarker;

/* marks.c: brings marker->open up to date. */
extern bool any_open(RowMarker *marker);

/* The rules, about these values or else about each open row, whose number is then their head. */
extern List *about_rows(const RowMarker *marker, List *rules, const Bitmapset *columns,
                        List *values);

/* Sets marker->candidates from so many rows of a prepared rule about the open rows. */
extern void sample_candidates(RowMarker *marker, const Rule *rule, Evaluation *evaluation,
                              int limit);

/* row_limit.c: translates the report again without a LIMIT that cannot be reached. An attempt. */
extern void drop_unreachable_limit(void *arg);

/* certain_rows.c: an attempt. */
extern void mark_certain_changes(void *arg);

/* Rules whose head is the number of an open row, and which hold only if that row is altered. */
extern List *row_evidence(const RowMarker *marker);

/* A RowSink for such numbers. */
extern bool mark_unstable(TupleTableSlot *row, void *marker);

/* altered_rows.c */
extern void mark_by_candidates(RowMarker *marker);
extern void mark_by_unfolding(RowMarker *marker);
extern void mark_one_by_one(RowMarker *marker);

#endif
