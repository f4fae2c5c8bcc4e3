/*
 * Rewriting now(), CURRENT_DATE and their kin as expressions over one given time.
 *
 * A step takes no time in the model, so the clocks of the transaction, the statement and the wall
 * all show the same.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "parser/parse_coerce.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"

#include "common/compat.h"
#include "effects/clock.h"
#include "effects/dependencies.h"

static Node *
convert(Node *value, Oid type, int32 typmod)
{
	return coerce_to_target_type(NULL, value, exprType(value), type, typmod, COERCION_EXPLICIT,
	                             COERCE_EXPLICIT_CAST, -1);
}

/* age(x) counts from the last midnight. */
static Node *
age_at(Node *time, Node *birth)
{
	Oid type = exprType(birth) == TIMESTAMPOID ? TIMESTAMPOID : TIMESTAMPTZOID;
	Node *midnight = convert(convert(time, DATEOID, -1), type, -1);

	return (Node *) makeFuncExpr(
		type == TIMESTAMPOID ? F_AGE_TIMESTAMP_TIMESTAMP : F_AGE_TIMESTAMPTZ_TIMESTAMPTZ,
		INTERVALOID, list_make2(midnight, birth), InvalidOid, InvalidOid, COERCE_EXPLICIT_CALL);
}

/* Old dumps spell CURRENT_DATE as 'now'::text::date. */
static bool
is_cast_of_now(const CoerceViaIO *cast)
{
	const Const *word = (const Const *) cast->arg;

	return (cast->resulttype == DATEOID || cast->resulttype == TIMESTAMPOID ||
	        cast->resulttype == TIMESTAMPTZOID) &&
	       IsA(word, Const) && word->consttype == TEXTOID && !word->constisnull &&
	       pg_strcasecmp(TextDatumGetCString(word->constvalue), "now") == 0;
}

static Node *
replace_call(Node *node, void *time)
{
	if (node == NULL)
		return NULL;
	if (IsA(node, Query))
		return (Node *) query_tree_mutator((Query *) node, replace_call, time, 0);
	if ((IsA(node, SQLValueFunction) && exprType(node) != NAMEOID) ||
	    (IsA(node, CoerceViaIO) && is_cast_of_now((CoerceViaIO *) node)))
		return convert(copyObjectImpl(time), exprType(node), exprTypmod(node));

	node = expression_tree_mutator(node, replace_call, time);
	switch (IsA(node, FuncExpr) ? ((FuncExpr *) node)->funcid : InvalidOid)
	{
		case F_NOW:
		case F_TRANSACTION_TIMESTAMP:
		case F_STATEMENT_TIMESTAMP:
		case F_CLOCK_TIMESTAMP:
			return copyObjectImpl(time);
		case F_AGE_TIMESTAMP:
		case F_AGE_TIMESTAMPTZ:
			return age_at(copyObjectImpl(time), linitial(((FuncExpr *) node)->args));
		default:
			return node;
	}
}

Node *
replace_clock_calls(Node *tree, Expr *time)
{
	return replace_call(tree, time);
}

Expr *
with_clock_replaced(Expr *expression, Expr *time)
{
	/* The time that is given may itself be a clock call, so the test uses a constant. */
	Node *rest = replace_call((Node *) expression, makeNullConst(TIMESTAMPTZOID, -1, InvalidOid));

	if (dependencies_of(rest, NIL)->reads_clock)
		return NULL;
	return (Expr *) replace_call((Node *) expression, time);
}
