/*
 * Which changes could make a true condition false. A footprint is a list of Access: on a
 * condition's side what it relies on, and on a change's side what it does.
 */
#ifndef MDBP_GUARD_EVAL_FOOTPRINT_H
#define MDBP_GUARD_EVAL_FOOTPRINT_H

#include "access/tupdesc.h"
#include "nodes/parsenodes.h"

/* A set of bits: rows are added, rows are removed, and one for each group of columns. */
typedef uint32 Aspects;

#define ASPECT_ADDED ((Aspects) 1)
#define ASPECT_REMOVED ((Aspects) 2)
#define ASPECT_COUNT 18
#define ALL_ASPECTS (((Aspects) 1 << ASPECT_COUNT) - 1)

typedef struct Access
{
	Oid family; /* see family_root */
	Aspects aspects;
} Access;

/* The topmost table that this one is a partition of or inherits from, or itself. */
extern Oid family_root(Oid relid);

extern Aspects aspects_of_columns(TupleDesc desc, const Bitmapset *columns);

/* Of an analysed query. Unless it is a condition, every change of what it reads counts. */
extern List *query_footprint(Query *query, bool is_condition);

extern List *footprint_add(List *footprint, Oid family, Aspects aspects);
extern List *footprint_union(List *footprint, List *other);
extern Aspects footprint_aspects(List *footprint, Oid family);
extern bool footprints_overlap(List *a, List *b);

#endif
