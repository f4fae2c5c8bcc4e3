/* Whether an instance that starts late can still matter. Each program's head is its start time. */
#ifndef MDBP_ENCODE_ENVELOPE_LATE_H
#define MDBP_ENCODE_ENVELOPE_LATE_H

#include "encode/encoder.h"

typedef enum Influence
{
	INFLUENCE_DIRECT,  /* it adds a row that a goal reads */
	INFLUENCE_ANY,     /* or any row at all to a table that a rule reads: cheap, and coarse */
	INFLUENCE_DEMANDED /* it adds a row that the goals depend on, as in system.h */
} Influence;

extern Program *late_program(Encoder *encoder, List *goals, TimestampTz from, Influence influence);

#endif
