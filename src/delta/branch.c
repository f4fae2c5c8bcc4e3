/* Combining branches, and fixing the time at which a changed one is meant. */
#include "postgres.h"

#include "datalog/formula.h"
#include "datalog/term.h"
#include "delta/scope.h"
#include "delta/states.h"
#include "delta/tombstones.h"

static Branch *
branch_copy(const Branch *branch)
{
	Branch *copy = palloc(sizeof(Branch));

	*copy = *branch;
	return copy;
}

/* A single row with no conditions, which sees the columns of another branch. */
Branch *
branch_start(const Branch *bindings)
{
	Branch *branch = palloc0(sizeof(Branch));

	branch->where = formula_constant(true);
	branch->columns = bindings ? bindings->columns : NIL;
	return branch;
}

Branch *
branch_and(const Branch *branch, Formula *formula)
{
	Branch *copy = branch_copy(branch);

	copy->where = formula_and(branch->where, formula);
	return copy;
}

Branch *
branch_with_outputs(const Branch *branch, List *outputs)
{
	Branch *copy = branch_copy(branch);

	copy->outputs = outputs;
	return copy;
}

/* At most one is changed. The columns and outputs are those of b. */
Branch *
branch_join(const Branch *a, const Branch *b)
{
	Branch *joined = branch_copy(b);

	joined->atoms = list_concat_copy(a->atoms, b->atoms);
	joined->where = formula_and(a->where, b->where);
	joined->change = Max(a->change, b->change);
	joined->departs = a->departs || b->departs;
	joined->redundant = a->redundant || b->redundant;
	joined->updated = a->updated ? a->updated : b->updated;
	return joined;
}

Branch *
branch_bind(const Branch *branch, int rtindex, List *terms)
{
	Branch *bound = branch_copy(branch);

	bound->columns = list_copy(branch->columns);
	while (list_length(bound->columns) < rtindex)
		bound->columns = lappend(bound->columns, NIL);
	lfirst(list_nth_cell(bound->columns, rtindex - 1)) = terms;
	return bound;
}

Branch *
branch_today(const Branch *branch)
{
	Branch *today = branch_copy(branch);

	today->atoms = atoms_at(branch->atoms, VERSION_NOW);
	today->where = formula_at(branch->where, VERSION_NOW);
	return today;
}

/* From here on only these terms of the row count, so an update of it may not. */
Branch *
branch_observe(const Scope *scope, const Branch *branch, List *observed)
{
	Branch *result = branch_copy(branch);
	const Atom *updated = branch->updated;

	/* What is not understood may read any column. */
	if (updated != NULL && !formula_has_unknown(branch->where) &&
	    !term_has_unknown((Expr *) observed))
		result->where = formula_and(
			branch->where, step_is_seen(changing_relation(scope->translator, updated->predicate),
		                                updated, branch->where, observed));
	result->updated = NULL;
	return result;
}

/* A changed branch without VERSION_CURRENT, which no longer needs its kind of change remembered. */
Branch *
branch_settle(const Scope *scope, const Branch *branch, List *observed)
{
	Branch *settled = branch_observe(scope, branch, observed);

	settled->atoms = atoms_at(settled->atoms, VERSION_FINAL);
	settled->where = branch->change != CHANGE_EITHER
	                     ? formula_at(settled->where, VERSION_FINAL)
	                     : formula_at_any_time(scope->translator, settled->where);
	return settled;
}

List *
branches_with(List *branches, bool changed)
{
	List *chosen = NIL;

	foreach_ptr (Branch, branch, branches)
		if ((branch->change != CHANGE_NONE) == changed && branch->where->kind != FORMULA_FALSE)
			chosen = lappend(chosen, branch);
	return chosen;
}

/* That the unchanged branches have a row. */
Formula *
branches_exist(List *branches)
{
	List *cases = NIL;

	foreach_ptr (Branch, branch, branches_with(branches, false))
		cases = lappend(cases, formula_exists(branch->atoms, branch->where));
	return formula_any(cases);
}

/* Whether they are known exactly, and each row stays, though perhaps with other values. */
bool
branches_keep_rows(const Scope *scope, List *branches)
{
	foreach_ptr (Branch, branch, branches_with(branches, true))
		if (branch->departs)
			return false;
	foreach_ptr (Branch, branch, branches_with(branches, false))
		if (!formula_is_monotone(scope->translator, formula_exists(branch->atoms, branch->where)))
			return false;
	return true;
}

/* Whether each change is known to add a copy of a row, or to take one away. */
bool
branches_are_signed(List *branches)
{
	foreach_ptr (Branch, branch, branches_with(branches, true))
		if (branch->change == CHANGE_EITHER)
			return false;
	return true;
}

/* Whether the only change that can happen is that rows are gained. Needs the changed branches. */
bool
branches_are_monotone(const Scope *scope, List *branches)
{
	foreach_ptr (Branch, branch, branches_with(branches, true))
		if (branch->change != CHANGE_GAINED)
			return false;
	return branches_keep_rows(scope, branches);
}

/* That today there is a row whose first outputs are the terms. */
Formula *
branches_have_today(List *branches, List *terms)
{
	List *cases = NIL;

	foreach_ptr (Branch, branch, branches_with(branches, false))
	{
		Branch *today = branch_today(branch);
		Rule *copy = rule_copy(rule_make(today->outputs, today->atoms, today->where), NIL);

		cases = lappend(
			cases, formula_exists(copy->atoms,
		                          formula_and(copy->where, formula_all_same(terms, copy->head))));
	}
	return formula_any(cases);
}

Scope
scope_on(const Scope *scope, const Branch *branch)
{
	Scope on = *scope;

	on.branch = branch;
	return on;
}

/* Stands for the columns of the absent side of an outer join, whatever they are. */
List *
null_columns(void)
{
	static List marker = {.type = T_List};

	return &marker;
}
