/* The part of the model that can affect a report. Found without reading a row. */
#ifndef MDBP_SLICE_SLICE_H
#define MDBP_SLICE_SLICE_H

#include "common/attempt.h"
#include "delta/translate.h"
#include "effects/dependencies.h"

typedef struct Slice
{
	Translator *relations;
	Dependencies *report;
	List *changing; /* Scanned: read by the report or the slice, and changed by the model */
	List *fixed;    /* OIDs of the others */
	List *nets;
	List *transitions;
	Bitmapset **taken; /* by net number: the numbers of its transitions that are in the slice */
	List *writes;      /* the Writes that add to a moving relation */

	Doubt *obstacle;     /* something may change that the model does not describe: no proof */
	bool blind;          /* nor can any execution be trusted */
	List *read_by_rules; /* those of the moving relations that a condition or write reads */
	bool uses_views;
	bool restricted; /* a view shows the caller tables that the caller cannot read */
} Slice;

/* Also raises 42501 unless the caller may read what the report and the slice read. */
extern Slice *slice_build(Model *model, Query *report);

/* What a view reads, at any depth. */
extern Dependencies *view_dependencies(Oid view, List *keep);

/* The instance columns that the slice's rules read. */
extern Bitmapset *slice_inputs(const Slice *slice, const Net *net);

/* The places from which these transitions lead to one of the given places, those included. */
extern Bitmapset *places_leading_to(const Net *net, const Bitmapset *transitions,
                                    const Bitmapset *places);
extern Bitmapset *places_following(const Net *net, const Bitmapset *transitions,
                                   const Bitmapset *places);

#endif
