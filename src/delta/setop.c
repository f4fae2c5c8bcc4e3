/* UNION, INTERSECT and EXCEPT. */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "parser/parse_coerce.h"
#include "parser/parsetree.h"

#include "datalog/formula.h"
#include "datalog/term.h"
#include "delta/scope.h"

static Expr *
as_column(Expr *term, const SetOperationStmt *operation, int position)
{
	Oid type = list_nth_oid(operation->colTypes, position);
	Oid collation = list_nth_oid(operation->colCollations, position);
	Expr *shape = (Expr *) makeNullConst(type, -1, collation);
	Node *cast = term == NULL
	                 ? NULL
	                 : coerce_to_target_type(NULL, (Node *) term, exprType((Node *) term), type, -1,
	                                         COERCION_IMPLICIT, COERCE_IMPLICIT_CAST, -1);

	if (cast == NULL)
		return term_unknown(shape, 0);
	if (exprCollation(cast) != collation)
		cast = (Node *) makeRelabelType((Expr *) cast, type, -1, collation, COERCE_IMPLICIT_CAST);
	return (Expr *) cast;
}

/* One side's branches, with the operation's column types. */
static List *
side_branches(const Scope *scope, const SetOperationStmt *operation, Node *side)
{
	List *branches = NIL;

	foreach_ptr (Branch, branch, setop_branches(scope, side))
	{
		Branch *cast = branch_and(branch, formula_constant(true));

		cast->outputs = cast->proofs = NIL;
		for (int i = 0; i < list_length(operation->colTypes); i++)
			cast->outputs = lappend(
				cast->outputs,
				as_column(i < list_length(branch->outputs) ? list_nth(branch->outputs, i) : NULL,
			              operation, i));
		branches = lappend(branches, cast);
	}
	return branches;
}

/* Pairs of equal rows, of which at most one is changed, with the left one's values. */
static List *
matching_pairs(List *lefts, List *rights)
{
	List *pairs = NIL;

	foreach_ptr (Branch, left, lefts)
		foreach_ptr (Branch, right, rights)
			if (left->change == CHANGE_NONE || right->change == CHANGE_NONE)
				pairs = lappend(pairs, branch_and(branch_join(right, left),
				                                  formula_all_same(left->outputs, right->outputs)));
	check_rule_budget(list_length(pairs));
	return pairs;
}

/* With ALL, what remains depends on how many copies each side has. */
static List *
by_counts(const Scope *scope, List *branches)
{
	List *result = NIL;

	foreach_ptr (Branch, branch, branches)
	{
		Branch *vague = branch_and(
			branch->change == CHANGE_NONE ? branch : branch_settle(scope, branch, branch->outputs),
			formula_unknown());

		vague->change = branch->change == CHANGE_NONE ? CHANGE_NONE : CHANGE_EITHER;
		result = lappend(result, vague);
	}
	return result;
}

static List *
difference(const Scope *scope, List *lefts, List *rights)
{
	List *branches = NIL;

	foreach_ptr (Branch, left, lefts)
	{
		List *equal_rows = NIL;

		foreach_ptr (Branch, right, branches_with(rights, false))
			equal_rows = lappend(
				equal_rows, branch_and(right, formula_all_same(left->outputs, right->outputs)));
		branches = lappend(branches, branch_and(left, formula_not(branches_exist(equal_rows))));
	}
	return list_concat(branches, matching_pairs(branches_with(lefts, false),
	                                            by_counts(scope, branches_with(rights, true))));
}

List *
setop_branches(const Scope *scope, Node *node)
{
	check_stack_depth();
	if (IsA(node, RangeTblRef))
		return item_branches(scope,
		                     rt_fetch(((RangeTblRef *) node)->rtindex, scope->query->rtable));

	SetOperationStmt *operation = castNode(SetOperationStmt, node);
	List *lefts = side_branches(scope, operation, operation->larg);
	List *rights = side_branches(scope, operation, operation->rarg);

	/* A recursive UNION compares with rows that are not described here. */
	if (operation->op == SETOP_UNION)
		return operation->all || (scope->parent->recursing && node == scope->query->setOperations)
		           ? list_concat(lefts, rights)
		           : remove_duplicates(scope, list_concat(lefts, rights));
	if (operation->all && operation->op == SETOP_INTERSECT)
		return by_counts(scope, matching_pairs(lefts, rights));
	if (operation->all)
		return by_counts(scope, list_concat(lefts, matching_pairs(branches_with(lefts, false),
		                                                          branches_with(rights, true))));
	lefts = remove_duplicates(scope, lefts);
	rights = remove_duplicates(scope, rights);
	return operation->op == SETOP_INTERSECT ? matching_pairs(lefts, rights)
	                                        : difference(scope, lefts, rights);
}
