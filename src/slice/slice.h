/* The part of the model that can affect a report. Found without reading a row. */
#ifndef MDBP_SLICE_SLICE_H
#define MDBP_SLICE_SLICE_H

#include "catalog/pg_class.h"
#include "utils/lsyscache.h"

#include "common/attempt.h"
#include "delta/translate.h"
#include "effects/dependencies.h"

typedef struct Slice
{
	Query *query; /* the report */
	Dependencies *report;
	Translator *relations;
	List *changing;      /* Scanned: changed by the model, in what the report or the slice reads */
	List *read_by_rules; /* those of them that a condition or write reads */
	List *fixed;         /* OIDs of the relations that are read, and that nothing changes */

	List *nets;         /* of processes */
	List *change_rules; /* Transition */
	List *transitions;  /* of both */
	Bitmapset **taken;  /* by net number: the numbers of its transitions that are in the slice */
	List *writes;       /* those of their Writes that change something that is read */

	/* The nets whose instances something else changes, so that each step must look its input up. */
	Bitmapset *varying_inputs;
	bool has_updates; /* there are such nets, change rules, UPDATEs or DELETEs */

	Doubt *obstacle; /* something may change that the model does not describe: no proof */
	bool blind;      /* nor can any execution be trusted */
	bool uses_views;
	bool restricted; /* a view shows the caller tables that the caller cannot read */
} Slice;

/* Also raises 42501 unless the caller may read what the report and the slice read. */
extern Slice *slice_build(Model *model, Query *report);

/*
 * The slice with all that can make one of its steps fail, through a write that the report does not
 * depend on. NULL if that has an obstacle.
 */
extern Slice *slice_with_whole_steps(Slice *slice);

/* The same, and also with the steps that can help its writes to meet their foreign keys. */
extern Slice *slice_with_references(Slice *slice);

extern bool slice_has_more_steps(const Slice *wider, const Slice *slice);

/* Whether a Write or outline, or a cascade from it, changes something that the slice reads. */
extern bool slice_is_changed_by(const Slice *slice, const Write *write);

static inline bool
relation_is_view(Oid relid)
{
	char kind = get_rel_relkind(relid);

	return kind == RELKIND_VIEW || kind == RELKIND_MATVIEW;
}

/* The instance columns that the slice's rules read. */
extern Bitmapset *slice_inputs(const Slice *slice, const Net *net);

/* The places from which these transitions lead to one of the given places, those included. */
extern Bitmapset *places_leading_to(const Net *net, const Bitmapset *transitions,
                                    const Bitmapset *places);
extern Bitmapset *places_following(const Net *net, const Bitmapset *transitions,
                                   const Bitmapset *places);

#endif
