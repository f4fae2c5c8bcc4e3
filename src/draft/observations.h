/* What record mode has seen: the changes of each shape, counted for each transaction. */
#ifndef MDBP_DRAFT_OBSERVATIONS_H
#define MDBP_DRAFT_OBSERVATIONS_H

#include "nodes/pg_list.h"
#include "storage/itemptr.h"

#include "common/textmap.h"

/* For each table and backend. Further changes are counted under shapes that say less. */
#define MAX_SHAPES 200

/* The lateness of a time that is the clock's own. Any other is in seconds, and zero if not late. */
#define LATENESS_STAMPED (-1)

typedef struct Observation
{
	Oid relid;
	CmdType command;
	char *shape; /* see shape.h */
	int64 count;
	int64 *lateness; /* the greatest, for each FACT_TIME */
	int time_count;
	ItemPointerData tid; /* of its row in the table, if that is known */
} Observation;

/* Observations of different shapes, of which there is a bounded number. */
typedef struct Tally
{
	MemoryContext context;
	List *observations;
	TextMap *by_key; /* by table and shape; by table alone, their number */
} Tally;

extern Tally *tally_make(MemoryContext parent);

/* The tally's own observation that this one counts under, which may be new and have a count of
 * zero. */
extern Observation *tally_entry(Tally *tally, const Observation *observation);

/* The same for exactly its shape, whatever the bound. */
extern Observation *tally_exact_entry(Tally *tally, const Observation *observation);

extern void observation_merge(Observation *sum, const Observation *more);

/* Counts it for the current subtransaction. */
extern void observation_add(const Observation *observation);

/* Those of the current transaction. */
extern List *observations_pending(void);

#endif
