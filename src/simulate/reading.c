/* A condition, the source of a write or the report, run on a Simulation's present state. */
#include "postgres.h"

#include "nodes/makefuncs.h"

#include "catalog/access.h"
#include "catalog/parse.h"
#include "common/compat.h"
#include "simulate/fidelity.h"
#include "simulate/splice.h"

/* A plan made for n changed rows serves until there are this many. */
#define ROW_LIMIT(n) (8 * (n) + 32)

Reading *
reading_make(Simulation *sim, Query *query, const char *subject)
{
	MemoryContext context = MemoryContextSwitchTo(sim->context);
	Reading *reading = palloc0(sizeof(Reading));
	List *keep = NIL;

	foreach_ptr (Net, net, sim->model->nets)
		keep = lappend_oid(keep, net->relid);
	reading->sim = sim;
	reading->is_report = subject == NULL;
	reading->subject = subject ? subject : "The query";
	reading->query = views_expand(query, keep);
	reading->dependencies = dependencies_of((Node *) query, keep);
	fidelity_prepare(sim, reading->dependencies);

	if (!equal(query, reading->query))
	{
		reading->filtered = access_filtered_relation(query);
		if (!OidIsValid(reading->filtered))
			reading->filtered = access_filtered_relation(reading->query);
	}

	Usage usage = usage_of(reading->query, reading->is_report ? USE_SHOWN : USE_ANY);

	reading->order_matters = usage.order_matters;
	foreach_ptr (ScanUsage, scan, usage.scans)
	{
		Source *source = palloc0(sizeof(Source));

		source->usage = scan;
		source->overlay = overlay_of(sim, scan->rte->relid, scan->rte->inh);
		reading->sources = lappend(reading->sources, source);
	}
	MemoryContextSwitchTo(context);
	return reading;
}

bool
source_reads_places(Source *source, Tie *tie)
{
	AttrNumber place = tie->marking->net->place_column;

	return scan_use(source->usage, tie_column(source->overlay, tie, place)) != USE_NONE ||
	       (tie->feed && bms_is_member(place, tie->feed->filter_columns));
}

static Fingerprint
fingerprint_of_instances(Source *source, Tie *tie)
{
	bool reads_places = source_reads_places(source, tie);
	Fingerprint sum = {0, 0};

	foreach_ptr (TrackedInstance, tracked, tie->marking->active)
		if (tracked->instance.starter || (reads_places && tracked->place != tracked->first_place))
			sum =
				fingerprint_add(sum, fingerprint_of_pair(tracked->number,
			                                             reads_places ? tracked->place : NO_PLACE));
	return sum;
}

Fingerprint
reading_instances_print(Reading *reading)
{
	Fingerprint sum = {0, 0};

	foreach_ptr (Source, source, reading->sources)
		foreach_ptr (Tie, tie, overlay_ties(source->overlay))
			sum = fingerprint_add(sum, fingerprint_of_instances(source, tie));
	return sum;
}

Fingerprint
reading_fingerprint(Reading *reading)
{
	Fingerprint sum = reading_instances_print(reading);

	foreach_ptr (Source, source, reading->sources)
		foreach_ptr (ShownRow, shown, overlay_written_rows(source->overlay))
			sum = fingerprint_add(
				sum, ((AddedRow *) list_nth(reading->sim->rows, shown->position))->print);
	return sum;
}

static bool
reads_plain_columns(Reading *reading)
{
	foreach_ptr (TableRead, read, reading->dependencies->reads)
		if (!read->plain_columns)
			return false;
	return true;
}

/*
 * Widens what the plan must provide for to the present state, and tells whether that was needed.
 * It never narrows, so that stepping back and forth does not plan again.
 */
static bool
widen(Reading *reading, Source *source)
{
	Source before = *source;

	/* The report provides for writes to come, since a new plan costs a run on the live rows. */
	if (overlay_written_rows(source->overlay) != NIL ||
	    (reading->is_report && source->overlay->feeds != NIL && reads_plain_columns(reading)))
		source->spliced = true;
	foreach_ptr (Tie, tie, overlay_ties(source->overlay))
	{
		bool sees_moves = tie->kind == TIE_SAME && source_reads_places(source, tie);

		foreach_ptr (TrackedInstance, tracked, tie->marking->active)
			if (tracked->instance.starter)
				source->spliced = true;
			else if (sees_moves)
				source->moved = tie->marking;
	}
	source->spliced |= source->moved != NULL;
	if (!source->spliced)
		return false;

	int64 rows = splice_fill(source->overlay, source->moved);

	if (!before.spliced || rows > source->row_limit)
		source->row_limit = ROW_LIMIT(rows);
	return source->row_limit != before.row_limit || source->moved != before.moved;
}

/* Only a reference to the whole row does. */
static bool
reads_dropped_column(Source *source)
{
	TupleDesc desc = source->overlay->desc;

	for (int column = 1; column <= desc->natts; column++)
		if (TupleDescAttr(desc, column - 1)->attisdropped &&
		    scan_use(source->usage, column) != USE_NONE)
			return true;
	return false;
}

static Query *
subquery_for(Reading *reading, Source *source)
{
	Query *subquery = splice_query(source->overlay, source->moved, reading->order_matters);

	/* Were it flattened, "t IS NOT NULL" would test the NULL that stands for a dropped column. */
	if (reads_dropped_column(source))
		subquery->limitOffset = (Node *) makeNullConst(INT8OID, -1, InvalidOid);
	return subquery;
}

static Query *
build_query(void *arg)
{
	Reading *reading = arg;
	Query *query = copyObject(reading->query);
	List *scans = usage_of(query, USE_ANY).scans;

	foreach_ptr (Source, source, reading->sources)
	{
		ScanUsage *scan = list_nth(scans, foreach_current_index(source));

		if (source->spliced)
			compat_replace_with_subquery(scan->rte, subquery_for(reading, source));
	}
	return query;
}

void
reading_prepare(Reading *reading)
{
	fidelity_require(reading);
	foreach_ptr (Source, source, reading->sources)
		if (widen(reading, source))
			reading->plan.statement = NULL;
	if (reading->plan.statement == NULL)
		simulation_plan(reading->sim, &reading->plan, build_query, reading);
}

void
reading_show_live_rows(Reading *reading)
{
	foreach_ptr (Source, source, reading->sources)
		if (source->spliced)
			splice_empty(source->overlay);
}
