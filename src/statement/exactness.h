/* Where an encoding decides stability by itself, with no replay to confirm a candidate. */
#ifndef MDBP_STATEMENT_EXACTNESS_H
#define MDBP_STATEMENT_EXACTNESS_H

#include "common/attempt.h"
#include "delta/report.h"
#include "encode/envelope/envelope.h"

#define HINT_CHECK "Use mdbp_stable, which can often still prove or refute it."

/* What the encoded steps do that limits the choice of encoding. */
typedef struct Features
{
	bool reads_added_rows;   /* a step needs a row that another may add */
	bool negates_added_rows; /* a condition or unique key tests that such a row is absent */
	bool reads_new_ids;      /* so that a new instance has no identical copies */
	bool hinders_itself;     /* an instance may add a row that keeps out a later one of its own */
} Features;

/* The encoder, or one that also has the writes which matter only because they may fail. */
extern Encoder *encoder_with_failures(Encoder *encoder);

/* Each is NULL if there is no such reason. */
extern Doubt *why_report_is_inexact(const Report *report);
extern Doubt *why_steps_are_inexact(Envelope *envelope);

extern Features features_of(Envelope *envelope);

/* Whether every path formula of the envelope has been written out in full. */
extern bool paths_are_exact(const Envelope *envelope);

/* Whether each row of the envelope's program, as yet unprepared, can come from one execution. */
extern bool envelope_is_exact(Envelope *envelope, const Program *program, Features features);

#endif
