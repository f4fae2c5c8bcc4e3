/*
 * The log as one scan sees it: the live rows, minus those that were touched, plus their present
 * versions. Rows are matched up by their key. An overlay catches up with the log when it is read.
 */
#ifndef MDBP_SIMULATE_OVERLAY_H
#define MDBP_SIMULATE_OVERLAY_H

#include "simulate/mapping.h"

#define LIVE_ROW (-1)

typedef struct RowVersion
{
	Row row;
	int position; /* in the log, or LIVE_ROW */
} RowVersion;

typedef struct ChangedRow
{
	const RowVersion *today;   /* NULL if no live row has its key */
	const RowVersion *present; /* NULL if it is deleted */
	uint64 last_search;        /* that came across it; see index.c */
	struct KeyChain *chain;
	struct ChangedRow *same_key; /* an earlier one, where the key is not enforced */
} ChangedRow;

/* What one log entry did to one row of the scan. */
typedef struct Edit
{
	int position;       /* in the log */
	uint64 serial;      /* never reused, so that a cache can tell what a rewind took away */
	ChangedRow *row;    /* NULL if the effect is unknown ... */
	Bitmapset *columns; /* ... but confined to these, unless this is NULL too */
	bool is_first;      /* to that row */
	const RowVersion *before;
	const RowVersion *after;
} Edit;

typedef struct Overlay
{
	ScannedRelation *scan;
	Simulation *sim;
	TupleDesc desc;
	Printer *printer;
	Bitmapset *outside_key;
	int log_seen;
	List *edits;
	List *rows; /* ChangedRow, in order of their first edits */
	HTAB *chains;
	const Edit *first_unknown;

	/* What is derived from the edits. */
	List *indexes;
	List *projections;
	struct Splice *splice;
} Overlay;

extern RowVersion *row_version_make(Row row, int position);

/* The first call for a relation takes locks, so it is not within simulation_attempt. */
extern Overlay *overlay_of(Simulation *sim, Oid relid, bool with_children);

/* Catches up with the log, and returns the edits. */
extern List *overlay_edits(Overlay *overlay);

/* Whether a live row has been updated or deleted. The overlay has caught up. */
extern bool overlay_replaces(Overlay *overlay, Row live);

/* Forgets what came from log entries at this position and later. They are still there. */
extern void overlay_rewind(Overlay *overlay, int position);

#endif
