/* Preparing the SQL of a permit: its condition, the rows that it writes and their defaults. */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_sequence.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parse_coerce.h"
#include "rewrite/rewriteManip.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "catalog/table.h"
#include "common/compat.h"
#include "effects/clock.h"
#include "effects/dependencies.h"
#include "effects/triggers.h"
#include "guard/eval/footprint.h"
#include "guard/eval/watch.h"
#include "guard/permit/loop.h"
#include "guard/permit/omission.h"
#include "guard/permit/permit.h"
#include "model/action/analyze.h"
#include "model/action/input.h"
#include "model/summary.h"

typedef struct TestPreparation
{
	Guard *guard;
	const Permit *permit;
	Test *test;
	const Net *net;
	const Action *action;
} TestPreparation;

static PreparedQuery *
prepare_query(const TestPreparation *work, Query *query, bool is_condition)
{
	return prepared_make(query, is_condition, &work->guard->sandbox, work->test->desc->natts,
	                     net_is_change_rule(work->net) ? 2 : 1);
}

static Query *
select_of(Expr *expression)
{
	return make_select(list_make1(makeTargetEntry(expression, 1, "value", false)));
}

typedef struct Expansion
{
	const Table *table;
	int parameter_count;
	int offset; /* of the row whose generated column is being expanded, or -1 */
} Expansion;

/* A row that is half way through an UPDATE, or about to be stored, has no generated values yet. */
static Node *
expand_generated(Node *node, void *context)
{
	const Expansion *expansion = context;
	TupleDesc desc = expansion->table->desc;

	if (node == NULL)
		return NULL;
	if (IsA(node, Query))
		return (Node *) query_tree_mutator((Query *) node, expand_generated, context, 0);
	if (IsA(node, Var) && expansion->offset >= 0 && ((Var *) node)->varattno > 0)
		return input_for_column(expansion->offset + ((Var *) node)->varattno,
		                        TupleDescAttr(desc, ((Var *) node)->varattno - 1), -1);
	if (!is_input(node) || ((Param *) node)->paramid > expansion->parameter_count)
		return expression_tree_mutator(node, expand_generated, context);

	int index = ((Param *) node)->paramid - 1;

	if (!TupleDescAttr(desc, index % desc->natts)->attgenerated)
		return node;
	return expand_generated((Node *) expansion->table->defaults[index % desc->natts].expression,
	                        &(Expansion){expansion->table, 0, index - index % desc->natts});
}

static Node *
with_generated_expanded(const TestPreparation *work, Node *tree)
{
	return expand_generated(
		tree, &(Expansion){table_describe(work->net->relid), work->net->desc->natts, -1});
}

static bool
reads_tables(Node *expression)
{
	const Dependencies *dependencies = dependencies_of(expression, NIL);

	return dependencies->reads != NIL || dependencies->blind_spot != NULL;
}

static void
prepare_condition(const TestPreparation *work)
{
	Expr *condition = linitial_node(TargetEntry, work->action->condition->targetList)->expr;
	List *local = NIL;
	List *remote = NIL;

	foreach_ptr (Node, conjunct,
	             make_ands_implicit((Expr *) with_generated_expanded(work, (Node *) condition)))
	{
		if (checkExprHasSubLink(conjunct) || reads_tables(conjunct))
			remote = lappend(remote, conjunct);
		else
			local = lappend(local, conjunct);
	}
	if (local != NIL)
		work->test->local = prepare_query(work, select_of(make_ands_explicit(local)), true);
	if (remote != NIL)
		work->test->remote = prepare_query(work, select_of(make_ands_explicit(remote)), true);
}

