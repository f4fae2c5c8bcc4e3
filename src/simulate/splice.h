/* The subquery that stands for a changed relation, and the row sets that it reads. */
#ifndef MDBP_SIMULATE_SPLICE_H
#define MDBP_SIMULATE_SPLICE_H

#include "simulate/overlay.h"

/* What a subquery provides for. It always shows the inserted rows. */
typedef struct SpliceShape
{
	bool replaces;      /* live rows may be updated or deleted */
	bool keeps_order;   /* an updated row stays where it was, at the cost of indexes on ... */
	Bitmapset *updated; /* ... these columns, the only ones that then show their new values */
} SpliceShape;

extern Query *splice_query(Overlay *overlay, SpliceShape shape);

/* Brings the row sets up to date, and returns how many rows they hold. */
extern int64 splice_fill(Overlay *overlay, SpliceShape shape);

/* Makes the subquery show just the live rows, until the next splice_fill. */
extern void splice_empty(Overlay *overlay);

#endif
