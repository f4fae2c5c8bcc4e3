/* The paper's generation rules: which rows an instance adds, if it can get that far. */
#ifndef MDBP_ENCODE_ENVELOPE_PRODUCER_H
#define MDBP_ENCODE_ENVELOPE_PRODUCER_H

#include "encode/encoder.h"

/* Inserts of one net that write the same, and the kind of instance that runs them. */
typedef struct Writer
{
	List *inserts;
	Process *starter; /* NULL for the running instances */
} Writer;

typedef struct Producer
{
	const Writer *writer;
	InstanceTerms *instance;
	Rule *rule;     /* the rows, as yet without the way to the write */
	Formula *guard; /* what holds just before the row is added */
	List *row;      /* all of the row, if an instance with a constant input inserts it */
} Producer;

/* Those of new instances come first. Inserts that write the same are merged if that is allowed. */
extern List *writers_of(Encoder *encoder, const Scanned *scanned, bool merge);

/* With fresh variables on each call. */
extern List *writer_producers(const Writer *writer, const Scanned *scanned,
                              const Projection *projection);

/* What the rule needs of the rows of one of its atoms. */
extern Projection projection_for(const Rule *rule, const Scanned *scanned, const Atom *atom);

/* That the instance can take one of the writer's transitions. See path_formula. */
extern Formula *producer_path(const Producer *producer, Formula **enabled, int *allowance);

/* The first insert of the producer's writer. */
extern Insert *producer_insert(const Producer *producer);

/* The rule with the atom replaced by the producer's row. */
extern Rule *rule_with_producer(const Rule *rule, const Atom *atom, const Producer *producer);

/* The attribute numbers that the formula or the terms read of these atoms over the predicate. */
extern Bitmapset *columns_read(const Rule *rule, const Predicate *predicate, const Atom *only);

/* Of one producer's step coming before, after or with another's: rowo.c and mutex.c. */
extern Formula *steps_lie_on_one_path(const Producer *a, const Producer *b, int *allowance);
extern Formula *steps_can_be_ordered(const Producer *a, const Producer *b);

/* That two producers may be one and the same instance. */
extern Formula *same_instance(const Producer *a, const Producer *b);

#endif
