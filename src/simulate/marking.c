/* The instances of one net that a Simulation knows, and where they are. */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "lib/stringinfo.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "common/compat.h"
#include "simulate/marking.h"

typedef struct Conversion
{
	Marking *marking;
	int place;
} Conversion;

typedef struct Fetch
{
	Marking *marking;
	const char *id;
	int count;
	Row row;
} Fetch;

char *
select_list_of(TupleDesc desc)
{
	StringInfoData list;

	initStringInfo(&list);
	for (int i = 0; i < desc->natts; i++)
	{
		Form_pg_attribute column = TupleDescAttr(desc, i);

		appendStringInfo(&list, "%s%s", i > 0 ? ", " : "",
		                 column->attisdropped ? "NULL::integer"
		                                      : quote_identifier(NameStr(column->attname)));
	}
	return list.data;
}

static Dependencies *
view_dependencies(Simulation *sim, Oid view)
{
	char *sql = psprintf("SELECT * FROM %s", relation_sql_name(view));

	return dependencies_of((Node *) statement_analyze(sim->workspace, sql, NIL), NIL);
}

static Marking *
marking_make(Simulation *sim, Net *net)
{
	Marking *marking = palloc0(sizeof(Marking));
	Key *id_key = identity_key(net->desc, bms_make_singleton(net->id_column));

	marking->sim = sim;
	marking->net = net;
	marking->places = palloc0(sizeof(Place) * list_length(net->places));
	foreach_ptr (Transition, transition, sim->transitions)
	{
		if (transition->process->net != net)
			continue;

		Place *from = &marking->places[transition->from];
		Place *to = &marking->places[transition->to];

		from->exits = lappend(from->exits, transition);
		to->entries = lappend(to->entries, transition);
	}
	if (get_rel_relkind(net->relid) == RELKIND_VIEW)
		marking->beneath = view_dependencies(sim, net->relid);
	marking->ids = fingerprint_table(sizeof(IdUse));
	marking->by_id =
		probe_make(sim, net->relid, true, net->desc, id_key, select_list_of(net->desc));
	marking->actions = palloc0(sizeof(struct PreparedAction *) * list_length(net->transitions));
	return marking;
}

Marking *
marking_of(Simulation *sim, Net *net)
{
	foreach_ptr (Marking, known, sim->markings)
		if (known->net == net)
			return known;

	MemoryContext context = MemoryContextSwitchTo(sim->context);
	Marking *marking = marking_make(sim, net);

	sim->markings = lappend(sim->markings, marking);
	MemoryContextSwitchTo(context);
	return marking;
}

IdUse *
marking_id_use(Marking *marking, const char *id)
{
	Fingerprint key = fingerprint_of_text(id);
	bool found;
	IdUse *use = hash_search(marking->ids, &key, HASH_ENTER, &found);

	if (!found)
		*use = (IdUse){.key = key};
	return use;
}

bool
marking_id_is_live(Marking *marking, Row row)
{
	Row key_values;

	return probe_key_of(marking->by_id, row, &key_values) &&
	       probe_finds(marking->by_id, key_values);
}

static void
convert_place(void *arg)
{
	Conversion *conversion = arg;
	Net *net = conversion->marking->net;
	Place *place = &conversion->marking->places[conversion->place];
	const char *name = list_nth(net->places, conversion->place);
	Form_pg_attribute column = TupleDescAttr(net->desc, net->place_column - 1);
	Datum value = column_from_text(net->desc, net->place_column, name);

	/* An integer column takes '01', but the instance is then at place '1'. */
	place->storable = strcmp(column_as_text(net->desc, net->place_column, value), name) == 0;

	MemoryContext context = MemoryContextSwitchTo(conversion->marking->sim->context);

	place->value = datumCopy(value, column->attbyval, column->attlen);
	MemoryContextSwitchTo(context);
}

bool
marking_can_store(Marking *marking, int place)
{
	if (!marking->places[place].converted)
	{
		(void) simulation_attempt(marking->sim, convert_place, &(Conversion){marking, place});
		marking->places[place].converted = true;
	}
	return marking->places[place].storable;
}

