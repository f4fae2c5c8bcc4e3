/* One query level, clause by clause in the order that SQL applies them. */
#include "postgres.h"

#include "access/transam.h"
#include "miscadmin.h"
#include "optimizer/optimizer.h"
#include "optimizer/tlist.h"
#include "utils/lsyscache.h"

#include "datalog/formula.h"
#include "datalog/term.h"
#include "delta/scope.h"

/* Nested subqueries and shared CTEs are translated many times over; this bounds the total. */
#define LEVELS_PER_RULE 10

/* Of rows that differ only in case, say, any one may be the one that stands for its group. */
Expr *
grouping_term(Expr *term)
{
	Oid collation = exprCollation((Node *) term);
	Oid type = term_base_type(term);

	if ((OidIsValid(collation) && !get_collation_isdeterministic(collation)) ||
	    (type >= FirstNormalObjectId && !type_is_enum(type)))
		return term_unknown(term, 0);
	return term;
}

/* All of the target list, with the entries that are only sorted or grouped by. */
List *
target_terms(const Scope *scope)
{
	List *terms = NIL;

	foreach_node (TargetEntry, entry, scope->query->targetList)
		terms = lappend(terms, value_of(scope, entry->expr));
	return terms;
}

/* Each row, and again as changed for each change in a subquery that the target list has. */
static List *
project(const Scope *level, List *rows)
{
	List *projected = NIL;

	foreach_ptr (Branch, row, rows)
	{
		Scope scope = scope_on(level, row);
		Branch *result = branch_with_outputs(row, target_terms(&scope));

		projected = lappend(projected, result);
		if (scope.want_changes && row->change == CHANGE_NONE && level->query->hasSubLinks)
			foreach_ptr (Branch, change, sublink_changes(&scope, (Node *) level->query->targetList))
			{
				projected = lappend(projected, branch_join(change, branch_today(result)));
				((Branch *) llast(projected))->change = CHANGE_EITHER;
			}
	}
	return projected;
}

/* A set-returning function makes any number of rows of one, none included. */
static List *
apply_set_functions(List *branches)
{
	List *result = NIL;

	foreach_ptr (Branch, branch, branches)
		result = lappend(result, branch_and(branch, formula_unknown()));
	return result;
}

/* A row is gained only if no equal one is there today, and a lost one may have left a copy. */
List *
remove_duplicates(const Scope *scope, List *branches)
{
	List *result = NIL;

	foreach_ptr (Branch, branch, branches)
	{
		Branch *distinct = branch_observe(scope, branch, branch->outputs);
		List *outputs = NIL;

		if (branch->change == CHANGE_GAINED)
			distinct =
				branch_and(distinct, formula_not(branches_have_today(branches, branch->outputs)));
		else if (branch->change != CHANGE_NONE)
		{
			distinct->change = CHANGE_EITHER;
			distinct->departs = true;
		}
		foreach_ptr (Expr, output, branch->outputs)
			outputs = lappend(outputs, grouping_term(output));
		distinct->outputs = outputs;
		distinct->proofs = NIL;
		result = lappend(result, distinct);
	}
	return result;
}

/* The level above may depend on the order of the rows, and so on everything sorted by. */
static List *
observe_order(const Scope *scope, List *branches)
{
	List *result = NIL;

	foreach_ptr (Branch, branch, branches)
		result = lappend(result, branch_observe(scope, branch, branch->outputs));
	return result;
}

/* Subqueries in LIMIT, OFFSET and window frames have no row to refer to, and affect every row. */
static List *
clause_changes(const Scope *scope)
{
	List *expressions = list_make2(scope->query->limitCount, scope->query->limitOffset);
	List *changes = NIL;

	foreach_node (WindowClause, window, scope->query->windowClause)
		expressions = lappend(lappend(expressions, window->startOffset), window->endOffset);
	foreach_ptr (Branch, change,
	             scope->want_changes ? sublink_changes(scope, (Node *) expressions) : NIL)
	{
		change->change = CHANGE_EITHER;
		changes = lappend(
			changes, branch_with_outputs(
						 change, terms_unknown(get_tlist_exprs(scope->query->targetList, false))));
	}
	return changes;
}

static List *
source_branches(const Scope *scope)
{
	Query *query = scope->query;

	if (query->setOperations != NULL)
		return setop_branches(scope, query->setOperations);

	List *rows = from_branches(scope, (Node *) query->jointree, scope->branch);
	bool one_item = list_length(query->jointree->fromlist) == 1 &&
	                IsA(linitial(query->jointree->fromlist), RangeTblRef);

	/* What is sure of a subquery's aggregates stays sure only while its rows pass one for one. */
	if (!one_item || query->hasSubLinks || query->hasTargetSRFs)
		foreach_ptr (Branch, row, rows)
			row->proofs = NIL;
	if (query->hasAggs || query->groupClause != NIL || query->groupingSets != NIL ||
	    query->havingQual != NULL)
		return group_branches(scope, rows);
	return project(scope, rows);
}

static List *
drop_junk(const Query *query, List *branches)
{
	int width = 0;
	List *result = NIL;

	foreach_node (TargetEntry, entry, query->targetList)
		width += !entry->resjunk;
	foreach_ptr (Branch, branch, branches)
		if (branch->where->kind != FORMULA_FALSE)
			result = lappend(result, branch_with_outputs(
										 branch, list_truncate(list_copy(branch->outputs), width)));
	return result;
}

List *
block_branches(const Scope *parent, Query *query, bool want_changes)
{
	Scope scope = {.translator = parent->translator,
	               .report = parent->report,
	               .parent = parent,
	               .query = query,
	               .branch = branch_start(NULL),
	               .want_changes = want_changes,
	               .in_rule = parent->in_rule,
	               .inputs = parent->inputs};

	check_stack_depth();
	check_rule_budget(++scope.translator->work / LEVELS_PER_RULE);

	List *branches = source_branches(&scope);

	if (query->hasWindowFuncs)
		branches = apply_windows(&scope, branches);
	if (query->hasTargetSRFs)
		branches = apply_set_functions(branches);
	if (query->hasDistinctOn)
		branches = apply_distinct_on(&scope, branches);
	else if (query->distinctClause != NIL)
		branches = remove_duplicates(&scope, branches);
	if (query->sortClause != NIL && parent->query != NULL)
		branches = observe_order(&scope, branches);
	if (query->limitCount != NULL || query->limitOffset != NULL)
		branches = apply_limit(&scope, branches);
	return drop_junk(query, list_concat(branches, clause_changes(&scope)));
}
