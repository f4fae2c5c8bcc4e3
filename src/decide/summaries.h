/* Queries on today's data that are run once, and kept in memory for the rest of a check. */
#ifndef MDBP_DECIDE_SUMMARIES_H
#define MDBP_DECIDE_SUMMARIES_H

#include "decide/check.h"
#include "encode/envelope/envelope.h"

/* From then on, the rules that read one of the report's summaries read its rows from memory. */
extern void compute_summaries(Check *check);

/* The same rules without what they ask of summaries, so that they hold at least as often. */
extern List *without_summaries(const Check *check, List *rules);

/* The depth of the cheapest envelope that is worth asking. */
extern Depth first_depth(const Check *check);

/* False only if no execution makes one of the goals hold. */
extern bool has_candidate(Check *check, List *goals, Depth depth);

extern RowSet *rows_of_query(Workspace *workspace, const char *name, Query *query);
extern bool add_to_rowset(TupleTableSlot *row, void *rowset);

/* By the statistics: whether running the report costs much more than planning it. */
extern bool reads_large_table(const Check *check);
extern Cost estimated_cost(Query *query);

#endif
