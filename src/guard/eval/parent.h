/* Finding the row that a foreign key points to, in a way that no transaction can notice. */
#ifndef MDBP_GUARD_EVAL_PARENT_H
#define MDBP_GUARD_EVAL_PARENT_H

#include "access/skey.h"
#include "nodes/pg_list.h"

#include "guard/eval/row.h"

/* A foreign key of a table. */
typedef struct Reference
{
	Oid constraint; /* of the topmost table that has the key */
	Oid parent;
	TupleDesc parent_desc;
	Bitmapset *columns;
	List *parent_columns;
	char on_update; /* as in pg_constraint */
	char on_delete;
	List *lookups; /* one for each table that stores the parent's rows; NIL if it needs a cast */
} Reference;

typedef enum Presence
{
	PARENT_UNNAMED, /* the key has a NULL */
	PARENT_ABSENT,
	PARENT_FOUND,
	PARENT_UNKNOWN /* it could not be looked up without waiting */
} Presence;

/* A list of Reference. Locks the parents, so call it in a sandbox. */
extern List *table_references(Oid relid);

/*
 * Looks on the active snapshot, and gives the row in the columns of reference->parent. Needs no
 * privilege, waits for no lock and keeps none, predicate locks included.
 */
extern Presence find_parent(const Reference *reference, const GuardedRow *row, GuardedRow **parent);

#endif
