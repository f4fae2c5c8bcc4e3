/*
 * A LIMIT that the number of groups cannot reach, such as the LIMIT 10000 that chart tools add to
 * a report by month. It has no effect, so the rows can be marked as if it were not there.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"

#include "catalog/parse.h"
#include "datalog/formula.h"
#include "datalog/term.h"
#include "decide/questions/marker.h"
#include "decide/rungs/rungs.h"
#include "decide/summaries.h"
#include "delta/grid.h"

typedef struct KeyCount
{
	Bitmapset *open; /* the positions in the head whose values a future input chooses */
	Const *example;  /* a value at such a position */
	RowKeys *seen;
	int64 count; /* of different heads, apart from those positions */
	int64 room;
} KeyCount;

static bool
count_key(const Rule *rule, TupleTableSlot *row, const Bitmapset *open, void *arg)
{
	KeyCount *keys = arg;

	/* The count must start again. */
	if (!bms_is_subset(open, keys->open))
	{
		keys->open = bms_union(keys->open, open);
		keys->count = -1;
		return false;
	}

	int column = bms_next_member(keys->open, -1);

	if (column >= 0 && keys->example == NULL && !row->tts_isnull[column])
		keys->example = const_from_row(row, column);
	keys->count +=
		(*rowkeys_lookup_except(keys->seen, row, list_length(rule->head), keys->open))++ == 0;
	return keys->count <= keys->room;
}

/* Whether no more than so many different heads can hold. */
static bool
heads_fit(Check *check, Rule *goal, int64 room, Depth depth)
{
	KeyCount keys = {.room = room};
	Enumeration enumeration = {
		.check = check, .goals = list_make1(goal), .depth = depth, .sink = count_key, .arg = &keys};

	do
	{
		keys.seen = rowkeys_create();
		keys.count = 0;
		if (enumerate_candidates(&enumeration) != NULL)
			return false;
		rowkeys_destroy(keys.seen);
	} while (keys.count < 0);
	if (keys.count > room || keys.open == NULL || keys.count == 0)
		return keys.count <= room;
	if (bms_num_members(keys.open) > 1 || keys.example == NULL)
		return false;

	/* The values that it can take are few if none is far from the example. One may be NULL. */
	Formula *far = grid_beyond(list_nth(goal->head, bms_singleton_member(keys.open)), keys.example,
	                           room / keys.count - 1);

	return !has_candidate(
		check, list_make1(rule_with(goal, goal->atoms, formula_and(goal->where, far))), depth);
}

static bool
keys_fit(Check *check, const Rule *change, const Bitmapset *key, int64 room)
{
	List *head = NIL;

	foreach_member (i, key)
	{
		Expr *term = list_nth(change->head, i);
		int values = grid_size(term);

		if (values > 0)
			room /= values;
		else if (term_has_unknown(term))
			return false;
		else
			head = lappend(head, grid_behind(term));
	}

	Rule *goal = rule_make(head, change->atoms, change->where);

	/* The full envelope of an updating model can cost far more than the report. */
	return room > 0 && ((check->slice->has_updates && heads_fit(check, goal, room, DEPTH_ROWS)) ||
	                    heads_fit(check, goal, room, DEPTH_FULL));
}

/* Removes the LIMITs of the levels that have as many rows as the query. Returns the least, or -1.
 */
static int64
remove_limits(Query *query)
{
	int64 least = -1;

	for (; query != NULL && query->limitOffset == NULL; query = wrapped_query(query))
	{
		int64 limit = own_row_limit(query);

		if (limit < 0 && query->limitCount != NULL)
			break;
		least = least < 0 || (limit >= 0 && limit < least) ? limit : least;
		query->limitCount = NULL;
		if (query->jointree->quals != NULL || query->distinctClause != NIL)
			break;
	}
	return least;
}

/* Whether windows only add columns to its rows, so that a new key is that of a changed row. */
static bool
keeps_all_groups(Query *query)
{
	for (; wrapped_query(query) != NULL; query = wrapped_query(query))
		if (query->jointree->quals != NULL || query->limitCount != NULL ||
		    query->limitOffset != NULL || query->distinctClause != NIL)
			return false;
	foreach_node (RangeTblEntry, rte, query->rtable)
		if (rte->rtekind == RTE_SUBQUERY || rte->rtekind == RTE_CTE)
			return false;
	return query->limitCount == NULL && query->limitOffset == NULL &&
	       query->distinctClause == NIL && !query->hasSubLinks;
}

void
drop_unreachable_limit(void *arg)
{
	RowMarker *marker = arg;
	Check *check = marker->check;
	Query *unlimited = copyObject(check->query);
	int64 room = remove_limits(unlimited) - marker->marks->result->count;

	if (room <= 0 || !marker->has_key || unlimited->hasRecursive)
		return;

	Report *report = report_translate_by_row(check->encoder->translator, unlimited);
	List *changes = report->touches != NIL && keeps_all_groups(report->query)
	                    ? report->touches
	                    : list_concat_copy(report->gains, report->alterations);

	foreach_ptr (Rule, change, changes)
		if (!keys_fit(check, change, marker->key, room / list_length(changes)))
			return;
	check->report = report;
}
