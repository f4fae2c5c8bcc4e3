/* What changes in the tables beneath a net's relation when an instance starts or steps. */
#ifndef MDBP_SLICE_WRITE_SET_H
#define MDBP_SLICE_WRITE_SET_H

#include "catalog/lineage.h"
#include "effects/dependencies.h"
#include "model/model.h"

typedef struct WriteSet
{
	const Net *net;
	Query *definition;          /* of the view, expanded; NULL for a table */
	Dependencies *dependencies; /* likewise */
	Lineage *lineage;

	/* An instance's home is the row that supplies its id. */
	int home;      /* a varno of the lineage, or 0 if it cannot be traced */
	List *lookups; /* from there */
	bool at_home;  /* the place is kept in that row, if only as a key to a dictionary */

	List *tables;   /* OIDs of those that may change */
	List *changing; /* Vars of the lineage that a step is known to change */
} WriteSet;

/* May call give_up. */
extern WriteSet *write_set_of(const Net *net);

/* Whether a step may change this value, which belongs to the write set's own lineage. */
extern bool write_set_changes(const WriteSet *write_set, const ColumnLineage *value);

/* The same for a column of any table; attribute number 0 is the whole row. */
extern bool write_set_changes_column(const WriteSet *write_set, Oid relid, AttrNumber column);

/* Whether a step may take an instance out of its own view. */
extern bool write_set_changes_membership(const WriteSet *write_set);

/* Whether an instance of the mover may, by starting or stepping, change what the view shows. */
extern bool write_set_interferes(const WriteSet *mover, const WriteSet *view);

/* Whether one of a view's instances may change what it shows of another. */
extern bool write_set_interferes_with_itself(const WriteSet *view);

#endif
