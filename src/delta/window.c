/* Which rows a window function reads, and so which rows a changed row can affect. */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "optimizer/tlist.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "datalog/term.h"
#include "delta/scope.h"

#define ANY_NUMBER PG_INT32_MAX

/* What a call reads beside the current row and its peers. */
typedef struct Extent
{
	bool before;
	int after; /* rows */
} Extent;

/* False unless the offset is a small constant. */
static bool
offset_value(Node *offset, int *rows)
{
	if (!term_is_constant((Expr *) offset) || contain_mutable_functions(offset))
		return false;

	const Const *value = term_evaluate((Expr *) offset);
	int64 number = value->constisnull            ? ANY_NUMBER
	               : value->consttype == INT8OID ? DatumGetInt64(value->constvalue)
	                                             : DatumGetInt32(value->constvalue);

	*rows = (int) number;
	return number > -ANY_NUMBER && number < ANY_NUMBER;
}

static Extent
extent_of_shift(const WindowFunc *call, int direction)
{
	int rows = 1;

	if (list_length(call->args) > 1 && !offset_value(lsecond(call->args), &rows))
		return (Extent){true, ANY_NUMBER};
	rows *= direction;
	return (Extent){rows <= 0, Max(rows, 0)};
}

static Extent
extent_of_frame(const WindowClause *window)
{
	int options = window->frameOptions;
	Extent extent = {
		!(options & (FRAMEOPTION_START_CURRENT_ROW | FRAMEOPTION_START_OFFSET_FOLLOWING)),
		ANY_NUMBER};
	int rows;

	if (options & (FRAMEOPTION_END_CURRENT_ROW | FRAMEOPTION_END_OFFSET_PRECEDING))
		return (Extent){true, 0};
	if ((options & FRAMEOPTION_ROWS) && (options & FRAMEOPTION_END_OFFSET_FOLLOWING) &&
	    offset_value(window->endOffset, &rows) && rows > 0)
		extent.after = rows;
	return extent;
}

static Extent
extent_of(const WindowFunc *call, const WindowClause *window)
{
	switch (call->winfnoid)
	{
		case F_ROW_NUMBER:
		case F_RANK_:
		case F_DENSE_RANK_:
			return (Extent){true, 0};
		case F_LAG_ANYELEMENT:
		case F_LAG_ANYELEMENT_INT4:
		case F_LAG_ANYCOMPATIBLE_INT4_ANYCOMPATIBLE:
			return extent_of_shift(call, -1);
		case F_LEAD_ANYELEMENT:
		case F_LEAD_ANYELEMENT_INT4:
		case F_LEAD_ANYCOMPATIBLE_INT4_ANYCOMPATIBLE:
			return extent_of_shift(call, 1);
		case F_FIRST_VALUE:
		case F_LAST_VALUE:
		case F_NTH_VALUE:
			return extent_of_frame(window);
		default:
			/* Others, such as ntile, may ignore the frame. */
			return call->winagg ? extent_of_frame(window) : (Extent){true, ANY_NUMBER};
	}
}

/* See Reach. NULL if there can be none. */
static Predicate *
look_ahead(const Scope *scope, const WindowClause *window, int rows)
{
	Query *query = copyObject(scope->query);
	Node *key = get_sortgroupclause_expr(linitial(window->orderClause), query->targetList);
	WindowFunc *lead = makeNode(WindowFunc);

	if (query->hasTargetSRFs || type_is_rowtype(exprType(key)))
		return NULL;
	lead->winfnoid = F_LEAD_ANYELEMENT_INT4;
	lead->wintype = exprType(key);
	lead->wincollid = lead->inputcollid = exprCollation(key);
	lead->args = list_make2(
		key, makeConst(INT4OID, -1, InvalidOid, sizeof(int32), Int32GetDatum(rows), false, true));
	lead->winref = window->winref;
	lead->location = -1;
	query->targetList =
		lappend(query->targetList,
	            makeTargetEntry((Expr *) lead, (AttrNumber) (list_length(query->targetList) + 1),
	                            NULL, false));
	query->distinctClause = query->sortClause = NIL;
	query->limitCount = query->limitOffset = NULL;
	query->hasDistinctOn = false;

	Atom *summary = summary_atom(scope, query);

	return summary ? summary->predicate : NULL;
}

static List *
add_reach(List *reaches, AffectedRows reach)
{
	foreach_ptr (AffectedRows, known, reaches)
		if (equal(known->partition, reach.partition) && equal(known->order, reach.order) &&
		    known->reversed == reach.reversed && known->look_ahead == reach.look_ahead)
			return reaches;
	return lappend(reaches, memcpy(palloc(sizeof(AffectedRows)), &reach, sizeof(AffectedRows)));
}

/* A row that reads those before it is affected by them, so a change reaches the other way. */
static List *
add_reaches(const Scope *scope, List *reaches, const WindowClause *window, Extent extent)
{
	AffectedRows later = {window->partitionClause, window->orderClause, false, NULL};
	AffectedRows earlier = {window->partitionClause, window->orderClause, true, NULL};

	if (extent.after > 0 && extent.after < ANY_NUMBER && window->orderClause != NIL)
		earlier.look_ahead = look_ahead(scope, window, extent.after);
	if (extent.before && extent.after > 0 && earlier.look_ahead == NULL)
		return add_reach(reaches, (AffectedRows){.partition = window->partitionClause});
	if (extent.before)
		reaches = add_reach(reaches, later);
	return extent.after > 0 ? add_reach(reaches, earlier) : reaches;
}

List *
apply_windows(const Scope *scope, List *branches)
{
	Query *query = scope->query;
	WindowFuncLists *calls =
		find_window_functions((Node *) query->targetList, list_length(query->windowClause));
	List *reaches = NIL;

	foreach_node (WindowClause, window, branches_with(branches, true) ? query->windowClause : NIL)
		foreach_node (WindowFunc, call, calls->windowFuncs[window->winref])
			reaches = add_reaches(scope, reaches, window, extent_of(call, window));
	return reaches ? spread_changes(scope, branches, reaches, false) : branches;
}
