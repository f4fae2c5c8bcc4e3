/* Looking for the live rows that collide with a given row on a key. */
#ifndef MDBP_SIMULATE_PROBE_H
#define MDBP_SIMULATE_PROBE_H

#include "catalog/table.h"
#include "simulate/state.h"

typedef struct Probe Probe;

/* The key on which two rows collide if these columns print alike, NULLs included. */
extern Key *identity_key(TupleDesc desc, const Bitmapset *columns);

/* The rows found have the columns in the SQL select list, which may be empty. */
extern Probe *probe_make(Simulation *sim, Oid relid, bool with_children, TupleDesc desc, Key *key,
                         const char *select_list);

/* Computes the key's expressions. False if the row can collide with nothing. */
extern bool probe_key_of(Probe *probe, Row row, Row *key_values);

/* Both only within simulation_attempt. */
extern void probe_run(Probe *probe, Row key_values, RowSink sink, void *arg);
extern bool probe_finds(Probe *probe, Row key_values);

#endif
