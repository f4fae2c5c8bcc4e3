/*
 * Comparisons as inequalities, and what a box says about them: a <= b can hold only if the least a
 * is at most the greatest b, and surely holds if the greatest a is at most the least b.
 */
#include "postgres.h"

#include "access/stratnum.h"
#include "access/transam.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "datalog/comparison.h"
#include "datalog/domain/monotone.h"
#include "datalog/domain/ranges.h"
#include "datalog/formula.h"
#include "datalog/term.h"

/* Text counts because to_char makes it. */
static bool
has_ranges(Oid type)
{
	return values_kind(type) == VALUES_NUMBER || values_kind(type) == VALUES_MOMENT ||
	       type == INTERVALOID || type == TEXTOID;
}

/* Comparing a timestamp with a timestamptz converts it, which is not monotone at a clock change. */
static Expr *
operand(Expr *term, Oid type, Oid other_type)
{
	if (type == TIMESTAMPOID && other_type == TIMESTAMPTZOID)
		term = (Expr *) makeFuncExpr(F_TIMESTAMPTZ_TIMESTAMP, TIMESTAMPTZOID, list_make1(term),
		                             InvalidOid, InvalidOid, COERCE_EXPLICIT_CAST);
	return term_in_monotone_form(term);
}

static Inequality *
inequality_make(Expr *low, Expr *high, bool strict, Oid collation)
{
	Inequality *inequality = palloc(sizeof(Inequality));

	*inequality = (Inequality){{low, high}, strict, collation};
	return inequality;
}

static Oid
order_family(Oid type)
{
	return lookup_type_cache(type, TYPECACHE_BTREE_OPFAMILY)->btree_opf;
}

List *
inequalities_of(Expr *test)
{
	const OpExpr *op = (OpExpr *) test;
	Oid left_type;
	Oid right_type;

	if (!IsA(test, OpExpr) || op->opno >= FirstGenbkiObjectId || list_length(op->args) != 2 ||
	    (OidIsValid(op->inputcollid) && !get_collation_isdeterministic(op->inputcollid)))
		return NIL;
	op_input_types(op->opno, &left_type, &right_type);

	int strategy = has_ranges(left_type) && has_ranges(right_type)
	                   ? get_op_opfamily_strategy(op->opno, order_family(left_type))
	                   : InvalidStrategy;

	if (strategy == InvalidStrategy)
		return NIL;

	Expr *left = operand(linitial(op->args), left_type, right_type);
	Expr *right = operand(lsecond(op->args), right_type, left_type);
	bool strict = strategy == BTLessStrategyNumber || strategy == BTGreaterStrategyNumber;
	List *inequalities = NIL;

	if (strategy <= BTEqualStrategyNumber)
		inequalities = list_make1(inequality_make(left, right, strict, op->inputcollid));
	if (strategy >= BTEqualStrategyNumber)
		inequalities = lappend(inequalities, inequality_make(right, left, strict, op->inputcollid));
	return inequalities;
}

/* A constant goes on the right, as people write it. */
Formula *
inequality_formula(const Inequality *inequality)
{
	bool flipped = IsA(inequality->sides[SIDE_LOW], Const);
	Expr *left = inequality->sides[flipped ? SIDE_HIGH : SIDE_LOW];
	Expr *right = inequality->sides[flipped ? SIDE_LOW : SIDE_HIGH];
	int16 strategy =
		flipped ? (inequality->strict ? BTGreaterStrategyNumber : BTGreaterEqualStrategyNumber)
				: (inequality->strict ? BTLessStrategyNumber : BTLessEqualStrategyNumber);
	Oid left_type = term_base_type(left) == VARCHAROID ? TEXTOID : term_base_type(left);
	Oid right_type = term_base_type(right) == VARCHAROID ? TEXTOID : term_base_type(right);
	Oid opno = get_opfamily_member(order_family(left_type), left_type, right_type, strategy);

	if (!OidIsValid(opno))
		elog(ERROR, "types %u and %u have no order in common", left_type, right_type);
	return formula_test(term_operator(opno, left, right, inequality->collation));
}

/* Compares the bound on this side of each smaller term with the opposite bound of the larger. */
static Formula *
compare_bounds(List *inequalities, Side side, Box *box)
{
	List *parts = NIL;

	foreach_ptr (Inequality, inequality, inequalities)
	{
		Expr *low = term_bound(inequality->sides[SIDE_LOW], side, box);
		Expr *high = low ? term_bound(inequality->sides[SIDE_HIGH], other_side(side), box) : NULL;

		box->loose |= high == NULL;
		parts = lappend(parts, high ? inequality_formula(inequality_make(
										  low, high, inequality->strict, inequality->collation))
		                            : formula_constant(side == SIDE_LOW));
	}
	return formula_all(parts);
}

Formula *
necessary_condition(List *inequalities, Box *box)
{
	return compare_bounds(inequalities, SIDE_LOW, box);
}

Formula *
sufficient_condition(List *inequalities, Box *box)
{
	return compare_bounds(inequalities, SIDE_HIGH, box);
}
