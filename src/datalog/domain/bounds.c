/* Finding the comparisons in a test, and what each compares an open variable with. */
#include "postgres.h"

#include "catalog/pg_operator.h"
#include "miscadmin.h"
#include "utils/lsyscache.h"

#include "datalog/comparison.h"
#include "datalog/domain/bounds.h"
#include "datalog/term.h"

typedef struct Finder
{
	IsOpen is_open;
	void *arg;
	List *uses;
} Finder;

static bool examine_test(Expr *test, Role role, Finder *finder);

static bool
has_open_variable(Expr *term, void *arg)
{
	Finder *finder = arg;

	foreach_ptr (Expr, variable, term_variables(term))
		if (finder->is_open(variable, finder->arg))
			return true;
	return false;
}

static void
add_bounds(Finder *finder, BoundsOfUse use)
{
	BoundsOfUse *copy = palloc(sizeof(BoundsOfUse));

	*copy = use;
	finder->uses = lappend(finder->uses, copy);
}

static bool follow_value(Expr *term, BoundsOfUse use, Finder *finder);

/* CASE, COALESCE and GREATEST hand on one of their values, each of which meets the same comparison.
 */
static bool
follow_alternatives(Expr *term, BoundsOfUse use, Finder *finder)
{
	bool understood = true;

	use.role = ROLE_EITHER;
	if (IsA(term, MinMaxExpr))
	{
		int open = 0;

		/* Of two open values, either might have to be the one that equals the bound. */
		use.ordered = true;
		foreach_ptr (Expr, value, ((MinMaxExpr *) term)->args)
		{
			open += has_open_variable(value, finder);
			understood = understood && follow_value(value, use, finder);
		}
		return understood && open == 1;
	}
	if (IsA(term, CoalesceExpr))
	{
		foreach_ptr (Expr, value, ((CoalesceExpr *) term)->args)
			understood = understood && follow_value(value, use, finder);
		return understood;
	}
	foreach_node (CaseWhen, when, ((CaseExpr *) term)->args)
		understood = understood && examine_test(when->expr, ROLE_EITHER, finder) &&
		             follow_value(when->result, use, finder);
	return understood && !has_open_variable(((CaseExpr *) term)->arg, finder) &&
	       follow_value(((CaseExpr *) term)->defresult, use, finder);
}

/* The term is compared with the use's bounds. */
static bool
follow_value(Expr *term, BoundsOfUse use, Finder *finder)
{
	check_stack_depth();
	if (!has_open_variable(term, finder))
		return true;
	term = term_strip_lossless_casts(term);
	if (IsA(term, Param))
	{
		use.variable = term;
		add_bounds(finder, use);
		return true;
	}
	if (IsA(term, CoalesceExpr) || IsA(term, CaseExpr) || IsA(term, MinMaxExpr))
		return follow_alternatives(term, use, finder);

	Expr *argument = invert_function(term, &use, has_open_variable, finder);

	return argument ? follow_value(argument, use, finder) : examine_test(term, ROLE_EITHER, finder);
}

static BoundsOfUse
bounds_for(Relationship relationship, Role role, List *bounds)
{
	BoundsOfUse use = {.bounds = bounds, .role = role};

	use.ordered = use.crossed = relationship == IS_BELOW || relationship == IS_ABOVE;
	if (relationship == IS_UNEQUAL && role != ROLE_EITHER)
		use.role = role == ROLE_HELPS ? ROLE_HINDERS : ROLE_HELPS;
	return use;
}

static bool
examine_comparison(const Comparison *comparison, Role role, Finder *finder)
{
	bool left = has_open_variable(comparison->left, finder);

	if (!left || !has_open_variable(comparison->right, finder))
		return follow_value(left ? comparison->left : comparison->right,
		                    bounds_for(comparison->relationship, role,
		                               list_make1(left ? comparison->right : comparison->left)),
		                    finder);

	BoundsOfUse use = bounds_for(comparison->relationship, role, NIL);

	use.variable = term_strip_lossless_casts(comparison->left);
	use.other = term_strip_lossless_casts(comparison->right);
	if (!IsA(use.variable, Param) || !IsA(use.other, Param))
		return false;
	add_bounds(finder, use);
	return true;
}

static bool
examine_list(ScalarArrayOpExpr *list, Role role, Finder *finder)
{
	Expr *value = linitial(list->args);
	Expr *array = lsecond(list->args);
	Oid element = getBaseType(get_base_element_type(exprType((Node *) array)));
	Relationship relationship;

	if (has_open_variable(array, finder) ||
	    values_kind(element) != values_kind(term_base_type(value)) ||
	    !operator_relationship(list->opno, value, list->inputcollid, &relationship))
		return false;

	List *bounds = term_is_constant(array)
	                   ? term_array_elements(array)
	                   : list_make1(term_from_sql("unnest($1)", list_make1(array)));

	return follow_value(value, bounds_for(relationship, role, bounds), finder);
}

static bool
examine_range(Expr *value, Expr *range, Finder *finder)
{
	if (has_open_variable(range, finder))
		return false;
	return follow_value(value,
	                    bounds_for(IS_BELOW, ROLE_EITHER,
	                               list_make2(term_from_sql("lower($1)", list_make1(range)),
	                                          term_from_sql("upper($1)", list_make1(range)))),
	                    finder);
}

static bool
is_not_understood(Node *node, void *finder)
{
	if (node != NULL && IsA(node, List))
		return expression_tree_walker(node, is_not_understood, finder);
	return node != NULL && !examine_test((Expr *) node, ROLE_EITHER, finder);
}

/* Any function of comparisons is understood if they are, whatever it does with their results. */
static bool
examine_test(Expr *test, Role role, Finder *finder)
{
	Comparison comparison;

	check_stack_depth();
	if (!has_open_variable(test, finder))
		return true;
	if (IsA(test, Param) || IsA(test, SubLink))
		return false;
	if (comparison_of(test, &comparison))
		return examine_comparison(&comparison, role, finder);
	if (IsA(test, NullTest) && !((NullTest *) test)->argisrow)
		return follow_value(((NullTest *) test)->arg, bounds_for(IS_EQUAL, ROLE_HELPS, NIL),
		                    finder);
	if (IsA(test, ScalarArrayOpExpr))
		return examine_list((ScalarArrayOpExpr *) test, role, finder);
	if (IsA(test, OpExpr) && ((OpExpr *) test)->opno == OID_RANGE_CONTAINS_ELEM_OP)
		return examine_range(lsecond(((OpExpr *) test)->args), linitial(((OpExpr *) test)->args),
		                     finder);
	if (IsA(test, OpExpr) && ((OpExpr *) test)->opno == OID_RANGE_ELEM_CONTAINED_OP)
		return examine_range(linitial(((OpExpr *) test)->args), lsecond(((OpExpr *) test)->args),
		                     finder);
	return !expression_tree_walker((Node *) test, is_not_understood, finder);
}

bool
test_bounds(Expr *test, bool positive, IsOpen is_open, void *arg, List **uses)
{
	Finder finder = {is_open, arg, NIL};
	bool understood = examine_test(test, positive ? ROLE_HELPS : ROLE_HINDERS, &finder);

	*uses = list_concat(*uses, finder.uses);
	return understood;
}
