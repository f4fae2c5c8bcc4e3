/* Questions about the rows of a report. */
#ifndef MDBP_DECIDE_QUESTIONS_ROWS_H
#define MDBP_DECIDE_QUESTIONS_ROWS_H

#include "decide/check.h"

/* result.c: today's result, kept so that rules can read it. */
typedef struct TodaysResult
{
	TupleDesc desc;
	RowSet *rows; /* its number from 0, then the row */
	bool *has_null;
	int64 count;
} TodaysResult;

extern TodaysResult *result_today(Check *check);

/* The same for a compiled check that will run the report again: see decide/rerun.h. */
extern TodaysResult *result_today_by_groups(Check *check);

/* An atom over these rows of the result, or some of them. Its first column is the row's number. */
extern Atom *result_atom(const TodaysResult *result, const RowSet *rows);

/* That the terms, as far as they are known, are the row's columns at these positions. */
extern Formula *result_matches(List *row, List *terms, const Bitmapset *positions);

/* marks.c: whether each row stays in the result, unchanged, in every execution. */
typedef struct Marks
{
	TodaysResult *result;
	char *outcomes; /* an Outcome for each row */
	Doubt *doubt;   /* why some are undecided */
} Marks;

/* Compiles the check. After the query's own columns, the result has its hidden grouping keys. */
extern Marks *check_marks(Check *check);

/* answers.c: a row that is absent now and that some execution produces. */
typedef struct Answer
{
	List *values;    /* Consts */
	Bitmapset *open; /* positions whose value comes from a future input */
} Answer;

typedef struct Answers
{
	TupleDesc desc;
	List *answers;
	bool cut;     /* there are more than were asked for */
	Doubt *doubt; /* why some may be missing */
} Answers;

extern Answers *check_new_answers(Check *check, int max_rows);

/* bounds.c: on the number of rows after any execution. */
typedef struct Bounds
{
	int64 at_least;
	int64 at_most; /* -1 if there is no bound */
} Bounds;

extern Bounds check_row_bounds(Check *check);

#endif
