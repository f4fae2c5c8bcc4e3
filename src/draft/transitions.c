/* Drafting a process from a history of statuses: its directly-follows graph, with counts. */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "executor/spi.h"
#include "optimizer/optimizer.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"

#include "catalog/parse.h"
#include "common/compat.h"
#include "draft/draft.h"
#include "draft/script.h"
#include "model/model.h"

#define HISTORY_HINT "Give the instance, its place, and a time or number that orders its places."

/* A last status is one where at least this share of the stays is the instance's last. */
#define LAST_STATUS_SHARE 0.9

/*
 * Rows with the same order keep the order that the query gave them. The result has a row for each
 * pair of places, with NULL before an instance's first place and after its last.
 */
#define FOLLOWS_SQL                                                                                                                          \
	"WITH e AS (SELECT place, pg_catalog.lag(place) OVER w AS before, pg_catalog.lead(true) OVER w IS NULL AS is_last"                       \
	" FROM (SELECT instance, place::pg_catalog.text COLLATE pg_catalog.\"C\" AS place, ordinal, pg_catalog.row_number() OVER () AS position" \
	" FROM (%s) h (instance, place, ordinal) WHERE instance IS NOT NULL AND place IS NOT NULL AND ordinal IS NOT NULL) h"                    \
	" WINDOW w AS (PARTITION BY instance ORDER BY ordinal, position))"                                                                       \
	" SELECT before, place, pg_catalog.count(*) FROM e WHERE before IS NULL OR before OPERATOR(pg_catalog.<>) place GROUP BY 1, 2"           \
	" UNION ALL SELECT place, NULL, pg_catalog.count(*) FROM e WHERE is_last GROUP BY 1"                                                     \
	" ORDER BY 3 DESC, 1, 2 LIMIT %d"

typedef struct ObservedMove
{
	char *from; /* NULL for the first place of an instance */
	char *to;   /* NULL after its last */
	int64 count;
} ObservedMove;

typedef struct ProcessDraft
{
	StringInfoData script;
	const ProcessRow *process;
	List *edges;
	List *transitions; /* TransitionRow: those that exist, and those drafted so far */
	TextMap *names;
	int drafted;
} ProcessDraft;

static char *
history_sql(const char *history)
{
	Query *query = report_parse(history);
	int columns = count_nonjunk_tlist_entries(query->targetList);

	if (columns != 3)
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
		        errmsg("the history must have three columns, not %d", columns),
		        errhint(HISTORY_HINT));

	Oid order_type = exprType((Node *) lthird_node(TargetEntry, query->targetList)->expr);
	char category;
	bool is_preferred;

	get_type_category_preferred(getBaseType(order_type), &category, &is_preferred);
	if (category != TYPCATEGORY_DATETIME && category != TYPCATEGORY_NUMERIC &&
	    category != TYPCATEGORY_TIMESPAN)
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
		        errmsg("the third column of the history has type %s", format_type_be(order_type)),
		        errhint(HISTORY_HINT));
	return pg_get_querydef(query, false);
}

static char *
text_at(uint64 row, int column)
{
	return SPI_getvalue(SPI_tuptable->vals[row], SPI_tuptable->tupdesc, column);
}

static List *
read_edges(const char *history)
{
	char *sql = psprintf(FOLLOWS_SQL, history_sql(history), MAX_TRANSITIONS + 1);
	MemoryContext outer = CurrentMemoryContext;
	List *edges = NIL;

	SPI_connect();
	if (SPI_execute(sql, true, 0) != SPI_OK_SELECT)
		elog(ERROR, "could not execute: %s", sql);
	if (SPI_processed > MAX_TRANSITIONS)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
		        errmsg("the history has more than %d different steps", MAX_TRANSITIONS),
		        errhint(HISTORY_HINT));
	MemoryContextSwitchTo(outer);
	for (uint64 i = 0; i < SPI_processed; i++)
	{
		ObservedMove *edge = palloc(sizeof(ObservedMove));

		*edge = (ObservedMove){text_at(i, 1), text_at(i, 2), pg_strtoint64(text_at(i, 3))};
		edges = lappend(edges, edge);
	}
	SPI_finish();
	return edges;
}

static bool
is_place(const char *place, const char *name)
{
	return place != NULL && strcmp(place, name) == 0;
}

