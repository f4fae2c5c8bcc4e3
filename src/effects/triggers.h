/* What triggers and rewrite rules may do behind the model's back. */
#ifndef MDBP_EFFECTS_TRIGGERS_H
#define MDBP_EFFECTS_TRIGGERS_H

#include "nodes/nodes.h"
#include "nodes/bitmapset.h"

typedef enum Reach
{
	REACHES_NOTHING, /* none fires, or only foreign keys' and this extension's own */
	REACHES_OWN_ROW, /* provably changes no table, but may alter, skip or refuse the row */
	REACHES_ANYTHING
} Reach;

typedef struct SideEffects
{
	Reach reach;
	const char *culprit; /* such as: trigger "audit" on table ledger */
	Bitmapset *columns;  /* for REACHES_OWN_ROW, the attribute numbers that it may alter */
	bool may_refuse;     /* for REACHES_OWN_ROW, false if it can do no more than alter them */
} SideEffects;

/*
 * For a CMD_INSERT, CMD_UPDATE or CMD_DELETE on a relation, its partitions included. The cascades
 * that table_cascades returns are part of the model, and their own effects are not followed.
 */
extern SideEffects side_effects_of(Oid relid, CmdType event);

/* The same for an UPDATE of these columns, with the foreign keys that cascade from them. */
extern SideEffects side_effects_of_setting(Oid relid, const Bitmapset *columns);

#endif
