/* Instances, and the nets that they move in. */
#include "postgres.h"

#include "catalog/pg_collation.h"
#include "catalog/pg_operator.h"
#include "nodes/makefuncs.h"
#include "parser/parse_coerce.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/fmgroids.h"
#include "utils/memutils.h"

#include "common/compat.h"
#include "simulate/instance.h"
#include "simulate/projection.h"
#include "simulate/references.h"

/* The question and answer of one attempt. */
typedef struct InstanceLookup
{
	SimulatedNet *net;
	const char *id;
	Instance *instance;
	int place;
	int limit;
	List *ids;
} InstanceLookup;

static SimulatedNet *
simulated_net_make(Simulation *sim, Net *net)
{
	SimulatedNet *simulated = palloc0(sizeof(SimulatedNet));

	simulated->sim = sim;
	simulated->net = net;
	simulated->target = target_of(sim, net->relid);
	simulated->places = palloc0(sizeof(Place) * list_length(net->places));
	foreach_ptr (Transition, transition, sim->transitions)
	{
		if (transition->process->net != net)
			continue;

		Place *from = &simulated->places[transition->from];
		Place *to = &simulated->places[transition->to];

		from->exits = lappend(from->exits, transition);
		to->entries = lappend(to->entries, transition);
	}
	simulated->actions = palloc0(sizeof(struct PreparedAction *) * list_length(net->transitions));
	if (net_is_change_rule(net))
		return simulated;
	simulated->ids = fingerprint_table(sizeof(IdUse));
	simulated->by_id = row_index_on(simulated->target->overlay, list_make1_int(net->id_column));
	return simulated;
}

SimulatedNet *
simulated_net(Simulation *sim, Net *net)
{
	foreach_ptr (SimulatedNet, known, sim->nets)
		if (known->net == net)
			return known;

	MemoryContext context = MemoryContextSwitchTo(sim->context);
	SimulatedNet *simulated = simulated_net_make(sim, net);

	sim->nets = lappend(sim->nets, simulated);
	MemoryContextSwitchTo(context);
	return simulated;
}

IdUse *
net_id_use(SimulatedNet *net, const char *id)
{
	Fingerprint key = fingerprint_of_text(id);
	bool found;
	IdUse *use = hash_search(net->ids, &key, HASH_ENTER, &found);

	if (!found)
		*use = (IdUse){.key = key};
	return use;
}

static void
convert_place(void *arg)
{
	InstanceLookup *lookup = arg;
	Net *net = lookup->net->net;
	Place *place = &lookup->net->places[lookup->place];
	const char *name = list_nth(net->places, lookup->place);
	Form_pg_attribute column = TupleDescAttr(net->desc, net->place_column - 1);
	Datum value = column_from_text(net->desc, net->place_column, name);

	/* An integer column takes '01', but the instance is then at place '1'. */
	place->storable = strcmp(column_as_text(net->desc, net->place_column, value), name) == 0;

	MemoryContext context = MemoryContextSwitchTo(lookup->net->sim->context);

	place->value = datumCopy(value, column->attbyval, column->attlen);
	MemoryContextSwitchTo(context);
}

bool
net_can_store(SimulatedNet *net, int place)
{
	if (!net->places[place].converted)
	{
		(void) simulation_attempt(net->sim, convert_place,
		                          &(InstanceLookup){.net = net, .place = place});
		net->places[place].converted = true;
	}
	return net->places[place].storable;
}

int
net_place_of(const Net *net, Row row)
{
	int i = net->place_column - 1;

	return row.nulls[i]
	           ? NO_PLACE
	           : net_place_number(net, column_as_text(net->desc, net->place_column, row.values[i]));
}

static char *
id_of(const Net *net, Row row)
{
	int i = net->id_column - 1;

	return row.nulls[i] ? NULL : column_as_text(net->desc, net->id_column, row.values[i]);
}

Instance *
instance_make(SimulatedNet *net, Process *starter, Row row)
{
	char *id = id_of(net->net, row);
	MemoryContext context = MemoryContextSwitchTo(net->sim->context);
	Instance *instance = palloc(sizeof(Instance));
	Row copy = row_copy(net->net->desc, row);

	*instance = (Instance){.net = net->net,
	                       .starter = starter,
	                       .id = pstrdup(id),
	                       .values = copy.values,
	                       .nulls = copy.nulls,
	                       .number = net->sim->instance_count++};
	MemoryContextSwitchTo(context);
	return instance;
}

static void
name_instance(void *arg)
{
	InstanceLookup *lookup = arg;
	Net *net = lookup->net->net;
	Row row = row_of_nulls(net->desc->natts);

	row.values[net->id_column - 1] = column_from_text(net->desc, net->id_column, lookup->id);
	row.nulls[net->id_column - 1] = false;
	if (strcmp(id_of(net, row), lookup->id) == 0)
		lookup->instance = instance_make(lookup->net, NULL, row);
}

Instance *
simulation_running_instance(Simulation *sim, Net *net, const char *id)
{
	if (id == NULL)
		return NULL;

	InstanceLookup lookup = {.net = simulated_net(sim, net), .id = id};
	IdUse *use = net_id_use(lookup.net, id);

	if (use->named == NULL && simulation_attempt(sim, name_instance, &lookup) == NULL)
		use->named = lookup.instance;
	return use->named;
}

