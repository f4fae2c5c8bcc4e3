/* The instances of one net that a World knows, and where they are. */
#ifndef MDBP_SIMULATE_MARKING_H
#define MDBP_SIMULATE_MARKING_H

#include "effects/dependencies.h"
#include "simulate/probe.h"

#define NO_PLACE (-1) /* not started, or at a place that the net does not have */

typedef struct Place
{
	List *exits; /* of the transitions that the world may take */
	List *entries;
	bool converted;
	bool storable; /* whether the place column can hold it, and then as what */
	Datum value;
} Place;

typedef struct Roster
{
	World *world;
	Net *net;
	Place *places;
	Survey *beneath; /* what the instances relation reads if it is a view, else NULL */
	List *active;    /* the Members that have taken a step, in order of their first */
	uint64 version;  /* changes when any of them does */

	/* Columns that a trigger or generation expression may have changed in an active member. */
	Bitmapset *altered;
	struct Hazard *hazards[2]; /* of a start and of a move */

	HTAB *ids;
	Probe *by_id;
	struct Action **actions; /* by transition number */
	struct Recruiter *recruiter;
} Roster;

/* What the world adds to an Actor, which comes first so that one converts to the other. */
typedef struct Member
{
	Actor actor;
	Roster *roster;
	int number;
	int first_place;
	int place;
	Event *latest;     /* NULL until it takes a step */
	Bitmapset *filled; /* inputs of a new one that the world chose */
} Member;

/* What the world has done with one id. */
typedef struct IdUse
{
	Fingerprint key;
	bool looked_up;
	Member *running; /* if so */
	bool promised;   /* to some new actor */
	bool started;
} IdUse;

static inline Member *
member_of(Actor *actor)
{
	return (Member *) actor;
}

static inline bool
member_awaits_start(const Member *member)
{
	return member->actor.starter && member->latest == NULL;
}

extern Roster *roster_of(World *world, Net *net);
extern IdUse *roster_id_use(Roster *roster, const char *id);

/* Whether a live instance has this row's id. Only within world_attempt. */
extern bool roster_id_is_live(Roster *roster, Row row);

/* Whether the place column can hold the place. Not within world_attempt. */
extern bool roster_can_store(Roster *roster, int place);

/* Copies the row, whose id is not NULL. */
extern Member *member_make(Roster *roster, Process *starter, Row row, int first_place);

/* Its row, with its present place. */
extern Row member_row(Member *member);

/* Makes the event its latest, and undoes that. */
extern void member_advance(Member *member, Event *event);
extern void member_retreat(Member *member);

/* The relation's columns as a select list, with a NULL for each dropped one. */
extern char *select_list_of(TupleDesc desc);

#endif