/* A proof relies on no more than this of a sequence. NULL unless the column holds a number. */
static Expr *
least_value(const Default *fallback)
{
	HeapTuple row = SearchSysCacheCopy1(SEQRELID, ObjectIdGetDatum(fallback->sequence));
	Oid type = getBaseType(exprType((Node *) fallback->expression));

	if (!HeapTupleIsValid(row) || TypeCategory(type) != TYPCATEGORY_NUMERIC)
		return NULL;
	watch_relation(fallback->sequence);

	int64 least = ((Form_pg_sequence) GETSTRUCT(row))->seqmin;

	if (least < (type == INT2OID ? PG_INT16_MIN : PG_INT32_MIN) ||
	    least > (type == INT2OID ? PG_INT16_MAX : PG_INT32_MAX))
		return NULL;
	return (Expr *) coerce_to_target_type(
		NULL,
		(Node *) makeConst(INT4OID, -1, InvalidOid, sizeof(int32), Int32GetDatum((int32) least),
	                       false, true),
		INT4OID, type, -1, COERCION_ASSIGNMENT, COERCE_IMPLICIT_CAST, -1);
}

/* NULL for a default that cannot be foreseen, and so may be anything. */
static Expr *
foreseeable_default(const TestPreparation *work, const Default *fallback)
{
	if (fallback->kind == DEFAULT_FIXED)
		return fallback->expression;
	if (fallback->kind == DEFAULT_SEQUENCE)
		return least_value(fallback);
	if (fallback->kind == DEFAULT_GENERATED)
		return NULL;

	Expr *value = with_clock_replaced(fallback->expression, input_clock(work->net));

	if (value == NULL || contain_volatile_functions((Node *) value) || reads_tables((Node *) value))
		return NULL;
	return !contain_mutable_functions((Node *) value) ||
	               dependencies_of((Node *) fallback->expression, NIL)->reads_clock
	           ? value
	           : NULL;
}

static List *
prepare_defaults(const TestPreparation *work, const Write *write)
{
	List *defaults = NIL;

	if (write->command != CMD_INSERT)
		return NIL;

	const Table *table = table_describe(write->target);
	Bitmapset *set_by_triggers = side_effects_of(write->target, CMD_INSERT).columns;

	for (int column = 1; column <= table->desc->natts; column++)
	{
		if (TupleDescAttr(table->desc, column - 1)->attisdropped ||
		    list_member_int(write->columns, column) || bms_is_member(column, set_by_triggers))
			continue;

		Expr *value = foreseeable_default(work, &table->defaults[column - 1]);
		ColumnDefault *fallback = palloc(sizeof(ColumnDefault));

		if (value == NULL)
			continue;
		*fallback = (ColumnDefault){guard_column(work->guard, write->target, column),
		                            prepare_query(work, select_of(value), false),
		                            table->defaults[column - 1].kind == DEFAULT_SEQUENCE};
		defaults = lappend(defaults, fallback);
	}
	return defaults;
}

/* A column that a trigger may alter has no output, and so is not compared. */
static PreparedWrite *
prepare_write(const TestPreparation *work, const Write *write, bool can_be_run)
{
	PreparedWrite *prepared = palloc0(sizeof(PreparedWrite));
	List *outputs =
		list_concat_copy(write->columns, write->command == CMD_INSERT ? NIL : write->key);
	Bitmapset *set_by_triggers = side_effects_of(write->target, write->command).columns;

	prepared->write = write;
	prepared->defaults = prepare_defaults(work, write);
	prepared->outputs = palloc0(list_length(outputs) * sizeof(AttrNumber));
	prepared->output_count = list_length(outputs);
	foreach_int (column, outputs)
		if (!bms_is_member(column, set_by_triggers))
			prepared->outputs[foreach_current_index(column)] =
				guard_column(work->guard, write->target, column);
	if (can_be_run)
		prepared->source = prepare_query(
			work, (Query *) with_generated_expanded(work, (Node *) write->source), false);
	return prepared;
}

/* The UPDATE of an upsert reads the row that was not inserted, which the guard never sees. */
static void
prepare_writes(const TestPreparation *work)
{
	foreach_ptr (Write, write, work->action->writes)
		for (const Write *part = write; part != NULL; part = part->on_conflict)
			if (part->command == work->permit->command && part->target == work->permit->target)
				work->test->writes = lappend(
					work->test->writes,
					prepare_write(work, part, part == write && !work->test->writes_its_input));
}

