/* Whether what happens from some time on can still matter. */
#ifndef MDBP_ENCODE_ENVELOPE_LATE_H
#define MDBP_ENCODE_ENVELOPE_LATE_H

#include "encode/encoder.h"

typedef enum Influence
{
	INFLUENCE_OF_STEP, /* any step, by whomever, adds the row that makes a goal hold */

	/* An instance that starts then ... */
	INFLUENCE_DIRECT,  /* adds a row that a goal reads */
	INFLUENCE_ANY,     /* or any row at all to a table that a rule reads: cheap, and coarse */
	INFLUENCE_DEMANDED /* adds a row that the goals depend on, as in grounding.h */
} Influence;

/* Each rule's head has the times, if any, of the start and of the step. Its source is the starter.
 */
extern Program *late_program(Encoder *encoder, List *goals, TimestampTz from, Influence influence);

#endif
