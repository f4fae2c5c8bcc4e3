/*
 * Metering a plan. A join that multiplies made-up values can run for hours without returning a row,
 * and PostgreSQL's only limit, statement_timeout, would fail the user's whole statement. So each
 * scan and join is wrapped, as EXPLAIN ANALYZE wraps it, by a function that counts its rows.
 */
#include "postgres.h"

#include "common/attempt.h"
#include "common/compat.h"
#include "common/settings.h"
#include "sqlgen/meter.h"

#define ROWS_BETWEEN_CLOCK_READINGS 4096

typedef struct Meter
{
	int64 rows_left;
	int capacity;
	ExecProcNodeMtd *entry_points; /* by plan node id */
} Meter;

/* A function in the plan may run a check of its own, so this is saved and restored. */
static Meter *running;

static TupleTableSlot *
next_row_metered(PlanState *node)
{
	if (--running->rows_left < 0)
		give_up(doubt_over_budget("mdbp.max_facts", mdbp_max_facts));
	if (running->rows_left % ROWS_BETWEEN_CLOCK_READINGS == 0)
		check_deadline();
	return running->entry_points[node->plan->plan_node_id](node);
}

static bool
attach(PlanState *node, void *arg)
{
	Meter *meter = arg;
	int id = node->plan->plan_node_id;

	/* Several expressions may share one subplan. */
	if ((outerPlanState(node) == NULL || IsA(node, BitmapHeapScanState) ||
	     IsA(node, MaterialState) || IsA(node, HashJoinState) || IsA(node, MergeJoinState)) &&
	    node->ExecProcNodeReal != next_row_metered)
	{
		if (id >= meter->capacity)
		{
			meter->capacity = 2 * (id + 1);
			meter->entry_points =
				repalloc(meter->entry_points, sizeof(ExecProcNodeMtd) * meter->capacity);
		}
		meter->entry_points[id] = node->ExecProcNodeReal;
		ExecSetExecProcNode(node, next_row_metered);
	}
	return planstate_tree_walker(node, attach, arg);
}

void
run_metered(QueryDesc *desc, int64 max_rows)
{
	Meter meter = {max_rows, 1, palloc(sizeof(ExecProcNodeMtd))};
	Meter *outer = running;

	attach(desc->planstate, &meter);
	running = &meter;
	PG_TRY();
	{
		compat_run_executor(desc);
	}
	PG_FINALLY();
	{
		running = outer;
	}
	PG_END_TRY();
}
