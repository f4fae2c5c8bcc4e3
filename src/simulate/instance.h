/* Instances, and the nets that they move in. An instance's state is its row in the overlay. */
#ifndef MDBP_SIMULATE_INSTANCE_H
#define MDBP_SIMULATE_INSTANCE_H

#include "simulate/target.h"

#define NO_PLACE (-1) /* without a row, or at a place that the net does not have */

typedef struct Place
{
	List *exits; /* of the transitions that the simulation may take */
	List *entries;
	bool converted;
	bool storable; /* whether the place column can hold it, and then as what */
	Datum value;
} Place;

typedef struct SimulatedNet
{
	Simulation *sim;
	Net *net;
	Target *target;
	Place *places;
	HTAB *ids;                       /* IdUse */
	RowIndex *by_id;                 /* NULL for a change rule */
	RowIndex *movable;               /* see net_movable_instances */
	struct PreparedAction **actions; /* by transition number */
	struct InputGenerator *generator;
} SimulatedNet;

/* What the simulation has done with one id. */
typedef struct IdUse
{
	Fingerprint key;
	Instance *named;   /* by simulation_running_instance */
	Instance *started; /* in the present execution */
	bool promised;     /* to some new instance */
} IdUse;

/* Neither is within simulation_attempt. */
extern SimulatedNet *simulated_net(Simulation *sim, Net *net);
extern bool net_can_store(SimulatedNet *net, int place);

extern IdUse *net_id_use(SimulatedNet *net, const char *id);

/* The place of a row of the net's relation. */
extern int net_place_of(const Net *net, Row row);

/*
 * The instances that are now at a place with an exit, if there are at most limit. Otherwise a
 * sample of them, and a gap is noted.
 */
extern List *net_movable_instances(SimulatedNet *net, int limit, int sample_size);

/* Copies the row into the simulation's memory. */
extern Instance *instance_make(SimulatedNet *net, Process *starter, Row row);

static inline bool
instance_awaits_start(const Instance *instance)
{
	return instance->starter && instance->latest == NULL && !net_is_change_rule(instance->net);
}

/* Its present row, or NULL. Only within simulation_attempt. */
extern const RowVersion *instance_row(SimulatedNet *net, const Instance *instance);

/* The instance that is meant: itself, unless its id stands for one that a default has given. */
extern Instance *instance_resolve(Simulation *sim, Instance *instance);

/* A change is at its rule's first place until it is made. */
extern int instance_place(Simulation *sim, Instance *instance);

/* The start time of the new instance that has this one's row, or else the beginning of time. */
extern TimestampTz instance_started_at(Simulation *sim, const Instance *instance);

#endif
