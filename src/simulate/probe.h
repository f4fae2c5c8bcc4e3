/* Looking up live rows by a key. They never change, so each answer is remembered. */
#ifndef MDBP_SIMULATE_PROBE_H
#define MDBP_SIMULATE_PROBE_H

#include "simulate/overlay.h"

typedef struct Probe Probe;

/* The key on which rows match if they print alike, NULLs included. */
extern Key *identity_key(TupleDesc desc);

/* The key on which rows match if these attribute numbers are equal, and so not NULL. */
extern Key *equality_key(TupleDesc desc, List *columns);

extern Probe *probe_make(ScannedRelation *scan, Key *key);

/* Computes the key's expressions. False if the row can match nothing. */
extern bool probe_key_of(Probe *probe, Row row, Row *key_values);

/*
 * The live rows that match, as RowVersions: all, or at least limit. The rows last as long as the
 * simulation. Only within simulation_attempt.
 */
extern List *probe_rows(Probe *probe, Row key_values, int limit);

/* The relation's columns as a select list, with a NULL for each dropped one. */
extern char *select_list_of(TupleDesc desc);

#endif
