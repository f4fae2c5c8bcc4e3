/* 128-bit summaries of rows and states. That of a bag is the sum of those of its members. */
#ifndef MDBP_SIMULATE_FINGERPRINT_H
#define MDBP_SIMULATE_FINGERPRINT_H

#include "utils/hsearch.h"

#include "simulate/row.h"

typedef struct Fingerprint
{
	uint64 low;
	uint64 high;
} Fingerprint;

static inline Fingerprint
fingerprint_add(Fingerprint a, Fingerprint b)
{
	return (Fingerprint){a.low + b.low, a.high + b.high};
}

static inline Fingerprint
fingerprint_subtract(Fingerprint a, Fingerprint b)
{
	return (Fingerprint){a.low - b.low, a.high - b.high};
}

static inline bool
fingerprint_equal(Fingerprint a, Fingerprint b)
{
	return a.low == b.low && a.high == b.high;
}

static inline bool
fingerprint_is_zero(Fingerprint print)
{
	return print.low == 0 && print.high == 0;
}

/* Stirring a sum before each addition makes it depend on the order. */
extern Fingerprint fingerprint_stir(Fingerprint print);

extern Fingerprint fingerprint_of_pair(int first, int second);
extern Fingerprint fingerprint_of_text(const char *text);

/* Of the stored form of the parameters with these numbers, in which equal values may differ. */
extern Fingerprint fingerprint_of_parameters(ParamListInfo parameters, const Bitmapset *numbers);

/* Takes fingerprints of rows of one layout. Rows that print alike get the same one. */
typedef struct Printer Printer;

extern Printer *printer_make(TupleDesc desc, Oid label);
extern Fingerprint fingerprint_of_row(Printer *printer, Row row, const Bitmapset *ignored);

/* A hash table in the current memory context whose entries begin with a Fingerprint. */
extern HTAB *fingerprint_table(Size entry_size);

/* Enters the fingerprint, and tells whether it was absent. */
extern bool fingerprint_is_new(HTAB *table, Fingerprint print);

#endif