TrackedInstance *
tracked_make(Marking *marking, Process *starter, Row row, int first_place)
{
	Net *net = marking->net;
	char *id = column_as_text(net->desc, net->id_column, row.values[net->id_column - 1]);
	MemoryContext context = MemoryContextSwitchTo(marking->sim->context);
	TrackedInstance *tracked = palloc0(sizeof(TrackedInstance));
	Row copy = row_copy(net->desc, row);

	tracked->instance = (Instance){net, starter, pstrdup(id), copy.values, copy.nulls};
	tracked->marking = marking;
	tracked->number = marking->sim->instance_count++;
	tracked->first_place = tracked->place = first_place;
	MemoryContextSwitchTo(context);
	return tracked;
}

Row
tracked_row(TrackedInstance *tracked)
{
	Net *net = tracked->instance.net;
	Size size = sizeof(Datum) * net->desc->natts;
	Row row = {memcpy(palloc(size), tracked->instance.values, size), tracked->instance.nulls};

	if (tracked->place != tracked->first_place && tracked->latest)
		row.values[net->place_column - 1] = tracked->marking->places[tracked->place].value;
	return row;
}

static void
relocate(TrackedInstance *tracked, int place)
{
	Simulation *sim = tracked->marking->sim;
	Fingerprint change = fingerprint_subtract(fingerprint_of_pair(tracked->number, place),
	                                          fingerprint_of_pair(tracked->number, tracked->place));

	sim->places_print = fingerprint_add(sim->places_print, change);
	tracked->place = place;
	tracked->marking->version++;
}

void
tracked_advance(TrackedInstance *tracked, Event *event)
{
	Marking *marking = tracked->marking;
	Transition *transition = event->step.transition;

	if (tracked->latest == NULL)
		marking->active = lappend(marking->active, tracked);
	if (transition == NULL)
		marking_id_use(marking, tracked->instance.id)->started = true;
	event->earlier = tracked->latest;
	tracked->latest = event;
	relocate(tracked, transition ? transition->to : tracked->instance.starter->start);
}

void
tracked_retreat(TrackedInstance *tracked)
{
	Marking *marking = tracked->marking;
	Transition *transition = tracked->latest->step.transition;

	tracked->latest = tracked->latest->earlier;
	if (tracked->latest == NULL)
		marking->active = list_delete_last(marking->active);
	if (transition == NULL)
		marking_id_use(marking, tracked->instance.id)->started = false;
	relocate(tracked, transition ? transition->from : NO_PLACE);
}

static bool
keep_row(TupleTableSlot *slot, void *arg)
{
	Fetch *fetch = arg;

	fetch->row = row_copy(fetch->marking->net->desc, (Row){slot->tts_values, slot->tts_isnull});
	return ++fetch->count < 2;
}

static void
fetch_by_id(void *arg)
{
	Fetch *fetch = arg;
	Net *net = fetch->marking->net;
	Row wanted = row_of_nulls(net->desc->natts);
	Datum id = column_from_text(net->desc, net->id_column, fetch->id);
	Row key_values;

	wanted.values[net->id_column - 1] = id;
	wanted.nulls[net->id_column - 1] = false;
	if (strcmp(column_as_text(net->desc, net->id_column, id), fetch->id) == 0 &&
	    probe_key_of(fetch->marking->by_id, wanted, &key_values))
		probe_run(fetch->marking->by_id, key_values, keep_row, fetch);
}

static int
place_of(Net *net, Row row)
{
	if (row.nulls[net->place_column - 1])
		return NO_PLACE;

	char *name = column_as_text(net->desc, net->place_column, row.values[net->place_column - 1]);

	return net_place_number(net, name);
}

Instance *
simulation_running_instance(Simulation *sim, Net *net, const char *id)
{
	if (id == NULL)
		return NULL;

	Fetch fetch = {.marking = marking_of(sim, net), .id = id};
	IdUse *use = marking_id_use(fetch.marking, id);

	if (!use->looked_up)
	{
		MemoryContextReset(sim->scratch);

		MemoryContext context = MemoryContextSwitchTo(sim->scratch);

		if (simulation_attempt(sim, fetch_by_id, &fetch) == NULL && fetch.count == 1)
			use->running = tracked_make(fetch.marking, NULL, fetch.row, place_of(net, fetch.row));
		use->looked_up = true;
		MemoryContextSwitchTo(context);
	}
	return use->running ? &use->running->instance : NULL;
}
