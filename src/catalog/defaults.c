/* What a column holds when an INSERT does not list it. */
#include "postgres.h"

#include "access/sysattr.h"
#include "access/transam.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parse_coerce.h"
#include "rewrite/rewriteHandler.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "catalog/defaults.h"
#include "common/compat.h"

static Node *
replace_tableoid(Node *node, void *relid)
{
	if (node != NULL && IsA(node, Var) && ((Var *) node)->varattno == TableOidAttributeNumber)
		return (Node *) makeConst(OIDOID, -1, InvalidOid, sizeof(Oid),
		                          ObjectIdGetDatum(*(Oid *) relid), false, true);
	return expression_tree_mutator(node, replace_tableoid, relid);
}

Expr *
with_known_tableoid(Expr *expression, Oid relid)
{
	return (Expr *) replace_tableoid((Node *) expression, &relid);
}

static bool
is_builtin_cast(const FuncExpr *call)
{
	return call->funcid < FirstNormalObjectId &&
	       (call->funcformat == COERCE_IMPLICIT_CAST || call->funcformat == COERCE_EXPLICIT_CAST);
}

static Expr *
without_casts(Expr *expression)
{
	for (;;)
	{
		if (IsA(expression, RelabelType))
			expression = ((RelabelType *) expression)->arg;
		else if (IsA(expression, CoerceToDomain))
			expression = ((CoerceToDomain *) expression)->arg;
		else if (IsA(expression, FuncExpr) && is_builtin_cast((FuncExpr *) expression))
			expression = linitial(((FuncExpr *) expression)->args);
		else
			return expression;
	}
}

static Oid
sequence_drawn(Expr *expression)
{
	if (IsA(expression, NextValueExpr))
		return ((NextValueExpr *) expression)->seqid;
	if (!IsA(expression, FuncExpr) || ((FuncExpr *) expression)->funcid != F_NEXTVAL)
		return InvalidOid;

	Const *sequence = linitial(((FuncExpr *) expression)->args);

	return IsA(sequence, Const) && !sequence->constisnull ? DatumGetObjectId(sequence->constvalue)
	                                                      : InvalidOid;
}

static bool
is_clock(Expr *expression)
{
	if (IsA(expression, SQLValueFunction))
		return ((SQLValueFunction *) expression)->type != NAMEOID;
	if (!IsA(expression, FuncExpr))
		return false;

	Oid function = ((FuncExpr *) expression)->funcid;

	return function == F_NOW || function == F_TRANSACTION_TIMESTAMP ||
	       function == F_STATEMENT_TIMESTAMP;
}

static bool
is_user_function(Oid function, void *context pg_attribute_unused())
{
	return function >= FirstNormalObjectId;
}

/* Whatever its label says, such a function may read a table. */
static bool
calls_user_function(Node *node, void *context)
{
	return node != NULL && (check_functions_in_node(node, is_user_function, context) ||
	                        expression_tree_walker(node, calls_user_function, context));
}

/* As in an INSERT, a domain's constraints apply to the NULL of a column with no default. */
static Expr *
null_of(Form_pg_attribute column)
{
	int32 typmod = column->atttypmod;
	Oid base = getBaseTypeAndTypmod(column->atttypid, &typmod);
	Node *null = (Node *) makeNullConst(base, typmod, column->attcollation);

	return (Expr *) coerce_to_domain(null, base, typmod, column->atttypid, COERCION_IMPLICIT,
	                                 COERCE_IMPLICIT_CAST, -1, false);
}

Default
column_default(Relation rel, AttrNumber attnum)
{
	Form_pg_attribute column = TupleDescAttr(RelationGetDescr(rel), attnum - 1);

	if (column->attisdropped)
		return (Default){.kind = DEFAULT_FIXED,
		                 .expression = (Expr *) makeNullConst(INT4OID, -1, InvalidOid)};

	Default result = {.kind = DEFAULT_FIXED,
	                  .expression = (Expr *) build_column_default(rel, attnum)};

	if (result.expression == NULL)
		result.expression = null_of(column);
	else if (column->attgenerated)
	{
		result.kind = DEFAULT_GENERATED;
		result.expression = with_known_tableoid(result.expression, RelationGetRelid(rel));
	}
	else if (OidIsValid(result.sequence = sequence_drawn(without_casts(result.expression))))
		result.kind = DEFAULT_SEQUENCE;
	else if (is_clock(without_casts(result.expression)))
		result.kind = DEFAULT_CLOCK;
	else if (contain_mutable_functions((Node *) result.expression) ||
	         calls_user_function((Node *) result.expression, NULL))
		result.kind = DEFAULT_UNKNOWN;
	return result;
}
