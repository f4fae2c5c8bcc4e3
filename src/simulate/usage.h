/* What a query does with each column of the relations that it scans. */
#ifndef MDBP_SIMULATE_USAGE_H
#define MDBP_SIMULATE_USAGE_H

#include "nodes/parsenodes.h"

typedef enum Use
{
	USE_NONE,
	USE_SHOWN,   /* only output or counted */
	USE_MATCHED, /* also tested for equality or NULL */
	USE_ANY
} Use;

typedef struct ScanUsage
{
	RangeTblEntry *rte;
	Use *columns; /* by attribute number - 1 */
} ScanUsage;

typedef struct Usage
{
	List *scans;            /* in the same order for every copy of a query */
	bool order_matters;     /* the result may depend on the order in which rows are read */
	Bitmapset *parameters;  /* the numbers of those that it uses ... */
	Bitmapset *computed_on; /* ... and of those whose use is USE_ANY */
} Usage;

/* The query's own result is put to the given use. */
extern Usage usage_of(Query *query, Use result);

/* The same with USE_ANY, but the last key_width columns are only matched. */
extern Usage usage_with_key(Query *query, int key_width);

extern Bitmapset *scan_columns(const ScanUsage *scan);
extern Use scan_use(const ScanUsage *scan, AttrNumber column);

#endif
