/* The instances of one net that a World knows, and where they are. */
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
	Roster *roster;
	int place;
} Conversion;

typedef struct Fetch
{
	Roster *roster;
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

static Survey *
survey_view(World *world, Oid view)
{
	char *sql = psprintf("SELECT * FROM %s", relation_sql_name(view));

	return survey((Node *) statement_analyze(world->workspace, sql, NIL), NIL);
}

static Roster *
roster_make(World *world, Net *net)
{
	Roster *roster = palloc0(sizeof(Roster));
	Key *id_key = identity_key(net->desc, bms_make_singleton(net->id_column));

	roster->world = world;
	roster->net = net;
	roster->places = palloc0(sizeof(Place) * list_length(net->places));
	foreach_ptr (Transition, transition, world->transitions)
	{
		if (transition->process->net != net)
			continue;

		Place *from = &roster->places[transition->from];
		Place *to = &roster->places[transition->to];

		from->exits = lappend(from->exits, transition);
		to->entries = lappend(to->entries, transition);
	}
	if (get_rel_relkind(net->relid) == RELKIND_VIEW)
		roster->beneath = survey_view(world, net->relid);
	roster->ids = fingerprint_table(sizeof(IdUse));
	roster->by_id =
		probe_make(world, net->relid, true, net->desc, id_key, select_list_of(net->desc));
	roster->actions = palloc0(sizeof(struct Action *) * list_length(net->transitions));
	return roster;
}

Roster *
roster_of(World *world, Net *net)
{
	foreach_ptr (Roster, known, world->rosters)
		if (known->net == net)
			return known;

	MemoryContext context = MemoryContextSwitchTo(world->context);
	Roster *roster = roster_make(world, net);

	world->rosters = lappend(world->rosters, roster);
	MemoryContextSwitchTo(context);
	return roster;
}

IdUse *
roster_id_use(Roster *roster, const char *id)
{
	Fingerprint key = fingerprint_of_text(id);
	bool found;
	IdUse *use = hash_search(roster->ids, &key, HASH_ENTER, &found);

	if (!found)
		*use = (IdUse){.key = key};
	return use;
}

bool
roster_id_is_live(Roster *roster, Row row)
{
	Row key_values;

	return probe_key_of(roster->by_id, row, &key_values) && probe_finds(roster->by_id, key_values);
}

static void
convert_place(void *arg)
{
	Conversion *conversion = arg;
	Net *net = conversion->roster->net;
	Place *place = &conversion->roster->places[conversion->place];
	const char *name = list_nth(net->places, conversion->place);
	Form_pg_attribute column = TupleDescAttr(net->desc, net->place_column - 1);
	Datum value = column_from_text(net->desc, net->place_column, name);

	/* An integer column takes '01', but the instance is then at place '1'. */
	place->storable = strcmp(column_as_text(net->desc, net->place_column, value), name) == 0;

	MemoryContext context = MemoryContextSwitchTo(conversion->roster->world->context);

	place->value = datumCopy(value, column->attbyval, column->attlen);
	MemoryContextSwitchTo(context);
}

bool
roster_can_store(Roster *roster, int place)
{
	if (!roster->places[place].converted)
	{
		(void) world_attempt(roster->world, convert_place, &(Conversion){roster, place});
		roster->places[place].converted = true;
	}
	return roster->places[place].storable;
}

Member *
member_make(Roster *roster, Process *starter, Row row, int first_place)
{
	Net *net = roster->net;
	char *id = column_as_text(net->desc, net->id_column, row.values[net->id_column - 1]);
	MemoryContext context = MemoryContextSwitchTo(roster->world->context);
	Member *member = palloc0(sizeof(Member));
	Row copy = row_copy(net->desc, row);

	member->actor = (Actor){net, starter, pstrdup(id), copy.values, copy.nulls};
	member->roster = roster;
	member->number = roster->world->actor_count++;
	member->first_place = member->place = first_place;
	MemoryContextSwitchTo(context);
	return member;
}

Row
member_row(Member *member)
{
	Net *net = member->actor.net;
	Size size = sizeof(Datum) * net->desc->natts;
	Row row = {memcpy(palloc(size), member->actor.values, size), member->actor.nulls};

	if (member->place != member->first_place && member->latest)
		row.values[net->place_column - 1] = member->roster->places[member->place].value;
	return row;
}

static void
relocate(Member *member, int place)
{
	World *world = member->roster->world;
	Fingerprint change = fingerprint_subtract(fingerprint_of_pair(member->number, place),
	                                          fingerprint_of_pair(member->number, member->place));

	world->places_print = fingerprint_add(world->places_print, change);
	member->place = place;
	member->roster->version++;
}

void
member_advance(Member *member, Event *event)
{
	Roster *roster = member->roster;
	Transition *transition = event->step.transition;

	if (member->latest == NULL)
		roster->active = lappend(roster->active, member);
	if (transition == NULL)
		roster_id_use(roster, member->actor.id)->started = true;
	event->earlier = member->latest;
	member->latest = event;
	relocate(member, transition ? transition->to : member->actor.starter->start);
}

void
member_retreat(Member *member)
{
	Roster *roster = member->roster;
	Transition *transition = member->latest->step.transition;

	member->latest = member->latest->earlier;
	if (member->latest == NULL)
		roster->active = list_delete_last(roster->active);
	if (transition == NULL)
		roster_id_use(roster, member->actor.id)->started = false;
	relocate(member, transition ? transition->from : NO_PLACE);
}

static bool
keep_row(TupleTableSlot *slot, void *arg)
{
	Fetch *fetch = arg;

	fetch->row = row_copy(fetch->roster->net->desc, (Row){slot->tts_values, slot->tts_isnull});
	return ++fetch->count < 2;
}

static void
fetch_by_id(void *arg)
{
	Fetch *fetch = arg;
	Net *net = fetch->roster->net;
	Row wanted = row_of_nulls(net->desc->natts);
	Datum id = column_from_text(net->desc, net->id_column, fetch->id);
	Row key_values;

	wanted.values[net->id_column - 1] = id;
	wanted.nulls[net->id_column - 1] = false;
	if (strcmp(column_as_text(net->desc, net->id_column, id), fetch->id) == 0 &&
	    probe_key_of(fetch->roster->by_id, wanted, &key_values))
		probe_run(fetch->roster->by_id, key_values, keep_row, fetch);
}

static int
place_of(Net *net, Row row)
{
	if (row.nulls[net->place_column - 1])
		return NO_PLACE;

	char *name = column_as_text(net->desc, net->place_column, row.values[net->place_column - 1]);

	return net_place_number(net, name);
}

Actor *
world_running_actor(World *world, Net *net, const char *id)
{
	if (id == NULL)
		return NULL;

	Fetch fetch = {.roster = roster_of(world, net), .id = id};
	IdUse *use = roster_id_use(fetch.roster, id);

	if (!use->looked_up)
	{
		MemoryContextReset(world->scratch);

		MemoryContext context = MemoryContextSwitchTo(world->scratch);

		if (world_attempt(world, fetch_by_id, &fetch) == NULL && fetch.count == 1)
			use->running = member_make(fetch.roster, NULL, fetch.row, place_of(net, fetch.row));
		use->looked_up = true;
		MemoryContextSwitchTo(context);
	}
	return use->running ? &use->running->actor : NULL;
}
