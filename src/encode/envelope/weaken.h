/* What DEPTH_ROWS leaves out of a rule. Each of these only adds rows, so a proof stays one. */
#ifndef MDBP_ENCODE_ENVELOPE_WEAKEN_H
#define MDBP_ENCODE_ENVELOPE_WEAKEN_H

#include "encode/envelope/envelope.h"
#include "encode/envelope/producer.h"

/* projection_for at the envelope's depth. Takes out of the rule what the projection stands for. */
extern Projection projection_at_depth(Envelope *envelope, Rule *rule, const Scanned *scanned,
                                      const Atom *atom);

extern Rule *without_free_values(const Rule *goal, const Atom *atom, const Producer *producer);
extern Rule *without_loose_variables(const Translator *translator, const Rule *rule);

#endif
