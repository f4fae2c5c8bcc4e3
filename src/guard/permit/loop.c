/*
 * The write of a transition that leaves its instance in place, as a condition on the written row.
 * No change shows which instance took such a step, so a join looks for one:
 *
 *     EXISTS (SELECT FROM instances i, LATERAL (condition) c, LATERAL (source) s WHERE s = new)
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "parser/analyze.h"
#include "parser/parser.h"
#include "parser/parsetree.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "catalog/table.h"
#include "common/compat.h"
#include "effects/triggers.h"
#include "guard/permit/loop.h"
#include "model/action/input.h"

/* The positions in the join's range table. */
enum
{
	INSTANCES = 1,
	CONDITION,
	SOURCE
};

typedef struct Correlation
{
	const Net *net;
	int clock; /* the parameter's new number */
	int depth;
} Correlation;

static Node *
inputs_to_columns(Node *node, void *context)
{
	const Correlation *outer = context;

	if (node == NULL)
		return NULL;
	if (IsA(node, Query))
		return (Node *) query_tree_mutator(
			(Query *) node, inputs_to_columns,
			&((Correlation){outer->net, outer->clock, outer->depth + 1}), 0);
	if (!is_input(node))
		return expression_tree_mutator(node, inputs_to_columns, context);

	Param *param = copyObjectImpl(node);

	if (param->paramid != clock_parameter(outer->net))
		return (Node *) makeVar(INSTANCES, param->paramid, param->paramtype, param->paramtypmod,
		                        param->paramcollid, outer->depth);
	param->paramid = outer->clock;
	return (Node *) param;
}

/* Spelt so that an index can find the instance. A type without equality is not compared. */
static void
append_comparison(StringInfo sql, int output, int parameter, Oid type)
{
	Oid equality = lookup_type_cache(type, TYPECACHE_EQ_OPR)->eq_opr;

	if (!OidIsValid(equality))
		return;
	appendStringInfoString(sql, " AND (");
	generate_operator_clause(sql, psprintf("s.c%d", output), type, equality,
	                         psprintf("$%d", parameter), type);
	appendStringInfo(sql, " OR s.c%d IS NULL AND $%d IS NULL)", output, parameter);
}

/* With placeholders of the right types for the two subqueries. */
static char *
join_sql(const Transition *transition, const Write *write, TupleDesc desc)
{
	const Net *net = transition->process->net;
	Bitmapset *set_by_triggers = side_effects_of(write->target, write->command).columns;
	StringInfoData outputs, tests;

	initStringInfo(&outputs);
	initStringInfo(&tests);
	foreach_int (column,
	             list_concat_copy(write->columns, write->command == CMD_INSERT ? NIL : write->key))
	{
		int output = foreach_current_index(column);
		Oid type = TupleDescAttr(desc, column - 1)->atttypid;

		appendStringInfo(&outputs, "%sNULL::%s AS c%d", output > 0 ? ", " : "",
		                 format_type_with_typemod(type, TupleDescAttr(desc, column - 1)->atttypmod),
		                 output);
		if (!bms_is_member(column, set_by_triggers))
			append_comparison(&tests, output,
			                  column + (output < list_length(write->columns) ? desc->natts : 0),
			                  type);
	}
	return psprintf(
		"SELECT EXISTS (SELECT i.* FROM %s i, LATERAL (SELECT true AS holds) c, LATERAL (SELECT %s) s"
		" WHERE i.%s::text = %s AND c.holds%s)",
		relation_sql_name(net->relid), outputs.data,
		quote_identifier(get_attname(net->relid, net->place_column, false)),
		quote_literal_cstr(list_nth(net->places, transition->from)), tests.data);
}

Expr *
loop_condition(const Transition *transition, const Query *condition, const Write *write)
{
	TupleDesc desc = relation_columns(write->target);
	Correlation correlation = {transition->process->net, 2 * desc->natts + 1, 0};
	Oid *types = palloc(2 * desc->natts * sizeof(Oid));
	char *sql = join_sql(transition, write, desc);

	for (int i = 0; i < 2 * desc->natts; i++)
		types[i] = TupleDescAttr(desc, i % desc->natts)->atttypid;

	Query *query = parse_analyze_fixedparams(linitial(raw_parser(sql, RAW_PARSE_DEFAULT)), sql,
	                                         types, 2 * desc->natts, NULL);
	SubLink *exists = castNode(SubLink, linitial_node(TargetEntry, query->targetList)->expr);
	List *rtable = castNode(Query, exists->subselect)->rtable;

	if (condition != NULL)
		rt_fetch(CONDITION, rtable)->subquery =
			(Query *) inputs_to_columns(copyObjectImpl(condition), &correlation);
	rt_fetch(SOURCE, rtable)->subquery =
		(Query *) inputs_to_columns((Node *) write->source, &correlation);
	return (Expr *) exists;
}
