/* Running SELECTs read-only on the active snapshot, over live tables and rows held in memory. */
#include "postgres.h"

#include "access/table.h"
#include "catalog/pg_inherits.h"
#include "parser/analyze.h"
#include "rewrite/rewriteHandler.h"
#include "storage/bufmgr.h"
#include "tcop/tcopprot.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "common/attempt.h"
#include "common/compat.h"
#include "common/settings.h"
#include "sqlgen/meter.h"
#include "sqlgen/planning.h"
#include "sqlgen/statement.h"

#define SOURCE_TEXT "mdbp check"

/* In the planner's units, and as a multiple of the cheapest complete run. */
#define NEGLIGIBLE_COST 2000
#define NEGLIGIBLE_REGRET 1.2

/* Roughly what planning one statement leaves allocated. */
#define PLAN_BYTES (64 * 1024)

#define ROWS_PER_BLOCK 100
#define FOREIGN_TABLE_ROWS 1e7
#define SMALL_INPUT_ROWS 400

/* Rows that a statement may read and join for each row of its inputs, on top of mdbp.max_facts. */
#define WORK_PER_INPUT_ROW 20

struct Statement
{
	Workspace *workspace;
	PlannedStmt *plan;
	double input_rows; /* roughly, in all that it reads */
	bool small;
	int64 max_rows; /* to be read and joined, or 0 */
};

typedef struct SinkReceiver
{
	DestReceiver base;
	RowSink sink;
	void *arg;
	MemoryContext context;
} SinkReceiver;

Query *
statement_analyze(Workspace *workspace, const char *sql, List *parameter_types)
{
	Oid *types = palloc(sizeof(Oid) * list_length(parameter_types));
	int level = neutral_settings_begin();

	foreach_oid (type, parameter_types)
		types[foreach_current_index(type)] = type;
	elog(DEBUG2, "mdbp: %s", sql);

	List *parsed = pg_parse_query(sql);

	if (list_length(parsed) != 1 || !IsA(linitial_node(RawStmt, parsed)->stmt, SelectStmt))
		elog(ERROR, "generated SQL is not a single SELECT");

	Query *query = parse_analyze_fixedparams(
		linitial(parsed), sql, types, list_length(parameter_types), workspace_names(workspace));

	neutral_settings_end(level);
	return query;
}

typedef struct Inputs
{
	Workspace *workspace;
	double total;
	double largest;
} Inputs;

/* By the file, since a table that was never analysed is taken to have a thousand rows. */
static double
rows_in_relation(const RangeTblEntry *rte)
{
	double rows = 0;

	if (rte->relkind == RELKIND_VIEW)
		return 0;
	foreach_oid (relid, rte->inh ? find_all_inheritors(rte->relid, AccessShareLock, NULL)
	                             : list_make1_oid(rte->relid))
	{
		Relation table = table_open(relid, NoLock);

		if (RELKIND_HAS_STORAGE(table->rd_rel->relkind))
			rows += (double) RelationGetNumberOfBlocks(table) * ROWS_PER_BLOCK;
		else if (table->rd_rel->relkind == RELKIND_FOREIGN_TABLE)
			rows += Max(table->rd_rel->reltuples, FOREIGN_TABLE_ROWS);
		table_close(table, NoLock);
	}
	return rows;
}

static bool
prepare_levels(Node *node, void *context)
{
	Inputs *inputs = context;

	if (node == NULL)
		return false;
	if (!IsA(node, Query))
		return expression_tree_walker(node, prepare_levels, context);
	compat_waive_permissions((Query *) node);
	foreach_node (RangeTblEntry, rte, ((Query *) node)->rtable)
	{
		if (rte->rtekind == RTE_NAMEDTUPLESTORE)
			rte->enrtuples = (double) tuplestore_tuple_count(
				get_ENR(workspace_names(inputs->workspace), rte->enrname)->reldata);
		double rows = rte->rtekind == RTE_RELATION ? rows_in_relation(rte) : rte->enrtuples;

		inputs->total += rows;
		inputs->largest = Max(inputs->largest, rows);
	}
	return query_tree_walker((Query *) node, prepare_levels, context, 0);
}

