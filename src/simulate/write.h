/* One INSERT, UPDATE or DELETE in a transition's write. */
#ifndef MDBP_SIMULATE_WRITE_H
#define MDBP_SIMULATE_WRITE_H

#include "simulate/command.h"

typedef struct SimulatedWrite
{
	Write *write;
	const Net *net;
	Reading *source;
	Modification *modification;
	RowIndex *by_key; /* finds the row to change; in an upsert, the one that is in the way */
	struct SimulatedWrite *on_conflict;
} SimulatedWrite;

/* Not within simulation_attempt. */
extern SimulatedWrite *write_prepare(Simulation *sim, const Net *net, Write *write,
                                     const char *subject);

/* False if a constraint refuses it. Only within simulation_attempt. */
extern bool write_run(SimulatedWrite *write, ParamListInfo input);

/* Whether its failing with an error here shows that it must fail in the database. */
extern bool write_fails_surely(const SimulatedWrite *write);

#endif