static void
find_interference(const TestPreparation *work)
{
	Test *test = work->test;
	List *reads = test->remote ? dependencies_of((Node *) test->remote->query, NIL)->reads : NIL;

	foreach_ptr (Write, outline, outlines_with_cascades(work->permit->transition->outlines))
	{
		foreach_ptr (TableRead, read, reads)
			test->writes_what_it_reads |= tables_share_rows(read->relid, outline->target);
		if (outline->command != CMD_UPDATE || !tables_share_rows(outline->target, work->net->relid))
			continue;
		foreach_int (column, outline->columns)
			test->writes_its_input |= bms_is_member(
				get_attnum(work->net->relid, get_attname(outline->target, column, false)),
				work->action->inputs);
	}
}

/* With several statements, the application may have run any of the others first. */
static void
prepare_loop(const TestPreparation *work)
{
	const Permit *permit = work->permit;
	bool has_one_write = list_length(work->action->writes) == 1;
	List *alternatives = NIL;

	work->test->local = work->test->remote = NULL;
	foreach_ptr (Write, outline,
	             has_one_write ? NIL : outlines_with_cascades(permit->transition->outlines))
		if (outline->command != CMD_INSERT && tables_share_rows(outline->target, work->net->relid))
			return;
	foreach_ptr (Write, write, work->action->writes)
	{
		if (write->target == permit->target && write->on_conflict != NULL &&
		    permit->command == CMD_UPDATE)
			return;
		if (write->target == permit->target && write->command == permit->command)
			alternatives = lappend(alternatives,
			                       loop_condition(permit->transition,
			                                      has_one_write || !work->test->writes_what_it_reads
			                                          ? work->action->condition
			                                          : NULL,
			                                      write));
	}
	if (alternatives == NIL)
		return;
	if (has_one_write)
		work->test->defaults = prepare_defaults(work, linitial(work->action->writes));
	work->test->desc = relation_columns(permit->target);
	work->test->remote =
		prepared_make(select_of(list_length(alternatives) > 1 ? make_orclause(alternatives)
	                                                          : linitial(alternatives)),
	                  true, &work->guard->sandbox, work->test->desc->natts, 2);
}

/* Only where the rows follow from the input alone, since the data at the write's time is not known.
 */
static void
prepare_omissions(const TestPreparation *work)
{
	foreach_ptr (Write, write, work->test->writes_its_input ? NIL : work->action->writes)
	{
		Expr *condition =
			table_guard_mode(write->target) == GUARD_OFF || reads_tables((Node *) write->source)
				? NULL
				: omission_condition(write);
		Omission *omission = palloc(sizeof(Omission));

		watch_relation(write->target);
		if (condition == NULL)
			continue;
		*omission = (Omission){
			family_root(write->target),
			prepare_query(
				work, select_of((Expr *) with_generated_expanded(work, (Node *) condition)), true)};
		work->test->omissions = lappend(work->test->omissions, omission);
	}
}

static void
prepare_test(void *arg)
{
	TestPreparation *work = arg;

	work->action = transition_action(work->permit->transition);
	work->test->desc = relation_columns(work->net->relid);
	if (work->action->condition != NULL)
		prepare_condition(work);
	if (work->permit->kind == PERMIT_RULE)
		work->test->defaults = prepare_defaults(work, linitial(work->action->writes));
	else
		find_interference(work);
	if (work->permit->kind == PERMIT_WRITE)
		prepare_writes(work);
	if (work->permit->kind == PERMIT_LOOP)
		prepare_loop(work);
	if (work->permit->kind == PERMIT_MOVE)
		prepare_omissions(work);
}

Test *
permit_test(Guard *guard, Permit *permit)
{
	if (permit->test != NULL)
		return permit->test;

	MemoryContext outer = MemoryContextSwitchTo(guard->context);
	TestPreparation work = {.guard = guard,
	                        .permit = permit,
	                        .test = palloc0(sizeof(Test)),
	                        .net = permit->transition->process->net};
	ErrorData *error = sandbox_run(&guard->sandbox, prepare_test, &work);

	if (error != NULL)
		*work.test = (Test){.fault = error->message};
	guard->is_damaged |= error != NULL;
	MemoryContextSwitchTo(outer);
	return permit->test = work.test;
}
