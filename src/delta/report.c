/* What it takes for a report's result to change. */
#include "postgres.h"

#include "catalog/parse.h"
#include "datalog/formula.h"
#include "datalog/term.h"
#include "delta/report.h"
#include "delta/scope.h"
#include "delta/states.h"

static Rule *
rule_of(const Branch *branch)
{
	return rule_make(branch->outputs, branch->atoms, branch->where);
}

static List *
add_evidence(List *evidence, const Branch *change, Formula *condition)
{
	Formula *sure = formula_resolve_unknown(formula_and(change->where, condition), false);

	return sure->kind == FORMULA_FALSE
	           ? evidence
	           : lappend(evidence, rule_make(change->outputs, change->atoms, sure));
}

/* An aggregate that certainly moves shows only if it is a column of the result, as it is. */
static Formula *
shown_aggregate_moves(const Branch *change)
{
	List *ways = NIL;

	foreach_ptr (Proof, proof, change->proofs)
		foreach_ptr (Expr, output, change->outputs)
			if (term_unknown_label(output) == proof->label)
				ways = lappend(ways, proof->condition);
	return formula_any(ways);
}

Report *
report_translate(Translator *translator, Query *query)
{
	Scope top = {.translator = translator};
	List *branches = block_branches(&top, views_expand(query, translator->kept_views), true);
	Report *report = palloc0(sizeof(Report));
	ListCell *cell;

	foreach (cell, branches)
		lfirst(cell) = branch_observe(&top, lfirst(cell), ((Branch *) lfirst(cell))->outputs);
	report->keeps_rows = branches_keep_rows(&top, branches);
	report->conclusive = report->keeps_rows;
	report->never_grows = !translator->skipped_a_join &&
	                      formula_is_monotone(translator, formula_not(branches_exist(branches)));
	report->counts_rows = report->keeps_rows && !translator->skipped_a_join;
	foreach_ptr (Branch, row, branches_with(branches, false))
		report->rows = lappend(report->rows, rule_of(row));
	foreach_ptr (Branch, branch, branches_with(branches, true))
	{
		Branch *change = branch_settle(&top, branch, branch->outputs);
		bool gained = change->change == CHANGE_GAINED;

		if (change->where->kind == FORMULA_FALSE)
			continue;
		if (gained)
			report->gains = lappend(report->gains, rule_of(change));
		else
			report->alterations = lappend(report->alterations, rule_of(change));
		report->conclusive &= gained && !formula_has_unknown(change->where);

		/* A gain shows in the number of rows, as long as none is lost. */
		if (report->keeps_rows && gained)
			report->evidence = add_evidence(report->evidence, change, formula_constant(true));
		else if (report->keeps_rows)
			report->moves_aggregate =
				add_evidence(report->moves_aggregate, change, shown_aggregate_moves(change));
	}
	report->evidence = list_concat(report->evidence, report->moves_aggregate);
	return report;
}

Formula *
report_has_today(const Report *report, List *row)
{
	List *branches = NIL;

	foreach_ptr (Rule, rule, report->rows)
	{
		Branch *branch = branch_and(branch_start(NULL), rule->where);

		branch->atoms = rule->atoms;
		branch->outputs = rule->head;
		branches = lappend(branches, branch);
	}
	return branches_have_today(branches, row);
}
