/* From an analysed UPDATE or DELETE to a SELECT of the rows that it changes. */
#include "postgres.h"

#include "access/sysattr.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"
#include "rewrite/rewriteManip.h"
#include "utils/lsyscache.h"

#include "common/compat.h"
#include "effects/clock.h"
#include "model/action/analyze.h"
#include "model/action/input.h"
#include "model/action/purity.h"
#include "model/action/target.h"
#include "model/action/update.h"

/* (SELECT source.column FROM (subquery) source) */
static Node *
subquery_column(const SubLink *row, int column)
{
	ParseState *pstate = make_parsestate(NULL);
	SubLink *value = copyObjectImpl(row);
	Query *subquery = (Query *) value->subselect;
	RangeTblRef *from = makeNode(RangeTblRef);
	Var *output = makeVarFromTargetEntry(1, get_tle_by_resno(subquery->targetList, column));
	Query *select = make_select(list_make1(makeTargetEntry((Expr *) output, 1, "value", false)));
	List *names = NIL;

	foreach_node (TargetEntry, entry, subquery->targetList)
		if (!entry->resjunk)
			names = lappend(names, makeString(psprintf("column%d", entry->resno)));
	IncrementVarSublevelsUp((Node *) subquery, 1, 1);
	addRangeTableEntryForSubquery(pstate, subquery, makeAlias("source", names), false, true);
	from->rtindex = 1;
	select->rtable = pstate->p_rtable;
	select->jointree->fromlist = list_make1(from);
	value->subLinkType = EXPR_SUBLINK;
	value->subLinkId = 0;
	value->subselect = (Node *) select;
	return (Node *) value;
}

/* The parser numbers such a parameter with its subquery above 16 bits, and its column below. */
static Node *
replace_row_parameters(Node *node, void *subqueries)
{
	const Param *param = (const Param *) node;

	if (node == NULL)
		return NULL;
	if (IsA(node, Param) && param->paramkind == PARAM_MULTIEXPR)
		return subquery_column(list_nth(subqueries, (param->paramid >> 16) - 1),
		                       param->paramid & 0xFFFF);
	return expression_tree_mutator(node, replace_row_parameters, subqueries);
}

List *
split_row_assignments(List *assignments)
{
	List *subqueries = NIL;
	List *columns = NIL;

	foreach_node (TargetEntry, entry, assignments)
		if (entry->resjunk)
			subqueries = lappend(subqueries, castNode(SubLink, entry->expr));
		else
			columns = lappend(columns, entry);
	if (subqueries == NIL)
		return assignments;
	return (List *) replace_row_parameters((Node *) columns, subqueries);
}

static Var *
column_var(const Table *table, int varno, AttrNumber column)
{
	Form_pg_attribute attribute = TupleDescAttr(table->desc, column - 1);

	return makeVar(varno, column, attribute->atttypid, attribute->atttypmod,
	               attribute->attcollation, 0);
}

static Expr *
default_value(const ActionSource *source, const Table *table, const TargetEntry *assignment)
{
	const Default *fallback = &table->defaults[assignment->resno - 1];
	Expr *value = with_clock_replaced(fallback->expression, input_clock(source->net));

	if (value == NULL || contain_volatile_functions((Node *) value))
		refuse(source, exprLocation((Node *) assignment->expr), ERRCODE_FEATURE_NOT_SUPPORTED,
		       "Use a change rule, which lets the column take any value.",
		       "a write cannot set column \"%s\" to its default, which cannot be foreseen",
		       assignment->resname);
	require_purity(source, (Node *) value);
	return value;
}

/* NULL for a generated column, which follows the others by itself. */
static Expr *
assigned_value(const ActionSource *source, const Table *table, const TargetEntry *assignment)
{
	Form_pg_attribute column = TupleDescAttr(table->desc, assignment->resno - 1);

	if (IsA(assignment->expr, SetToDefault))
		return column->attgenerated ? NULL : default_value(source, table, assignment);
	if (column->attgenerated || column->attidentity == ATTRIBUTE_IDENTITY_ALWAYS)
		refuse(source, exprLocation((Node *) assignment->expr), ERRCODE_GENERATED_ALWAYS,
		       "Leave the column out.",
		       "a write cannot set column \"%s\", which is always generated",
		       NameStr(column->attname));
	return assignment->expr;
}

static void
add_output(Query *select, const Table *table, AttrNumber column, Expr *value)
{
	select->targetList = lappend(select->targetList,
	                             makeTargetEntry(value, list_length(select->targetList) + 1,
	                                             get_attname(table->relid, column, false), false));
}

/* Makes the statement's target an ordinary item of FROM, of which the key is read too. */
static void
read_target(Query *select, int index, List *key)
{
	RangeTblEntry *target = rt_fetch(index, select->rtable);
#if PG_VERSION_NUM >= 160000
	RTEPermissionInfo *access = getRTEPermissionInfo(select->rteperminfos, target);
#else
	RangeTblEntry *access = target;
#endif

	target->inFromCl = true;
	target->rellockmode = AccessShareLock;
	access->requiredPerms = ACL_SELECT;
	access->insertedCols = access->updatedCols = NULL;
	foreach_int (column, key)
		access->selectedCols =
			bms_add_member(access->selectedCols, column - FirstLowInvalidHeapAttributeNumber);
}

/* Turns the statement itself into the Write's source. */
static Write *
make_write(const ActionSource *source, const Table *table, Query *statement)
{
	Write *write = palloc(sizeof(Write));
	List *assignments = statement->targetList;
	Bitmapset *assigned = NULL;

	*write = (Write){.command = statement->commandType,
	                 .target = table->relid,
	                 .source = statement,
	                 .old_row = statement->resultRelation};
	statement->commandType = CMD_SELECT;
	statement->resultRelation = 0;
	statement->targetList = NIL;
	foreach_node (TargetEntry, assignment, assignments)
	{
		Expr *value = assigned_value(source, table, assignment);

		if (bms_is_member(assignment->resno, assigned))
			refuse(source, exprLocation((Node *) assignment->expr), ERRCODE_SYNTAX_ERROR,
			       "Set each column once.", "multiple assignments to same column \"%s\"",
			       assignment->resname);
		assigned = bms_add_member(assigned, assignment->resno);
		if (value == NULL)
			continue;
		write->columns = lappend_int(write->columns, assignment->resno);
		add_output(statement, table, assignment->resno, value);
	}
	write->key = require_key(table, write->columns);
	foreach_int (column, write->key)
		add_output(statement, table, column, (Expr *) column_var(table, write->old_row, column));
	read_target(statement, write->old_row, write->key);
	return write->command == CMD_UPDATE && write->columns == NIL ? NULL : write;
}

Write *
update_write(const ActionSource *source, const Query *statement)
{
	Oid target = rt_fetch(statement->resultRelation, statement->rtable)->relid;

	return make_write(source, table_describe(target), copyObjectImpl(statement));
}
