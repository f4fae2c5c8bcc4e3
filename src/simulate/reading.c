/* A condition, the source of a write or the report, run on a Simulation's present state. */
#include "postgres.h"

#include "nodes/makefuncs.h"

#include "catalog/access.h"
#include "catalog/parse.h"
#include "common/compat.h"
#include "effects/clock.h"
#include "simulate/fidelity.h"
#include "simulate/splice.h"

/* A plan made for n changed rows serves until there are this many. */
#define ROW_LIMIT(n) (8 * (n) + 32)

typedef struct KnownCondition
{
	Fingerprint key;
	bool holds;
} KnownCondition;

static Source *
source_make(Simulation *sim, ScanUsage *scan)
{
	Source *source = palloc0(sizeof(Source));

	source->usage = scan;
	source->overlay = overlay_of(sim, scan->rte->relid, scan->rte->inh);
	source->projection = projection_of(source->overlay, scan_columns(scan));
	return source;
}

/* A view's clock is that of the step too. */
static void
use_step_clock(Reading *reading, const Net *net, List *kept)
{
	reading->query = (Query *) replace_clock_calls((Node *) reading->query,
	                                               time_parameter(clock_parameter(net)));
	reading->dependencies->reads_clock =
		dependencies_of((Node *) reading->query, kept)->reads_clock;
}

Reading *
reading_make(Simulation *sim, Query *query, const Net *net, const char *subject, int key_width)
{
	MemoryContext context = MemoryContextSwitchTo(sim->context);
	Reading *reading = palloc0(sizeof(Reading));
	List *kept = instance_relations(sim->model);

	reading->sim = sim;
	reading->serial = ++sim->last_serial;
	if (sim->known_conditions == NULL)
		sim->known_conditions = fingerprint_table(sizeof(KnownCondition));
	reading->is_report = net == NULL;
	reading->subject = subject ? subject : "The query";
	reading->query = views_expand(query, kept);
	reading->dependencies = dependencies_of((Node *) query, kept);
	fidelity_prepare(sim, reading->dependencies);
	if (!equal(query, reading->query))
	{
		reading->filtered = access_filtered_relation(query);
		if (!OidIsValid(reading->filtered))
			reading->filtered = access_filtered_relation(reading->query);
	}
	if (net && reading->dependencies->reads_clock)
		use_step_clock(reading, net, kept);

	reading->usage =
		net ? usage_with_key(reading->query, key_width) : usage_of(reading->query, USE_SHOWN);
	foreach_ptr (ScanUsage, scan, reading->usage.scans)
		reading->sources = lappend(reading->sources, source_make(sim, scan));
	MemoryContextSwitchTo(context);
	return reading;
}

Fingerprint
reading_fingerprint(Reading *reading)
{
	Fingerprint sum = {0, 0};

	foreach_ptr (Source, source, reading->sources)
	{
		const ProjectedChange *change = projection_change(source->projection);

		if (!fingerprint_is_zero(sum))
			sum = fingerprint_stir(sum);
		if (!fingerprint_is_zero(change->bag))
			sum = fingerprint_add(
				fingerprint_add(sum, fingerprint_of_pair(0, foreach_current_index(source))),
				reading->usage.order_matters ? change->sequence : change->bag);
	}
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

static bool
some_write_inserts(const ScannedRelation *scan)
{
	List *targets = NIL;

	foreach_ptr (Transition, transition, scan->sim->transitions)
		foreach_ptr (Write, outline, transition->outlines)
			if (outline->command == CMD_INSERT)
				targets = list_append_unique_oid(targets, outline->target);
	foreach_oid (target, targets)
		if (table_visibility(scan->relid, scan->with_children, target) != NULL)
			return true;
	return false;
}

/*
 * Widens what the plan must provide for to the present state, and tells whether that was needed.
 * It never narrows, so that stepping back and forth does not plan again.
 */
static bool
widen(Reading *reading, Source *source)
{
	const ProjectedChange *change = projection_change(source->projection);
	SpliceShape *shape = &source->shape;
	bool widened = !shape->replaces && (change->deleted || change->updated);

	shape->replaces |= widened;
	shape->keeps_order = reading->usage.order_matters && source->overlay->scan->key != NIL;
	if (shape->keeps_order && !bms_is_subset(change->updated, shape->updated))
	{
		MemoryContext context = MemoryContextSwitchTo(reading->sim->context);

		shape->updated = bms_add_members(shape->updated, change->updated);
		MemoryContextSwitchTo(context);
		widened = true;
	}

	/* The report provides for insertions to come, since a new plan costs a run on the live rows. */
	source->spliced = source->spliced || shape->replaces || change->inserted ||
	                  (reading->is_report && reading->plan.serial == 0 &&
	                   reads_plain_columns(reading) && some_write_inserts(source->overlay->scan));
	if (!source->spliced)
		return false;

	int64 rows = splice_fill(source->overlay, *shape);

	if (rows < source->row_limit)
		return widened;
	source->row_limit = ROW_LIMIT(rows);
	return true;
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
subquery_for(Source *source)
{
	Query *subquery = splice_query(source->overlay, source->shape);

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
			compat_replace_with_subquery(scan->rte, subquery_for(source));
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

static bool
note_truth(TupleTableSlot *row, void *holds)
{
	*(bool *) holds = !row->tts_isnull[0] && DatumGetBool(row->tts_values[0]);
	return false;
}

bool
reading_holds(Reading *condition, ParamListInfo parameters)
{
	HTAB *answers = condition->sim->known_conditions;
	Fingerprint key =
		fingerprint_add(fingerprint_stir(fingerprint_add(reading_fingerprint(condition),
	                                                     (Fingerprint){condition->serial, 0})),
	                    fingerprint_of_parameters(parameters, condition->usage.parameters));
	KnownCondition *known = hash_search(answers, &key, HASH_FIND, NULL);
	bool holds = false;

	if (known)
	{
		fidelity_require(condition);
		return known->holds;
	}
	reading_prepare(condition);
	statement_run(condition->plan.statement, parameters, note_truth, &holds);
	return ((KnownCondition *) hash_search(answers, &key, HASH_ENTER, NULL))->holds = holds;
}
