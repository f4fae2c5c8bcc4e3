/* The rows of one FROM item. */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/tlist.h"
#include "rewrite/rewriteManip.h"
#include "utils/lsyscache.h"

#include "datalog/deparse.h"
#include "datalog/formula.h"
#include "datalog/term.h"
#include "delta/scope.h"

/* A longer VALUES list is one atom rather than a branch for each row. */
#define MAX_VALUES_BRANCHES 4

static Branch *
branch_of_atom(Atom *atom, Change change)
{
	Branch *branch = branch_start(NULL);
	ListCell *cell;

	branch->atoms = list_make1(atom);
	branch->outputs = atom_variables(atom);
	branch->change = change;

	/* A variable does not tell the deparser the fields of an anonymous record. */
	foreach (cell, branch->outputs)
		if (lfirst(cell) != NULL && exprType(lfirst(cell)) == RECORDOID)
			lfirst(cell) = NULL;
	return branch;
}

/* Any rows at all. A column that a branch lacks is unknown. */
static Branch *
unknown_rows(void)
{
	return branch_and(branch_start(NULL), formula_unknown());
}

/* These rows may be among any rows, and any of them may change with the branches that do. */
static List *
vaguely(const Scope *scope, List *branches)
{
	List *result = list_make1(unknown_rows());

	foreach_ptr (Branch, branch, branches_with(branches, true))
	{
		Branch *change = branch_settle(scope, branch, branch->outputs);

		change->change = CHANGE_EITHER;
		change->outputs = change->proofs = NIL;
		result = lappend(result, change);
	}
	return result;
}

static Branch *
branch_of_relation(const Scanned *table, const Scanned *source, Version version, Change change)
{
	Atom *atom = atom_make(source->predicate, version);
	Branch *branch = branch_of_atom(atom, change);

	branch->outputs = scanned_row(table, atom);
	branch->updated = change != CHANGE_NONE && table->varying != NULL ? atom : NULL;
	branch->departs = change == CHANGE_LOST;
	return branch;
}

static List *
relation_branches(const Scope *scope, const RangeTblEntry *rte)
{
	Scanned *scanned = translator_scan(scope->translator, rte->relid, rte->inh);
	List *branches = list_make1(branch_of_relation(
		scanned, scanned, scanned->changes ? VERSION_CURRENT : VERSION_NOW, CHANGE_NONE));

	/* An updated row is one gained and one lost. */
	if (scope->want_changes && (scanned->may.inserted || scanned->varying != NULL))
		branches =
			lappend(branches, branch_of_relation(scanned, scanned, VERSION_ADDED, CHANGE_GAINED));
	if (scope->want_changes && scanned_loses_rows(scanned))
		branches = lappend(
			branches, branch_of_relation(scanned, scanned->tombstones, VERSION_ADDED, CHANGE_LOST));
	if (rte->tablesample == NULL)
		return branches;
	return vaguely(scope,
	               scope->want_changes
	                   ? list_concat(branches, sublink_changes(scope, (Node *) rte->tablesample))
	                   : NIL);
}

static List *
query_atom(const char *name, const char *sql, List *shapes)
{
	return list_make1(
		branch_of_atom(atom_make(predicate_of_query(name, sql, shapes), VERSION_NOW), CHANGE_NONE));
}

static bool
is_exact(List *branches)
{
	foreach_ptr (Branch, branch, branches)
		if (formula_has_unknown(branch->where) || term_has_unknown((Expr *) branch->outputs) ||
		    branch->outputs == NIL)
			return false;
	return true;
}

/* One that reads only fixed tables need not be understood: it is a table itself. */
static List *
subquery_branches(const Scope *parent, Query *query, const char *name, bool want_changes)
{
	List *branches = block_branches(parent, query, want_changes);
	char *sql = is_exact(branches) ? NULL : standalone_sql(parent, query, false);
	List *shapes = NIL;

	if (sql == NULL)
		return branches;
	foreach_node (TargetEntry, entry, query->targetList)
		if (!entry->resjunk)
			shapes = lappend(shapes, term_unknown(entry->expr, 0));
	return query_atom(name, sql, shapes);
}

