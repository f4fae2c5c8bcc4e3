/* When a test on a subquery is true or false: EXISTS, ANY, ALL, and comparisons with its value. */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "rewrite/rewriteManip.h"
#include "utils/fmgroids.h"

#include "datalog/comparison.h"
#include "datalog/formula.h"
#include "datalog/term.h"
#include "delta/scope.h"

/* One row is as good as any number for EXISTS, so a LIMIT there says nothing. */
List *
sublink_branches(const Scope *scope, const SubLink *link, bool want_changes)
{
	Query query = *castNode(Query, link->subselect);

	if (link->subLinkType == EXISTS_SUBLINK && query.limitOffset == NULL &&
	    query.limitCount != NULL && term_is_constant((Expr *) query.limitCount))
	{
		Const *count = term_evaluate((Expr *) query.limitCount);

		if (count->constisnull || DatumGetInt64(count->constvalue) > 0)
			query.limitCount = NULL;
	}
	return block_branches(scope, &query, want_changes);
}

static Node *
number_outputs_from(Node *node, void *first)
{
	if (node == NULL || IsA(node, SubLink))
		return node;
	if (!IsA(node, Param) || ((Param *) node)->paramkind != PARAM_SUBLINK)
		return expression_tree_mutator(node, number_outputs_from, first);

	Param *output = (Param *) copyObject(node);

	output->paramkind = PARAM_EXTERN;
	output->paramid += *(int *) first;
	return (Node *) output;
}

/* When the comparison of ANY or ALL has this value for one row of the subquery. */
Formula *
sublink_match(const Scope *scope, const SubLink *link, const Branch *row, bool value)
{
	Scope extended = *scope;
	int first = list_length(scope->inputs);

	extended.inputs = list_concat_copy(scope->inputs, row->outputs);
	return truth_of(&extended, (Expr *) number_outputs_from(link->testexpr, &first), value);
}

/* ANY is true if some row makes it so, and false if none fails to make it so. ALL is its mirror. */
Formula *
truth_of_subquery(const Scope *scope, const SubLink *link, bool value)
{
	bool by_one_row = (link->subLinkType == ALL_SUBLINK) != value;
	List *rows = NIL;

	foreach_ptr (Branch, row, sublink_branches(scope, link, false))
	{
		Formula *match =
			link->testexpr ? sublink_match(scope, link, row, value) : formula_constant(value);

		rows = lappend(rows, branch_and(row, truth_two_valued(match, by_one_row)));
	}

	Formula *formula = truth_two_valued(branches_exist(rows), by_one_row);

	if (formula_has_unknown(formula) && tree_is_shippable(scope, (Node *) link, false))
	{
		Expr *whole = value_of(scope, (Expr *) link);

		if (!term_has_unknown(whole))
			return truth_of_term(whole, value);
	}
	return formula;
}

SubLink *
as_scalar_subquery(Node *node)
{
	node = (Node *) term_strip_lossless_casts((Expr *) node);
	return IsA(node, SubLink) && ((SubLink *) node)->subLinkType == EXPR_SUBLINK ? (SubLink *) node
	                                                                             : NULL;
}

static Node *
replace_link(Node *node, void *link)
{
	if (node == NULL || node != link)
		return node && !IsA(node, SubLink) ? expression_tree_mutator(node, replace_link, link)
		                                   : node;

	Param *output = (Param *) term_unknown((Expr *) node, 0);

	output->paramkind = PARAM_SUBLINK;
	output->paramid = 1;
	return (Node *) output;
}

/* Unless it fails, a scalar subquery has one row at most, so comparing with it is an ANY. */
static Formula *
truth_through_single_row(const Scope *scope, Expr *comparison, SubLink *link, bool value)
{
	SubLink any = *link;
	List *rows = NIL;

	any.testexpr = replace_link((Node *) comparison, link);
	foreach_ptr (Branch, row, sublink_branches(scope, link, false))
		rows = lappend(rows, branch_and(row, sublink_match(scope, &any, row, value)));
	return branches_exist(rows);
}

