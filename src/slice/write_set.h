/* What changes in the tables beneath a net's relation when an instance starts or steps. */
#ifndef MDBP_SLICE_WRITE_SET_H
#define MDBP_SLICE_WRITE_SET_H

#include "catalog/lineage.h"
#include "effects/dependencies.h"
#include "model/model.h"

typedef struct Footprint
{
	const Net *net;
	Query *definition; /* of the view, expanded; NULL for a table */
	Survey *survey;    /* likewise */
	Lineage *lineage;

	/* An instance's home is the row that supplies its id. */
	int home;      /* a varno of the lineage, or 0 if it cannot be traced */
	List *lookups; /* from there */
	bool at_home;  /* the place is kept in that row, if only as a key to a dictionary */

	List *tables;   /* OIDs of those that may change */
	List *changing; /* Vars of the lineage that a step is known to change */
} Footprint;

/* May call give_up. */
extern Footprint *footprint_of(const Net *net);

/* Whether a step may change this value, which belongs to the footprint's own lineage. */
extern bool footprint_changes(const Footprint *footprint, const Derivation *value);

/* The same for a column of any table; attribute number 0 is the whole row. */
extern bool footprint_changes_column(const Footprint *footprint, Oid relid, AttrNumber column);

/* Whether a step may take an instance out of its own view. */
extern bool footprint_changes_membership(const Footprint *footprint);

/* Whether an instance of the mover may, by starting or stepping, change what the view shows. */
extern bool footprint_disturbs(const Footprint *mover, const Footprint *view);

/* Whether one of a view's instances may change what it shows of another. */
extern bool footprint_disturbs_itself(const Footprint *view);

#endif