/* How many instances end at the place, if it is a last status; otherwise zero. */
static int64
endings_at(const ProcessDraft *draft, const char *place)
{
	int64 stays = 0;
	int64 endings = 0;

	foreach_ptr (ObservedMove, edge, draft->edges)
		if (is_place(edge->from, place))
		{
			stays += edge->count;
			endings += edge->to == NULL ? edge->count : 0;
		}
	return endings >= LAST_STATUS_SHARE * stays ? endings : 0;
}

static bool
has_transition(const ProcessDraft *draft, const char *from, const char *to)
{
	foreach_ptr (TransitionRow, transition, draft->transitions)
		if (is_place(transition->from_place, from) && is_place(transition->to_place, to))
			return true;
	return false;
}

static void
add_transition(ProcessDraft *draft, char *from, char *to)
{
	TransitionRow *transition = palloc(sizeof(TransitionRow));

	*transition = (TransitionRow){.process = draft->process->name,
	                              .name = unused_name(draft->names, psprintf("%s to %s", from, to)),
	                              .from_place = from,
	                              .to_place = to};
	script_transition(&draft->script, transition);
	draft->transitions = lappend(draft->transitions, transition);
	draft->drafted++;
}

static void
draft_steps(ProcessDraft *draft, bool leaves_last_status)
{
	foreach_ptr (ObservedMove, edge, draft->edges)
	{
		if (edge->from == NULL || edge->to == NULL || has_transition(draft, edge->from, edge->to))
			continue;

		int64 endings = endings_at(draft, edge->from);

		if ((endings > 0) != leaves_last_status)
			continue;
		appendStringInfoChar(&draft->script, '\n');
		if (leaves_last_status)
			script_comment(&draft->script,
			               "Seen %s. RARE: it leaves a last status, where " INT64_FORMAT
			               " instances end, and so keeps them from being final.",
			               times_text(edge->count), endings);
		else
			script_comment(&draft->script, "Seen %s.", times_text(edge->count));
		add_transition(draft, edge->from, edge->to);
	}
}

static bool
is_reachable(const ProcessDraft *draft, const char *place)
{
	List *reached = list_make1(makeString(draft->process->start_place));

	/* The list grows as it is read. */
	for (int i = 0; i < list_length(reached); i++)
	{
		if (is_place(strVal(list_nth(reached, i)), place))
			return true;
		foreach_ptr (TransitionRow, transition, draft->transitions)
			if (is_place(transition->from_place, strVal(list_nth(reached, i))))
				reached = list_append_unique(reached, makeString(transition->to_place));
	}
	return false;
}

/* A new instance must be able to get wherever one has been seen to begin. */
static void
draft_beginnings(ProcessDraft *draft)
{
	List *beginnings = NIL;

	foreach_ptr (ObservedMove, edge, draft->edges)
		if (edge->from == NULL && !is_reachable(draft, edge->to))
			beginnings = lappend(beginnings, edge);
	foreach_ptr (ObservedMove, edge, beginnings)
	{
		appendStringInfoChar(&draft->script, '\n');
		script_comment(&draft->script, "Not seen as a step, but a history begins at this place %s.",
		               times_text(edge->count));
		add_transition(draft, draft->process->start_place, edge->to);
	}
}

char *
draft_transitions(const char *process, const char *history)
{
	ProcessDraft draft = {.names = textmap_make()};
	int64 instances = 0;

	foreach_ptr (ProcessRow, row, stored_processes())
		if (strcmp(row->name, process) == 0)
			draft.process = row;
	if (draft.process == NULL)
		report_unknown_process(process);
	foreach_ptr (TransitionRow, row, stored_transitions())
		if (strcmp(row->process, process) == 0)
		{
			draft.transitions = lappend(draft.transitions, row);
			textmap_put(draft.names, row->name, row);
		}
	draft.edges = read_edges(history);
	foreach_ptr (ObservedMove, edge, draft.edges)
		instances += edge->from == NULL ? edge->count : 0;

	initStringInfo(&draft.script);
	script_comment(&draft.script,
	               "Transitions for process \"%s\", from the history of " INT64_FORMAT
	               " instance%s.",
	               process, instances, instances == 1 ? "" : "s");
	script_comment(&draft.script,
	               "They cover only what was seen, and have no conditions or writes. Review them:");
	script_comment(&draft.script, "it is the guard, in error mode, that makes them true.");
	draft_steps(&draft, false);
	draft_steps(&draft, true);
	draft_beginnings(&draft);
	if (draft.drafted == 0)
		script_nothing(&draft.script, "the process has every step of the history");
	return draft.script.data;
}
