/* How a change to one relation shows in a scan of the same one, a relative or an instances view. */
#ifndef MDBP_SIMULATE_MAPPING_H
#define MDBP_SIMULATE_MAPPING_H

#include "catalog/table.h"
#include "effects/dependencies.h"
#include "simulate/state.h"

typedef struct ScannedRelation
{
	Simulation *sim;
	Oid relid;
	bool with_children;
	TupleDesc desc;
	List *key;             /* the attribute numbers that identify a row; NIL for all of them */
	bool key_is_enforced;  /* the id of an instance need not be */
	Dependencies *beneath; /* what a view reads; NULL for a table */
	List *view_scans;      /* ScanUsage, likewise */
	List *mappings;
} ScannedRelation;

typedef enum Sight
{
	SIGHT_NONE,
	SIGHT_EXACT,
	SIGHT_UNKNOWN /* it may show, but the model does not say how */
} Sight;

typedef struct Mapping
{
	ScannedRelation *scan;
	Table *table; /* that is changed */
	Sight insertions;
	Sight removals; /* updates and deletions */

	/* For SIGHT_EXACT, as in Visibility; both NULL if the rows show as they are. */
	AttrNumber *source;
	Calculation *filter;

	/* The table's columns that can decide which rows the scan shows. */
	Bitmapset *deciding;
} Mapping;

/* Takes locks. */
extern ScannedRelation *scan_describe(Simulation *sim, Oid relid, bool with_children);
extern Mapping *mapping_of(ScannedRelation *scan, Table *table);

/* For SIGHT_EXACT: whether the scan shows a row of the table, and that row in its layout. */
extern bool mapping_shows(Mapping *mapping, Row row);
extern Row mapping_arrange(Mapping *mapping, Row row);

/* The scan's attribute number for a column of the table, or 0. */
extern AttrNumber mapping_column(Mapping *mapping, AttrNumber column);

/*
 * For SIGHT_UNKNOWN: whether an update may show at all. Sets the scan's columns to which it is
 * confined, or NULL if rows may come and go.
 */
extern bool mapping_sees_update(Mapping *mapping, Row before, Row after, Bitmapset **columns);

/* The relations that hold instances. A view among them is scanned as if it were a table. */
extern List *instance_relations(const Model *model);

#endif
