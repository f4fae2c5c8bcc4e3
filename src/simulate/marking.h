/* The instances of one net that a Simulation knows, and where they are. */
#ifndef MDBP_SIMULATE_MARKING_H
#define MDBP_SIMULATE_MARKING_H

#include "effects/dependencies.h"
#include "simulate/probe.h"

#define NO_PLACE (-1) /* not started, or at a place that the net does not have */

typedef struct Place
{
	List *exits; /* of the transitions that the simulation may take */
	List *entries;
	bool converted;
	bool storable; /* whether the place column can hold it, and then as what */
	Datum value;
} Place;

typedef struct Marking
{
	Simulation *sim;
	Net *net;
	Place *places;
	Dependencies *beneath; /* what the instances relation reads if it is a view, else NULL */
	List *active;          /* the Instances that have taken a step, in order of their first */
	uint64 version;        /* changes when any of them does */

	/* Columns that a trigger or generation expression may have changed in an active instance. */
	Bitmapset *altered;
	struct Hazard *hazards[2]; /* of a start and of a move */

	HTAB *ids;
	Probe *by_id;
	struct PreparedAction **actions; /* by transition number */
	struct InputGenerator *generator;
} Marking;

/* What the simulation adds to an Instance, which comes first so that one converts to the other. */
typedef struct TrackedInstance
{
	Instance instance;
	Marking *marking;
	int number;
	int first_place;
	int place;
	Event *latest;     /* NULL until it takes a step */
	Bitmapset *filled; /* inputs of a new one that the simulation chose */
} TrackedInstance;

/* What the simulation has done with one id. */
typedef struct IdUse
{
	Fingerprint key;
	bool looked_up;
	TrackedInstance *running; /* if so */
	bool promised;            /* to some new instance */
	bool started;
} IdUse;

static inline TrackedInstance *
tracked_of(Instance *instance)
{
	return (TrackedInstance *) instance;
}

static inline bool
tracked_awaits_start(const TrackedInstance *tracked)
{
	return tracked->instance.starter && tracked->latest == NULL;
}

extern Marking *marking_of(Simulation *sim, Net *net);
extern IdUse *marking_id_use(Marking *marking, const char *id);

/* Whether a live instance has this row's id. Only within simulation_attempt. */
extern bool marking_id_is_live(Marking *marking, Row row);

/* Whether the place column can hold the place. Not within simulation_attempt. */
extern bool marking_can_store(Marking *marking, int place);

/* Copies the row, whose id is not NULL. */
extern TrackedInstance *tracked_make(Marking *marking, Process *starter, Row row, int first_place);

/* Its row, with its present place. */
extern Row tracked_row(TrackedInstance *tracked);

/* Makes the event its latest, and undoes that. */
extern void tracked_advance(TrackedInstance *tracked, Event *event);
extern void tracked_retreat(TrackedInstance *tracked);

/* The relation's columns as a select list, with a NULL for each dropped one. */
extern char *select_list_of(TupleDesc desc);

#endif
