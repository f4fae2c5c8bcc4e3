/* What it takes for a report's result to change. */
#include "postgres.h"

#include "catalog/parse.h"
#include "datalog/formula.h"
#include "datalog/term.h"
#include "delta/report.h"
#include "delta/scope.h"
#include "delta/states.h"
#include "delta/tombstones.h"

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

/* That no change of this kind happens. */
static Formula *
none_is(List *changes, Change kind)
{
	List *cases = NIL;

	foreach_ptr (Branch, change, changes)
		if (change->change == kind)
			cases = lappend(cases, formula_copy(formula_exists(change->atoms, change->where), NIL));
	return formula_not(formula_any(cases));
}

/* A gain shows in the number of rows as long as none is lost, and so does a loss without gains. */
static void
find_evidence(Report *report, List *changes)
{
	foreach_ptr (Branch, change, changes)
	{
		Change opposite = change->change == CHANGE_GAINED ? CHANGE_LOST : CHANGE_GAINED;

		if (change->change == CHANGE_EITHER)
			report->moves_aggregate =
				add_evidence(report->moves_aggregate, change, shown_aggregate_moves(change));
		else if (report->keeps_rows || branches_are_signed(changes))
			report->evidence = add_evidence(report->evidence, change, none_is(changes, opposite));
	}
	report->evidence = list_concat(report->evidence, report->moves_aggregate);
}

static bool
never_grows(const Translator *translator, List *branches)
{
	foreach_ptr (Branch, branch, branches)
		if (branch->change == CHANGE_NONE
		        ? !formula_is_monotone(translator,
		                               formula_not(formula_exists(branch->atoms, branch->where)))
		        : branch->departs)
			return false;
	return !translator->skipped_a_join;
}

static void
add_change(Report *report, const Translator *translator, const Branch *change)
{
	Rule *goal = rule_make(change->outputs, change->atoms,
	                       formula_with_tombstones(translator, change->where));
	List **goals = change->redundant                 ? &report->touches
	               : change->change == CHANGE_GAINED ? &report->gains
	                                                 : &report->alterations;

	*goals = lappend(*goals, goal);
	report->conclusive &= change->change == CHANGE_GAINED && !formula_has_unknown(change->where);
}

static List *
observed_branches(const Scope *top, Query *query)
{
	List *branches = NIL;

	foreach_ptr (Branch, branch, block_branches(top, query, true))
		branches = lappend(branches, branch_observe(top, branch, branch->outputs));
	return branches;
}

static List *
settled_changes(const Scope *top, List *branches)
{
	List *changes = NIL;

	foreach_ptr (Branch, branch, branches_with(branches, true))
		changes = lappend(changes, branch_settle(top, branch, branch->outputs));
	return branches_with(changes, true);
}

static Report *
translate(Translator *translator, Query *query, bool marks_rows)
{
	ReportContext context = {.marks_rows = marks_rows};
	Scope top = {.translator = translator, .report = &context};
	Report *report = palloc0(sizeof(Report));

	report->query = views_expand(query, translator->kept_views);

	List *branches = observed_branches(&top, report->query);
	List *changes = settled_changes(&top, branches);

	report->keeps_rows = branches_keep_rows(&top, branches);
	report->conclusive = report->keeps_rows;
	report->never_grows = never_grows(translator, branches);
	report->counts_rows = report->keeps_rows && !translator->skipped_a_join;
	report->summaries = context.summaries;
	foreach_ptr (Branch, row, branches_with(branches, false))
		report->rows = lappend(report->rows, rule_of(row));
	foreach_ptr (Branch, change, changes)
		add_change(report, translator, change);
	find_evidence(report, changes);
	return report;
}

Report *
report_translate(Translator *translator, Query *query)
{
	return translate(translator, query, false);
}

Report *
report_translate_by_row(Translator *translator, Query *query)
{
	return translate(translator, query, true);
}

static List *
atoms_at_any_time(const Translator *translator, List *atoms)
{
	List *later = NIL;

	foreach_ptr (Atom, atom, atoms)
		later = lappend(later, !atom_changes(atom) && changing_relation(translator, atom->predicate)
		                           ? atom_retarget(atom, atom->predicate, VERSION_FINAL)
		                           : atom);
	return later;
}

static Formula *
quantify_at_any_time(Formula *formula, bool positive pg_attribute_unused(), void *translator)
{
	return formula->atoms == NIL ? formula
	                             : formula_exists(atoms_at_any_time(translator, formula->atoms),
	                                              linitial(formula->parts));
}

List *
report_later_changes(const Report *report, Translator *translator)
{
	Scope top = {.translator = translator, .report = &(ReportContext){.from_any_state = true}};
	List *goals = NIL;

	foreach_ptr (Branch, change, settled_changes(&top, observed_branches(&top, report->query)))
		if (!change->redundant)
			goals = lappend(goals, rule_make(NIL, atoms_at_any_time(translator, change->atoms),
			                                 formula_with_tombstones(
												 translator, formula_rewrite(change->where, true,
			                                                                 quantify_at_any_time,
			                                                                 translator))));
	return goals;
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
