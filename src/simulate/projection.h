/* What an overlay's edits amount to for a reader of only some of its columns. */
#ifndef MDBP_SIMULATE_PROJECTION_H
#define MDBP_SIMULATE_PROJECTION_H

#include "simulate/overlay.h"

typedef struct ProjectedOverlay ProjectedOverlay;

typedef struct ProjectedChange
{
	Fingerprint bag;      /* of the net change; zero for none */
	Fingerprint sequence; /* of the changes in their order */

	/* What has happened along the way, even if it was reversed. */
	bool inserted;
	bool deleted;       /* a live row */
	Bitmapset *updated; /* columns of live rows */
	Oid unknown;        /* a relation whose change may show in an unknown way */
} ProjectedChange;

extern ProjectedOverlay *projection_of(Overlay *overlay, const Bitmapset *columns);

/* For the present state. Each edit is looked at once. */
extern const ProjectedChange *projection_change(ProjectedOverlay *projection);

/* Forgets the edits that the overlay no longer has. */
extern void projection_rewind(ProjectedOverlay *projection);

/* These give up if the present rows cannot be known. The subject begins a sentence. */
extern void projection_require_known(ProjectedOverlay *projection, const char *subject);
extern void overlay_require_known(Overlay *overlay, const char *subject);

#endif
