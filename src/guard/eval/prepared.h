/* A query of the model, made ready to be run for row after row. */
#ifndef MDBP_GUARD_EVAL_PREPARED_H
#define MDBP_GUARD_EVAL_PREPARED_H

#include "datatype/timestamp.h"
#include "nodes/execnodes.h"

#include "guard/eval/overlay.h"
#include "guard/eval/row.h"
#include "guard/eval/sandbox.h"

typedef struct CachedStatement
{
	MemoryContext context;
	PlannedStmt *statement;
	uint64 generation; /* see watch.h */
} CachedStatement;

/* Its parameters are the columns of one or two rows of a table, and then the clock. */
typedef struct PreparedQuery
{
	Query *query;
	Sandbox sandbox;
	int width; /* of a row */
	int clock; /* the number of the last parameter */
	Oid *types;
	Bitmapset *parameters; /* the numbers of those that it uses */
	bool reads_data;
	List *footprint;          /* see footprint.h */
	List *tables;             /* TableRead: those that an overlay applies to */
	bool is_harmless;         /* no value can make it fail, and no setting can change its meaning */
	ExprState *expression;    /* if it needs no plan */
	CachedStatement plans[2]; /* without and with an overlay */
	const char *fault;        /* why it could not be planned */
} PreparedQuery;

typedef struct Arguments
{
	const GuardedRow *rows[2];
	TimestampTz clock;
	const Moment *moment; /* if given, the active snapshot must be the caller's own */
} Arguments;

/*
 * To be called inside the sandbox, in the memory context that is to keep the result. The query is
 * analysed but not rewritten; a condition is a SELECT of one boolean.
 */
extern PreparedQuery *prepared_make(Query *query, bool is_condition, const Sandbox *sandbox,
                                    int width, int row_count);

/*
 * The result, as a list of NullableDatum arrays. A query that fails has no rows, since the error
 * could show the application a value that it may not read.
 */
extern List *prepared_rows(PreparedQuery *prepared, const Arguments *arguments);

/* Whether a condition is true. */
extern bool prepared_holds(PreparedQuery *prepared, const Arguments *arguments);

static inline bool
prepared_reads_clock(const PreparedQuery *prepared)
{
	return prepared != NULL && bms_is_member(prepared->clock, prepared->parameters);
}

#endif
