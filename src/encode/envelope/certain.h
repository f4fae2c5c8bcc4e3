/* The opposite of the envelope: only what one instance, left alone, is sure to be able to do. */
#ifndef MDBP_ENCODE_ENVELOPE_CERTAIN_H
#define MDBP_ENCODE_ENVELOPE_CERTAIN_H

#include "encode/encoder.h"

/* A program whose one output has a goal's head only if some execution makes the goal hold. */
extern Program *certain_program(Encoder *encoder, List *goals);

#endif
