/* Making a rule mean, under any settings, what it means under the present ones. */
#include "postgres.h"

#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "optimizer/optimizer.h"
#include "rewrite/rewriteManip.h"
#include "utils/lsyscache.h"

#include "common/compat.h"
#include "effects/builtins.h"
#include "model/action/analyze.h"
#include "model/action/pin.h"
#include "model/action/purity.h"
#include "model/action/settings_dependence.h"
#include "model/action/text_form.h"
#include "model/action/writes.h"
#include "model/action/zone.h"

/* Functions named pg_* report on the server, and those that unpack JSON may meet 'now' in it. */
static bool
is_foldable_function(Oid function, Oid result)
{
	if (!is_builtin(function) || get_func_retset(function) || result == RECORDOID)
		return false;
	if (func_volatile(function) == PROVOLATILE_IMMUTABLE)
		return true;

	const char *name = get_func_name(function);

	return strncmp(name, "pg_", 3) != 0 && !strstr(name, "populate") && !strstr(name, "_to_xml");
}

static bool
varies(Node *node, void *context)
{
	List *arguments;

	if (node == NULL || IsA(node, Const))
		return false;

	Oid function = node_call(node, &arguments);

	if (OidIsValid(function) ? !is_foldable_function(function, exprType(node))
	                         : !IsA(node, List) && !IsA(node, RelabelType) &&
	                               !IsA(node, ArrayExpr) && !IsA(node, CoerceViaIO))
		return true;
	return expression_tree_walker(node, varies, context);
}

static Node *
evaluate(Node *node)
{
	Const *value = castNode(
		Const, evaluate_expr((Expr *) node, exprType(node), exprTypmod(node), exprCollation(node)));

	value->location = exprLocation(node);
	return (Node *) value;
}

static Node *
fold(const ActionSource *source, Node *node)
{
	if (IsA(node, CoerceViaIO) && type_holds_time(exprType(node)))
		require_timeless_text(source, (Const *) evaluate((Node *) ((CoerceViaIO *) node)->arg),
		                      exprLocation(node));
	return evaluate(node);
}

static void
fold_arguments(Node *node)
{
	List *arguments = NIL;
	ListCell *cell;

	node_call(node, &arguments);
	foreach (cell, arguments)
		if (!varies(lfirst(cell), NULL))
			lfirst(cell) = evaluate(lfirst(cell));
}

/* Such as to_date: worth folding, so that a deadline is a plain constant. */
static bool
is_stable_time_function(const Node *node)
{
	return IsA(node, FuncExpr) && type_holds_time(exprType(node)) &&
	       func_volatile(((const FuncExpr *) node)->funcid) == PROVOLATILE_STABLE;
}

static Node *
pin(Node *node, void *source)
{
	if (node == NULL)
		return NULL;
	CHECK_FOR_INTERRUPTS();
	node = IsA(node, Query) ? (Node *) query_tree_mutator((Query *) node, pin, source, 0)
	                        : expression_tree_mutator(node, pin, source);

	bool follows = follows_settings(node);

	if ((follows || is_stable_time_function(node)) && !varies(node, NULL))
		return fold(source, node);
	if (!follows)
		return node;
	fold_arguments(node);
	if (!follows_settings(node))
		return node;

	Node *pinned = zone_pin(node);

	if (pinned == NULL)
		pinned = text_form_pin(node);
	if (pinned == NULL)
		refuse_dependence(source, node);
	return pinned;
}

/*
 * The deparser prints only the SELECT of an INSERT ... SELECT, and the conversions to the columns'
 * types are outside it. So a literal that took its type from its column moves in.
 */
static void
move_literals_inside(Query *insert, Query *select)
{
	foreach_node (TargetEntry, column, insert->targetList)
	{
		TargetEntry *output = list_nth(select->targetList, foreach_current_index(column));

		if (exprType((Node *) output->expr) == UNKNOWNOID)
			output->expr = (Expr *) strip_implicit_coercions((Node *) column->expr);
	}
}

/* Likewise, conversions that were pinned move into a SELECT around the original one. */
static void
move_conversions_inside(Query *insert, RangeTblEntry *feed)
{
	RangeTblEntry *inner = copyObjectImpl(feed);
	RangeTblRef *from = makeNode(RangeTblRef);
	List *outputs = NIL;

	feed->eref->colnames = NIL;
	foreach_node (TargetEntry, column, insert->targetList)
	{
		TargetEntry *output =
			makeTargetEntry((Expr *) strip_implicit_coercions((Node *) column->expr),
		                    list_length(outputs) + 1, column->resname, false);

		column->expr = (Expr *) makeVarFromTargetEntry(2, output);
		feed->eref->colnames = lappend(feed->eref->colnames, makeString(column->resname));
		outputs = lappend(outputs, output);
	}
	ChangeVarNodes((Node *) outputs, 2, 1, 0);
	IncrementVarSublevelsUp((Node *) inner->subquery, 1, 1);
	inner->alias = makeAlias("source", NIL);
	inner->inFromCl = true;
	from->rtindex = 1;
	feed->subquery = make_select(outputs);
	feed->subquery->rtable = list_make1(inner);
	feed->subquery->jointree->fromlist = list_make1(from);
}

Query *
pin_query(const ActionSource *source, Query *query)
{
	Query *pinned = (Query *) pin((Node *) query, unconstify(ActionSource *, source));
	RangeTblEntry *feed = query->commandType == CMD_INSERT ? insert_feed(pinned) : NULL;

	if (feed != NULL && feed->rtekind == RTE_SUBQUERY)
	{
		move_literals_inside(pinned, feed->subquery);
		if (!equal(pinned->targetList, query->targetList))
			move_conversions_inside(pinned, feed);
	}
	return pinned;
}