/* The rows that the subquery counts, or NULL if it does something else. */
static Query *
counted_rows(const SubLink *link)
{
	Query *query = copyObject(castNode(Query, link->subselect));
	Aggref *count = (Aggref *) linitial_node(TargetEntry, query->targetList)->expr;

	if (!IsA(count, Aggref) || (count->aggfnoid != F_COUNT_ && count->aggfnoid != F_COUNT_ANY) ||
	    count->agglevelsup != 0 || checkExprHasSubLink((Node *) count) ||
	    query->groupClause != NIL || query->groupingSets != NIL || query->havingQual != NULL ||
	    query->limitCount != NULL || query->limitOffset != NULL)
		return NULL;
	query->hasAggs = false;
	query->sortClause = query->distinctClause = query->targetList = NIL;
	query->jointree->quals = make_and_qual(query->jointree->quals, (Node *) count->aggfilter);
	foreach_node (TargetEntry, argument, count->args)
		if (!argument->resjunk)
			query->jointree->quals = make_and_qual(
				query->jointree->quals, (Node *) make_notclause(term_is_null(argument->expr)));
	return query;
}

static bool
is_growing_count(const Scope *scope, const SubLink *link)
{
	Query *rows = counted_rows(link);

	return rows != NULL && branches_are_monotone(scope, block_branches(scope, rows, true));
}

/* The comparison's truth if the subquery gives this count. */
static FormulaKind
truth_for_count(const Scope *scope, const SubLink *any, int64 count, bool value)
{
	Branch row = {.outputs = list_make1(term_of_count(count))};

	return sublink_match(scope, any, &row, value)->kind;
}

/* count(*) = 0 is NOT EXISTS, and count(*) > 0 is EXISTS. NULL for any other comparison. */
static Formula *
truth_as_existence(const Scope *scope, Expr *comparison, SubLink *link, bool value)
{
	SubLink any = {.xpr.type = T_SubLink,
	               .subLinkType = EXISTS_SUBLINK,
	               .subselect = (Node *) counted_rows(link)};
	SubLink counted = {.testexpr = replace_link((Node *) comparison, link)};

	if (any.subselect == NULL)
		return NULL;

	FormulaKind none = truth_for_count(scope, &counted, 0, value);
	FormulaKind some = truth_for_count(scope, &counted, 1, value);

	if (none > FORMULA_FALSE || some > FORMULA_FALSE || none == some ||
	    some != truth_for_count(scope, &counted, 2, value))
		return NULL;
	return truth_of_subquery(scope, &any, some == FORMULA_TRUE);
}

/* A count only grows: once past a limit it stays past it, and while under it, it is under today. */
static Formula *
truth_by_todays_count(const Scope *scope, Expr *comparison, bool wants_small, bool value)
{
	Formula *today = truth_of_term(value_today(scope, comparison), value);

	return wants_small ? formula_and(today, formula_unknown())
	                   : formula_or(today, formula_unknown());
}

Formula *
truth_of_comparison(const Scope *scope, Expr *test, const Comparison *comparison, bool value)
{
	SubLink *left = as_scalar_subquery((Node *) comparison->left);
	SubLink *link = left ? left : as_scalar_subquery((Node *) comparison->right);
	bool ordering = comparison->relationship == IS_BELOW || comparison->relationship == IS_ABOVE;

	Formula *existence =
		link && !checkExprHasSubLink((Node *) (left ? comparison->right : comparison->left))
			? truth_as_existence(scope, test, link, value)
			: NULL;

	if (existence != NULL)
		return existence;

	/* A report that gains a second row here fails, and that must not pass for no change. */
	if (link != NULL &&
	    !checkExprHasSubLink((Node *) (left ? comparison->right : comparison->left)) &&
	    (scope->in_rule || !tree_changes(scope, (Node *) link)))
	{
		Formula *opened = truth_through_single_row(scope, test, link, value);

		if (!formula_has_unknown(opened))
			return opened;
		if (ordering && tree_changes(scope, (Node *) link) && is_growing_count(scope, link))
			return truth_by_todays_count(
				scope, test, ((comparison->relationship == IS_BELOW) == (left != NULL)) == value,
				value);
	}
	return truth_of_term(value_of(scope, test), value);
}