Statement *
statement_plan(Workspace *workspace, Query *query, bool allow_parallel)
{
	Statement *statement = palloc0(sizeof(Statement));
	Query *copy = copyObject(query);
	Inputs inputs = {workspace, 0, 0};

	check_memory_budget(PLAN_BYTES);

	/* Locks taken while analysing are gone if that attempt was abandoned. */
	AcquireRewriteLocks(copy, true, false);
	copy->querySource = QSRC_ORIGINAL;
	copy->canSetTag = true;
	copy = linitial_node(Query, QueryRewrite(copy));
	prepare_levels((Node *) copy, &inputs);
	statement->workspace = workspace;
	statement->input_rows = inputs.total;
	statement->small = inputs.largest <= SMALL_INPUT_ROWS;
	statement->plan = plan_generated(
		copy, SOURCE_TEXT, allow_parallel && !statement->small ? CURSOR_OPT_PARALLEL_OK : 0,
		statement->small);
	compat_drop_waived_permissions(statement->plan);
	return statement;
}

/* A parallel plan is left alone: its workers would not count. */
Statement *
statement_within_budget(Statement *statement)
{
	if (!statement->plan->parallelModeNeeded)
		statement->max_rows =
			1 + mdbp_max_facts + (int64) (WORK_PER_INPUT_ROW * statement->input_rows);
	return statement;
}

Cost
statement_cost(const Statement *statement)
{
	const Plan *plan = statement->plan->planTree;

	return IsA(plan, Limit) ? plan->lefttree->total_cost : plan->total_cost;
}

/*
 * Under a LIMIT the planner bets on an early match, and a proof finds no match at all. So its bet
 * stands only if losing it costs little more than the plan that is best for reading everything.
 */
Statement *
statement_plan_search(Workspace *workspace, Query *query)
{
	Statement *eager = statement_plan(workspace, query, false);
	Query unlimited = *query;

	if (eager->small || statement_cost(eager) <= NEGLIGIBLE_COST)
		return eager;
	unlimited.limitCount = NULL;

	Statement *thorough = statement_plan(workspace, &unlimited, true);
	return statement_cost(eager) <= NEGLIGIBLE_REGRET * statement_cost(thorough) ? eager : thorough;
}

static bool
receive_row(TupleTableSlot *slot, DestReceiver *self)
{
	SinkReceiver *receiver = (SinkReceiver *) self;
	MemoryContext context = MemoryContextSwitchTo(receiver->context);

	check_memory_budget(sizeof(Const) * slot->tts_tupleDescriptor->natts);
	slot_getallattrs(slot);

	bool more = receiver->sink(slot, receiver->arg);

	MemoryContextSwitchTo(context);
	return more;
}

void
statement_run(Statement *statement, ParamListInfo params, RowSink sink, void *arg)
{
	SinkReceiver receiver = {*None_Receiver, sink, arg, CurrentMemoryContext};

	receiver.base.receiveSlot = receive_row;

	QueryDesc *desc =
		CreateQueryDesc(statement->plan, SOURCE_TEXT, GetActiveSnapshot(), InvalidSnapshot,
	                    &receiver.base, params, workspace_names(statement->workspace), 0);

	ExecutorStart(desc, 0);
	check_deadline();
	if (statement->max_rows > 0 || has_deadline())
		run_metered(desc, statement->max_rows > 0 ? statement->max_rows : PG_INT64_MAX);
	else
		compat_run_executor(desc);
	ExecutorFinish(desc);
	ExecutorEnd(desc);
	FreeQueryDesc(desc);
}

static bool
note_row(TupleTableSlot *row pg_attribute_unused(), void *found)
{
	*(bool *) found = true;
	return false;
}

bool
statement_has_rows(Statement *statement, ParamListInfo params)
{
	bool found = false;

	statement_run(statement, params, note_row, &found);
	return found;
}

void
sql_run(Workspace *workspace, const char *sql, RowSink sink, void *arg)
{
	Query *query = statement_analyze(workspace, sql, NIL);

	statement_run(statement_plan(workspace, query, true), NULL, sink, arg);
}

bool
sql_has_rows(Workspace *workspace, const char *sql)
{
	bool found = false;

	sql_run(workspace, psprintf("%s LIMIT 1", sql), note_row, &found);
	return found;
}
