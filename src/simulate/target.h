/* The relations that steps change: written tables, and those that hold instances. */
#ifndef MDBP_SIMULATE_TARGET_H
#define MDBP_SIMULATE_TARGET_H

#include "catalog/table.h"
#include "effects/dependencies.h"
#include "simulate/index.h"

/* How far a simulated value is the one that the database would store. */
typedef enum Accuracy
{
	ACCURACY_EXACT,
	ACCURACY_CURRENT,   /* what it would store now, though not later: a sequence */
	ACCURACY_DISTINCT,  /* like the real one only in that it equals no other */
	ACCURACY_ARBITRARY, /* only in that it is there */
	ACCURACY_NONE       /* not even in whether it changed: a trigger may have set it */
} Accuracy;

typedef struct UniqueKey
{
	Key *key;
	Bitmapset *columns;
	RowIndex *index;
} UniqueKey;

typedef struct Target
{
	Simulation *sim;
	Table *table;
	Overlay *overlay;           /* of a scan with its children */
	Calculation *accepts;       /* NOT NULL and CHECK */
	Bitmapset *checked;         /* the columns that a CHECK tests */
	Dependencies *dependencies; /* of those constraints */
	Expr *routing;              /* true of the rows that have a partition; NULL if all have */
	Calculation *has_partition; /* the same */
	Expr *filter;               /* for a view, what is known of the test that its rows pass */
	Calculation *shows;         /* the same */
	Calculation **generated;    /* by attribute number - 1; NULL for other columns */
	List *keys;                 /* UniqueKey */
	Bitmapset *irrelevant;      /* the columns that nothing reads */
	Printer *printer;

	/* By attribute number - 1, the worst in the rows logged at present; NULL if all are exact. */
	const Accuracy *accuracy;

	List *modifications; /* see modification_of */

} Target;

/* Not within simulation_attempt. */
extern Target *target_of(Simulation *sim, Oid relid);

/* Computes the row's generated columns. */
extern void target_generate(Target *target, Row row);

static inline Accuracy
target_accuracy(const Target *target, AttrNumber column)
{
	return target->accuracy ? target->accuracy[column - 1] : ACCURACY_EXACT;
}

/* A test of NOT NULL, among a table's checks. */
extern bool is_not_null_check(const Node *check);

#endif
