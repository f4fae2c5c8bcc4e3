/* Which of the paper's restrictions a slice meets. */
#ifndef MDBP_ENCODE_VARIANT_H
#define MDBP_ENCODE_VARIANT_H

#include "encode/encoder.h"

typedef struct Variant
{
	bool updating; /* beyond the paper: rows are updated or deleted, or there are change rules */
	bool positive; /* no rule negates a written table */
	bool rowo;     /* no rule reads one */
	bool acyclic;
	bool closed;
	bool finite; /* closed, but for change rules that choose among few values */
	bool fresh;  /* only known after variant_with_instances */
} Variant;

extern Variant variant_of(Encoder *encoder);

/* Also reads the instances, as far as the first that can still take a step. */
extern Variant variant_with_instances(Encoder *encoder);

extern bool variant_is_decidable(Variant variant);
extern char *variant_name(Variant variant);

/* A rule for the ids, as text, of the net's instances that can still take one of its steps. */
extern Rule *running_instances(EncodedNet *encoded);

#endif
