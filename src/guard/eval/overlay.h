/*
 * Showing a query the data in the middle of a statement. All rows of a statement have one command
 * id, so a snapshot shows either none of its changes or all; the rest is an overlay.
 */
#ifndef MDBP_GUARD_EVAL_OVERLAY_H
#define MDBP_GUARD_EVAL_OVERLAY_H

#include "nodes/params.h"
#include "nodes/parsenodes.h"

#define OVERLAY_PARAMETERS 3 /* for each table */

/* The data that a query reads: that of the active snapshot, with these differences. */
typedef struct Moment
{
	CommandId command; /* this transaction's earlier commands are seen */
	List *hidden;      /* stored rows, as Row, that are taken to be absent */
	List *added;       /* rows that are taken to be present */
} Moment;

/*
 * Makes each scan of these tables (TableRead) in a rewritten query follow the overlay. Their
 * parameters come after those whose types are given, and the types of all must have room there.
 */
extern void overlay_install(Query *query, List *tables, Oid *types, int count);

/* Fills those parameters. Returns false if no row of the overlay is in sight. */
extern bool overlay_bind(const Moment *moment, List *tables, ParamExternData *parameters);

#endif
