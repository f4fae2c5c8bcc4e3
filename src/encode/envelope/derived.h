/* The envelope's derived predicates. Private to this folder. */
#ifndef MDBP_ENCODE_ENVELOPE_DERIVED_H
#define MDBP_ENCODE_ENVELOPE_DERIVED_H

#include "encode/envelope/envelope.h"
#include "encode/envelope/producer.h"

/* The rule with one of its changing atoms over a derived predicate. */
extern Rule *with_derived_atom(Envelope *envelope, const Rule *rule, const Atom *atom);

/* The rule with the way to the producer's step. */
extern Rule *with_path(Envelope *envelope, const Rule *rule, const Producer *producer);

#endif
