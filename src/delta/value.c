/* Expressions as terms: each column becomes the term that its FROM item has for it. */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "parser/parsetree.h"

#include "datalog/comparison.h"
#include "datalog/deparse.h"
#include "datalog/term.h"
#include "delta/scope.h"

typedef struct ColumnSubstitution
{
	const Scope *scope;
	int depth; /* of the subqueries, kept as they are, that enclose this place */
	bool today;
} ColumnSubstitution;

static Node *map(Node *node, void *arg);

static Node *
unknown(Node *like)
{
	return (Node *) term_unknown((Expr *) like, 0);
}

/* A ROW(...) in place of a column would read back as a row comparison, which treats NULL otherwise.
 */
static Node *
put_in_place(Node *term, Node *reference)
{
	return term != NULL && exprType(term) != RECORDOID ? term : unknown(reference);
}

static Node *
column_term(const Scope *from, const Var *var, int levels)
{
	const Scope *scope = scope_up(from, levels);
	RangeTblEntry *rte = rt_fetch(var->varno, scope->query->rtable);
	List *columns = var->varno <= list_length(scope->branch->columns)
	                    ? list_nth(scope->branch->columns, var->varno - 1)
	                    : NIL;

	/* With grouping sets, a column that was not recognised as a key may still be NULL. */
	if (var->varattno <= 0 || scope->nulled_keys != NIL)
		return unknown((Node *) var);
	if (columns == null_columns())
		return (Node *) term_null_like((Expr *) var);
	if (rte->rtekind == RTE_JOIN)
	{
		Expr *joined = list_nth(rte->joinaliasvars, var->varattno - 1);

		return joined ? (Node *) value_of(scope, joined) : unknown((Node *) var);
	}

	Node *term =
		var->varattno <= list_length(columns) ? list_nth(columns, var->varattno - 1) : NULL;

	return put_in_place(term, (Node *) var);
}

static Node *
aggregate_term(const ColumnSubstitution *mapping, Aggref *aggregate)
{
	if (mapping->depth == 0 && equal(aggregate, mapping->scope->known_aggregate))
		return (Node *) mapping->scope->known_value;
	if (mapping->depth == 0 && aggregate->agglevelsup == 0)
		foreach_node (Aggref, known, mapping->scope->aggregates)
			if (equal(known, aggregate))
				return (Node *) term_unknown((Expr *) aggregate, mapping->scope->first_label +
				                                                     foreach_current_index(known));
	return unknown((Node *) aggregate);
}

static Node *
put_case_operand(Node *node, void *operand)
{
	if (node == NULL || IsA(node, CaseExpr) || IsA(node, ArrayCoerceExpr))
		return node;
	return IsA(node, CaseTestExpr) ? operand
	                               : expression_tree_mutator(node, put_case_operand, operand);
}

static bool
has_case_test(Node *node, void *context)
{
	if (node == NULL || IsA(node, CaseExpr))
		return false;
	return IsA(node, CaseTestExpr) || expression_tree_walker(node, has_case_test, context);
}

/* CASE x WHEN 1 as CASE WHEN x = 1, which shows its comparisons and names its operator. */
static Node *
searched_case(const CaseExpr *simple, ColumnSubstitution *mapping)
{
	CaseExpr *searched = copyObjectImpl(simple);

	searched->arg = NULL;
	foreach_node (CaseWhen, when, searched->args)
	{
		when->expr = (Expr *) put_case_operand((Node *) when->expr, simple->arg);
		if (has_case_test((Node *) when->expr, NULL))
			return unknown((Node *) simple);
	}
	return map((Node *) searched, mapping);
}

/* Version 15 prints no alias for what was a view, and then cannot read that back. */
static Node *
map_subquery(Query *query, ColumnSubstitution *mapping)
{
	mapping->depth++;
	query = query_tree_mutator(query, map, mapping, 0);
	mapping->depth--;
	foreach_node (RangeTblEntry, rte, query->rtable)
		if (rte->rtekind == RTE_SUBQUERY && rte->alias == NULL && rte->inFromCl)
			rte->alias = makeAlias(rte->eref->aliasname, NIL);
	return (Node *) query;
}

/* Inside a subquery that is kept as it is, only references to the outside change. */
static Node *
map_inside(Node *node, ColumnSubstitution *mapping)
{
	if ((IsA(node, Aggref) && (int) ((Aggref *) node)->agglevelsup >= mapping->depth) ||
	    (IsA(node, GroupingFunc) && (int) ((GroupingFunc *) node)->agglevelsup >= mapping->depth))
		return unknown(node);
	return expression_tree_mutator(node, map, mapping);
}