const RowVersion *
instance_row(SimulatedNet *net, const Instance *instance)
{
	List *rows = row_index_find(net->by_id, (Row){instance->values, instance->nulls}, 2);

	if (list_length(rows) > 1)
		give_up(doubt_over_shared_ids());
	return rows ? linitial(rows) : NULL;
}

static void
find_meant_id(void *arg)
{
	InstanceLookup *lookup = arg;
	Net *net = lookup->net->net;
	List *rows = rows_numbered_by_default(lookup->net->target->overlay, net->id_column);

	if (rows != NIL && instance_row(lookup->net, lookup->instance) == NULL)
		lookup->id = id_of(net, ((RowVersion *) linitial(rows))->row);
}

Instance *
instance_resolve(Simulation *sim, Instance *instance)
{
	if (instance->starter || instance->latest)
		return instance;

	InstanceLookup lookup = {.net = simulated_net(sim, instance->net), .instance = instance};

	if (target_accuracy(lookup.net->target, instance->net->id_column) != ACCURACY_EXACT)
		(void) simulation_attempt(sim, find_meant_id, &lookup);

	Instance *meant = simulation_running_instance(sim, instance->net, lookup.id);

	return meant ? meant : instance;
}

static void
find_place(void *arg)
{
	InstanceLookup *lookup = arg;
	const RowVersion *version = instance_row(lookup->net, lookup->instance);

	if (version)
		lookup->place = net_place_of(lookup->instance->net, version->row);
}

int
instance_place(Simulation *sim, Instance *instance)
{
	if (net_is_change_rule(instance->net))
		return instance->latest ? instance->latest->step.transition->to : instance->starter->start;

	InstanceLookup lookup = {
		.net = simulated_net(sim, instance->net), .instance = instance, .place = NO_PLACE};

	if (!instance_awaits_start(instance))
		simulation_note_failure(sim, simulation_attempt(sim, find_place, &lookup), false);
	return lookup.place;
}

TimestampTz
instance_started_at(Simulation *sim, const Instance *instance)
{
	foreach_ptr (SimulatedNet, net, instance->id ? sim->nets : NIL)
	{
		const Instance *started = net->net->relid == instance->net->relid && net->ids
		                              ? net_id_use(net, instance->id)->started
		                              : NULL;

		if (started && started->starter->time_column != InvalidAttrNumber)
			return start_time_instant(started->starter,
			                          started->values[started->starter->time_column - 1]);
	}
	return DT_NOBEGIN;
}

/* place::text = ANY (the places that have an exit) */
static Expr *
is_at_exit(const SimulatedNet *simulated)
{
	const Net *net = simulated->net;
	Var *place = column_var(net->desc, net->place_column);
	Datum *names = palloc(sizeof(Datum) * list_length(net->places));
	ScalarArrayOpExpr *test = makeNode(ScalarArrayOpExpr);
	int count = 0;

	foreach_ptr (char, name, net->places)
		if (simulated->places[foreach_current_index(name)].exits != NIL)
			names[count++] = CStringGetTextDatum(name);
	test->opno = TextEqualOperator;
	test->opfuncid = F_TEXTEQ;
	test->useOr = true;
	test->inputcollid = DEFAULT_COLLATION_OID;
	test->args = list_make2(
		coerce_to_target_type(NULL, (Node *) place, place->vartype, TEXTOID, -1, COERCION_EXPLICIT,
	                          COERCE_EXPLICIT_CAST, -1),
		makeConst(TEXTARRAYOID, -1, DEFAULT_COLLATION_OID, -1,
	              PointerGetDatum(construct_array(names, count, TEXTOID, -1, false, TYPALIGN_INT)),
	              false, false));
	test->location = -1;
	return (Expr *) test;
}

static void
find_movable(void *arg)
{
	InstanceLookup *lookup = arg;

	foreach_ptr (RowVersion, version, row_index_all(lookup->net->movable, lookup->limit + 1))
		lookup->ids = lappend(lookup->ids, id_of(lookup->net->net, version->row));
	overlay_require_known(lookup->net->target->overlay, "A process");
}

List *
net_movable_instances(SimulatedNet *net, int limit, int sample_size)
{
	Simulation *sim = net->sim;
	InstanceLookup lookup = {.net = net, .limit = limit};
	List *instances = NIL;

	if (net->movable == NULL)
	{
		MemoryContext context = MemoryContextSwitchTo(sim->context);
		Key *key = palloc0(sizeof(Key));

		key->predicate = is_at_exit(net);
		net->movable = row_index_make(net->target->overlay, key);
		MemoryContextSwitchTo(context);
	}
	simulation_note_failure(sim, simulation_attempt(sim, find_movable, &lookup), false);
	foreach_ptr (char, id, simulation_sample(sim, lookup.ids, limit, sample_size))
	{
		Instance *instance = id ? net_id_use(net, id)->started : NULL;

		if (instance || (instance = simulation_running_instance(sim, net->net, id)))
			instances = lappend(instances, instance);
		else
			simulation_note_doubt(sim, doubt_over_shared_ids());
	}
	return instances;
}
