/* Validation of indexes: the lookups that a check makes once for every instance. */
#include "postgres.h"

#include "access/genam.h"
#include "access/relation.h"
#include "access/sysattr.h"
#include "lib/stringinfo.h"
#include "optimizer/optimizer.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "catalog/table.h"
#include "common/compat.h"
#include "model/action/input.h"
#include "validate/validate.h"

/* An index helps if it starts with one of the columns, or selects its rows by one. */
static bool
index_helps(Oid index_oid, const Bitmapset *columns)
{
	Relation index = index_open(index_oid, AccessShareLock);
	Bitmapset *tested = NULL;
	bool helps = bms_is_member(Max(index->rd_index->indkey.values[0], 0), columns);

	pull_varattnos((Node *) RelationGetIndexPredicate(index), 1, &tested);
	foreach_member (column, columns)
		helps |= bms_is_member(column - FirstLowInvalidHeapAttributeNumber, tested);
	helps &= index->rd_index->indisvalid;
	index_close(index, AccessShareLock);
	return helps;
}

static bool
lacks_index(Oid relid, const Bitmapset *columns)
{
	Relation table = relation_open(relid, AccessShareLock);
	char kind = table->rd_rel->relkind;
	bool lacks =
		kind == RELKIND_RELATION || kind == RELKIND_PARTITIONED_TABLE || kind == RELKIND_MATVIEW;

	foreach_oid (index, RelationGetIndexList(table))
		lacks = lacks && !index_helps(index, columns);
	relation_close(table, NoLock);
	return lacks;
}

static void
suggest_index(Findings *findings, const Process *process, const char *transition, Oid relid,
              const Bitmapset *columns, const char *purpose)
{
	StringInfoData names;

	if (!lacks_index(relid, columns))
		return;
	initStringInfo(&names);
	foreach_member (column, columns)
		appendStringInfo(&names, "%s%s", names.len > 0 ? ", " : "",
		                 quote_identifier(get_attname(relid, (AttrNumber) column, false)));
	finding_add(findings, finding_process(process), transition, SEVERITY_NOTICE,
	            psprintf("no index helps to %s: CREATE INDEX ON %s (%s)", purpose,
	                     relation_label(relid), names.data));
}

void
validate_instance_indexes(Findings *findings, const Process *process)
{
	const Net *net = process->net;

	suggest_index(findings, process, NULL, net->relid, bms_make_singleton(net->place_column),
	              "skip finished instances");
	suggest_index(findings, process, NULL, net->relid, bms_make_singleton(net->id_column),
	              "find an instance by its id");
}

typedef struct Lookups
{
	Findings *findings;
	const Transition *transition;
	Bitmapset **columns; /* by range table index, for the query level at hand */
} Lookups;

static bool
comes_from_outside(Node *node, void *context)
{
	if (node == NULL)
		return false;
	return is_input(node) || (IsA(node, Var) && ((Var *) node)->varlevelsup > 0) ||
	       expression_tree_walker(node, comes_from_outside, context);
}

static void
note_lookup(Lookups *lookups, Node *column, Node *value)
{
	Var *var = (Var *) (IsA(column, RelabelType) ? (Node *) ((RelabelType *) column)->arg : column);

	if (IsA(var, Var) && var->varlevelsup == 0 && var->varattno > 0 &&
	    comes_from_outside(value, NULL))
		lookups->columns[var->varno] = bms_add_member(lookups->columns[var->varno], var->varattno);
}

/* Goes through the join tree and its ANDs to the equalities that every row must pass. */
static bool
note_equalities(Node *node, void *context)
{
	if (node == NULL)
		return false;
	if (is_opclause(node))
	{
		OpExpr *test = (OpExpr *) node;

		if (list_length(test->args) == 2 &&
		    op_mergejoinable(test->opno, exprType(get_leftop(test))))
		{
			note_lookup(context, get_leftop(test), get_rightop(test));
			note_lookup(context, get_rightop(test), get_leftop(test));
		}
	}
	else if (is_andclause(node) || IsA(node, FromExpr) || IsA(node, JoinExpr) || IsA(node, List))
		expression_tree_walker(node, note_equalities, context);
	return false;
}

static bool
examine_queries(Node *node, void *context)
{
	Lookups *lookups = context;
	Query *query = (Query *) node;

	if (node == NULL)
		return false;
	if (!IsA(node, Query))
		return expression_tree_walker(node, examine_queries, context);
	lookups->columns = palloc0((list_length(query->rtable) + 1) * sizeof(Bitmapset *));
	note_equalities((Node *) query->jointree, lookups);
	foreach_node (RangeTblEntry, rte, query->rtable)
	{
		Bitmapset *columns = lookups->columns[foreach_current_index(rte) + 1];

		if (rte->rtekind == RTE_RELATION && columns != NULL)
			suggest_index(lookups->findings, lookups->transition->process,
			              lookups->transition->name, rte->relid, columns,
			              net_is_change_rule(lookups->transition->process->net)
			                  ? "look up rows for each change"
			                  : "look up rows for each instance");
	}
	return query_tree_walker(query, examine_queries, context, 0);
}

void
validate_lookups(Findings *findings, const Transition *transition, Query *query)
{
	examine_queries((Node *) query, &(Lookups){findings, transition, NULL});
}