static bool
is_understood(Node *node, const ColumnSubstitution *mapping)
{
	switch (nodeTag(node))
	{
		case T_FuncExpr:
			return !((FuncExpr *) node)->funcretset;
		case T_OpExpr:
			return !((OpExpr *) node)->opretset;
		case T_SubLink:
			return tree_is_shippable(mapping->scope, node, mapping->today);
		case T_FieldSelect:
			return exprType((Node *) ((FieldSelect *) node)->arg) != RECORDOID;
		case T_DistinctExpr:
		case T_NullIfExpr:
		case T_RowCompareExpr:
			return tree_is_printable(node);
		case T_ArrayCoerceExpr:
		case T_ArrayExpr:
		case T_BoolExpr:
		case T_BooleanTest:
		case T_CaseExpr:
		case T_CaseTestExpr:
		case T_CoalesceExpr:
		case T_CoerceToDomain:
		case T_CoerceViaIO:
		case T_CollateExpr:
		case T_Const:
		case T_MinMaxExpr:
		case T_NamedArgExpr:
		case T_NullTest:
		case T_Param:
		case T_RelabelType:
		case T_RowExpr:
		case T_ScalarArrayOpExpr:
		case T_SQLValueFunction:
		case T_SubscriptingRef:
			return true;
		default:
			return false;
	}
}

/* Such as extract(year FROM d)::int, which fails on an infinite date where fitting does not. */
static bool
is_cast_of_calendar_field(Node *node)
{
	const FuncExpr *cast = (FuncExpr *) node;

	return IsA(node, FuncExpr) && cast->funcid < FirstGenbkiObjectId &&
	       cast->funcformat == COERCE_EXPLICIT_CAST && type_is_integer(cast->funcresulttype) &&
	       term_is_calendar_field(linitial(cast->args));
}

static Node *
map_grouping_key(Node *node, const ColumnSubstitution *mapping)
{
	Scope inside = *mapping->scope;

	inside.kept_keys = inside.nulled_keys = NIL;
	if (list_member(mapping->scope->kept_keys, node))
		return (Node *) grouping_term(value_of(&inside, (Expr *) node));
	return list_member(mapping->scope->nulled_keys, node) ? (Node *) term_null_like((Expr *) node)
	                                                      : NULL;
}

static Node *
map(Node *node, void *arg)
{
	ColumnSubstitution *mapping = arg;

	if (node == NULL)
		return NULL;

	Node *key = mapping->depth == 0 ? map_grouping_key(node, mapping) : NULL;

	if (key != NULL)
		return key;
	if (IsA(node, Var) && (int) ((Var *) node)->varlevelsup >= mapping->depth)
		return column_term(mapping->scope, (Var *) node,
		                   (int) ((Var *) node)->varlevelsup - mapping->depth);
	if (IsA(node, Param) && ((Param *) node)->paramkind == PARAM_EXTERN)
		return put_in_place(((Param *) node)->paramid <= list_length(mapping->scope->inputs)
		                        ? list_nth(mapping->scope->inputs, ((Param *) node)->paramid - 1)
		                        : NULL,
		                    node);
	if (IsA(node, Query))
		return map_subquery((Query *) node, mapping);
	if (mapping->depth > 0)
		return map_inside(node, mapping);
	if (IsA(node, List) || IsA(node, CaseWhen))
		return expression_tree_mutator(node, map, arg);
	if (IsA(node, Aggref))
		return aggregate_term(mapping, (Aggref *) node);
	if (IsA(node, CaseExpr) && ((CaseExpr *) node)->arg != NULL)
		return searched_case((CaseExpr *) node, mapping);
	if (is_cast_of_calendar_field(node) && mapping->scope->translator->trust != TRUST_LEAKPROOF)
		return (Node *) term_fit((Expr *) map(linitial(((FuncExpr *) node)->args), arg),
		                         &(Column){"", exprType(node), -1, InvalidOid, false});
	if (!is_understood(node, mapping) || !calls_are_trusted(mapping->scope, node))
		return unknown(node);
	return expression_tree_mutator(node, map, arg);
}

/* Also takes a list of expressions. */
Expr *
value_of(const Scope *scope, Expr *expression)
{
	ColumnSubstitution mapping = {scope, 0, false};

	CHECK_FOR_INTERRUPTS();
	return (Expr *) map(compat_ungroup(scope->query, (Node *) expression), &mapping);
}

/* Its value on today's tables, where value_of would call a subquery on changing ones unknown. */
Expr *
value_today(const Scope *scope, Expr *expression)
{
	ColumnSubstitution mapping = {scope, 0, true};

	return (Expr *) map((Node *) expression, &mapping);
}