/* Today's rows of a recursive CTE, or NIL. */
static List *
recursion_today(const Scope *owner, CommonTableExpr *cte, const RangeTblEntry *rte)
{
	Query *query = query_of_recursion(owner, cte, rte);
	char *sql = query ? standalone_sql(owner, query, true) : NULL;

	return sql ? query_atom(cte->ctename, sql,
	                        terms_unknown(get_tlist_exprs(query->targetList, false)))
	           : NIL;
}

/*
 * The first row in which a recursion departs from today's run is made of today's own rows and a
 * changed one. So if no such row can be made, nothing changes.
 */
static List *
recursion_branches(const Scope *scope, const Scope *owner, CommonTableExpr *cte,
                   const RangeTblEntry *rte)
{
	List *today = rte->self_reference || !tree_changes(owner, cte->ctequery)
	                  ? recursion_today(owner, cte, rte)
	                  : NIL;
	Scope inside = *owner;

	scope->translator->relies_on_today |= rte->self_reference && today != NIL;
	if (rte->self_reference)
		return today ? list_make1(branch_and(linitial(today), formula_unknown()))
		             : list_make1(unknown_rows());
	if (today != NIL)
		return today;
	inside.recursing = cte;
	return vaguely(
		scope, scope->want_changes ? block_branches(&inside, (Query *) cte->ctequery, true) : NIL);
}

static List *
cte_branches(const Scope *scope, const RangeTblEntry *rte)
{
	const Scope *owner = scope_up(scope, (int) rte->ctelevelsup);
	CommonTableExpr *cte = scope_cte(owner, rte->ctename);

	if (cte->cterecursive)
		return recursion_branches(scope, owner, cte, rte);
	return subquery_branches(owner,
	                         without_unused_aggregates((Query *) cte->ctequery, scope->query, rte),
	                         cte->ctename, scope->want_changes);
}

static List *
values_branches(const Scope *scope, const RangeTblEntry *rte)
{
	List *branches = NIL;

	check_rule_budget(list_length(rte->values_lists));
	foreach_ptr (Expr, row, rte->values_lists)
	{
		Branch *branch = branch_start(NULL);

		branch->outputs = (List *) value_of(scope, row);
		branches = lappend(branches, branch);
	}
	return branches;
}

static List *
function_shapes(const RangeTblEntry *rte)
{
	RangeTblFunction *function = linitial(rte->functions);

	if (list_length(rte->functions) > 1 || rte->funcordinality ||
	    type_is_rowtype(exprType(function->funcexpr)))
		return NIL;
	return list_make1(term_unknown((Expr *) function->funcexpr, 0));
}

/* A function, VALUES list or table function, whose arguments are expressions of this level. */
static List *
computed_branches(const Scope *scope, RangeTblEntry *rte)
{
	bool is_values = rte->rtekind == RTE_VALUES;
	Node *arguments = is_values                      ? (Node *) rte->values_lists
	                  : rte->rtekind == RTE_FUNCTION ? (Node *) rte->functions
	                                                 : (Node *) rte->tablefunc;
	List *shapes = rte->rtekind == RTE_FUNCTION
	                   ? function_shapes(rte)
	                   : shapes_of(rte->coltypes, rte->coltypmods, rte->colcollations);
	List *changes = scope->want_changes ? sublink_changes(scope, arguments) : NIL;
	bool short_list = is_values && list_length(rte->values_lists) <= MAX_VALUES_BRANCHES;
	char *sql = shapes && !short_list && !rte->lateral && !checkExprHasSubLink(arguments) &&
	                    !contain_vars_of_level(arguments, 1)
	                ? standalone_sql(scope, query_of_item(rte, shapes), false)
	                : NULL;

	if (sql != NULL)
		return query_atom(rte->eref->aliasname, sql, shapes);

	List *vague = vaguely(scope, changes);

	return is_values ? list_concat(values_branches(scope, rte), list_delete_first(vague)) : vague;
}

List *
item_branches(const Scope *scope, RangeTblEntry *rte)
{
	switch (rte->rtekind)
	{
		case RTE_RELATION:
			return relation_branches(scope, rte);
		case RTE_SUBQUERY:
			return subquery_branches(scope,
			                         without_unused_aggregates(rte->subquery, scope->query, rte),
			                         rte->eref->aliasname, scope->want_changes);
		case RTE_CTE:
			return cte_branches(scope, rte);
		case RTE_VALUES:
		case RTE_FUNCTION:
		case RTE_TABLEFUNC:
			return computed_branches(scope, rte);
		default:
			return list_make1(unknown_rows());
	}
}
