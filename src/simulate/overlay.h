/* What the steps taken have changed in one relation, as a scan of it would see it. */
#ifndef MDBP_SIMULATE_OVERLAY_H
#define MDBP_SIMULATE_OVERLAY_H

#include "simulate/marking.h"

/* How the rows of one relation appear in the scanned one. */
typedef struct Feed
{
	Oid relid;
	AttrNumber *source; /* as in Visibility; NULL if the layout is the same */
	Calculation *filter;
	Bitmapset *filter_columns;
} Feed;

typedef enum TieKind
{
	TIE_SAME,     /* the scan is of the instances relation */
	TIE_RELATIVE, /* of its parent, a child or a part of it */
	TIE_BENEATH   /* of a table that the instances view reads */
} TieKind;

typedef struct Tie
{
	TieKind kind;
	Marking *marking;
	Feed *feed; /* NULL if new instances do not show */
} Tie;

typedef struct ShownRow
{
	int position; /* in simulation->rows */
	uint64 serial;
	Row row;
} ShownRow;

typedef struct Overlay
{
	Simulation *sim;
	Oid relid;
	bool with_children;
	TupleDesc desc;
	List *feeds; /* from the tables that can be written */
	List *ties;
	int markings_seen;
	List *shown;
	uint64 last_seen;
	struct Splice *splice;
} Overlay;

/* Takes locks, so not within simulation_attempt. */
extern Overlay *overlay_of(Simulation *sim, Oid relid, bool with_children);

/* These follow the simulation's present state. */
extern List *overlay_ties(Overlay *overlay);
extern List *overlay_written_rows(Overlay *overlay); /* ShownRow */
extern void overlay_started_rows(Overlay *overlay, AddedRowSink sink, void *arg);

/* Whether any step has touched it, leaving aside those of one marking (or NULL). */
extern bool overlay_is_changed(Overlay *overlay, Marking *except);

/* The scanned relation's attribute number for a column of the tied one, or 0. */
extern AttrNumber tie_column(Overlay *overlay, Tie *tie, AttrNumber column);

#endif
