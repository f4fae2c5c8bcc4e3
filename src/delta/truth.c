/*
 * Boolean expressions as formulas. SQL has three truth values and formulas two, so each expression
 * is asked either when it is true or when it is false.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "optimizer/optimizer.h"

#include "datalog/comparison.h"
#include "datalog/formula.h"
#include "datalog/term.h"
#include "delta/range.h"
#include "delta/scope.h"

/* A scope of NULL means that the expression is a term already. */
static Expr *
as_term(const Scope *scope, Expr *expression)
{
	return scope ? value_of(scope, expression) : expression;
}

Formula *
truth_two_valued(Formula *when_true, bool value)
{
	return value ? when_true : formula_not(when_true);
}

Formula *
truth_of_term(Expr *term, bool value)
{
	Expr *test = value ? term : (Expr *) negate_clause((Node *) term);
	Formula *truth = formula_test(test);

	return truth->kind == FORMULA_UNKNOWN ? formula_and(range_allows_test(test), truth) : truth;
}

static Formula *
truth_of_connective(const Scope *scope, const BoolExpr *connective, bool value)
{
	List *parts = NIL;

	if (connective->boolop == NOT_EXPR)
		return truth_of(scope, linitial(connective->args), !value);
	foreach_ptr (Expr, argument, connective->args)
		parts = lappend(parts, truth_of(scope, argument, value));
	return (connective->boolop == AND_EXPR) == value ? formula_all(parts) : formula_any(parts);
}

static Formula *
boolean_test_holds(const Scope *scope, const BooleanTest *test)
{
	BoolTestType type = test->booltesttype;

	if (type == IS_UNKNOWN || type == IS_NOT_UNKNOWN)
		return truth_two_valued(
			formula_or(truth_of(scope, test->arg, true), truth_of(scope, test->arg, false)),
			type == IS_NOT_UNKNOWN);
	return truth_two_valued(truth_of(scope, test->arg, type == IS_TRUE || type == IS_NOT_TRUE),
	                        type == IS_TRUE || type == IS_FALSE);
}

/* For rows, IS DISTINCT FROM and IS NULL do not agree on what a NULL is. */
static Formula *
truth_of_distinct(const Scope *scope, const DistinctExpr *distinct, bool value)
{
	OpExpr *equality = copyObjectImpl(distinct);
	Comparison comparison;

	equality->xpr.type = T_OpExpr;

	Expr *term = as_term(scope, (Expr *) equality);

	if (!comparison_of(term, &comparison))
		return truth_of_term(as_term(scope, (Expr *) distinct), value);
	return truth_two_valued(formula_same_by(term), !value);
}

static Formula *
truth_of_case(const Scope *scope, const CaseExpr *choice, bool value)
{
	Formula *earlier_failed = formula_constant(true);
	List *cases = NIL;

	foreach_node (CaseWhen, when, choice->args)
	{
		Formula *chosen = truth_of(scope, when->expr, true);

		cases = lappend(cases, formula_all(list_make3(earlier_failed, chosen,
		                                              truth_of(scope, when->result, value))));
		earlier_failed = formula_and(earlier_failed, formula_not(chosen));
	}
	return formula_any(
		lappend(cases, formula_and(earlier_failed, truth_of(scope, choice->defresult, value))));
}

/* x IN (a, b) as two comparisons, where the list is not all constants. */
static Formula *
truth_of_list(const Scope *scope, const ScalarArrayOpExpr *list, bool value)
{
	List *parts = NIL;

	foreach_ptr (Expr, element, ((ArrayExpr *) lsecond(list->args))->elements)
	{
		Expr *test = make_opclause(list->opno, BOOLOID, false, linitial(list->args), element,
		                           InvalidOid, list->inputcollid);

		set_opfuncid((OpExpr *) test);
		parts = lappend(parts, truth_of(scope, test, value));
	}
	return list->useOr == value ? formula_any(parts) : formula_all(parts);
}

static bool
is_list_of_variables(const ScalarArrayOpExpr *list)
{
	ArrayExpr *array = lsecond(list->args);

	return IsA(array, ArrayExpr) && !array->multidims && !term_is_constant((Expr *) array);
}

Formula *
truth_of(const Scope *scope, Expr *expression, bool value)
{
	Comparison comparison;
	SubLink *link = (SubLink *) expression;

	check_stack_depth();
	if (scope != NULL &&
	    (list_member(scope->nulled_keys, expression) || list_member(scope->kept_keys, expression)))
		return truth_of_term(value_of(scope, expression), value);
	if (IsA(expression, BoolExpr))
		return truth_of_connective(scope, (BoolExpr *) expression, value);
	if (IsA(expression, BooleanTest))
		return truth_two_valued(boolean_test_holds(scope, (BooleanTest *) expression), value);
	if (IsA(expression, DistinctExpr))
		return truth_of_distinct(scope, (DistinctExpr *) expression, value);
	if (IsA(expression, NullTest))
		return truth_two_valued(formula_test(as_term(scope, expression)), value);
	if (IsA(expression, CaseExpr) && ((CaseExpr *) expression)->arg == NULL &&
	    list_length(((CaseExpr *) expression)->args) <= 8)
		return truth_of_case(scope, (CaseExpr *) expression, value);
	if (IsA(expression, ScalarArrayOpExpr) &&
	    is_list_of_variables((ScalarArrayOpExpr *) expression))
		return truth_of_list(scope, (ScalarArrayOpExpr *) expression, value);
	if (scope == NULL)
		return truth_of_term(expression, value);
	if (IsA(link, SubLink) &&
	    (link->subLinkType == EXISTS_SUBLINK || link->subLinkType == ANY_SUBLINK ||
	     link->subLinkType == ALL_SUBLINK))
		return truth_of_subquery(scope, link, value);
	if (as_scalar_subquery((Node *) expression) != NULL)
		expression = term_equality(expression, (Expr *) makeBoolConst(true, false));
	if (comparison_of(expression, &comparison))
		return truth_of_comparison(scope, expression, &comparison, value);

	/* A subquery's boolean column may turn out to be a connective. */
	return truth_of(NULL, value_of(scope, expression), value);
}
