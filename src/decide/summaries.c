/* Queries on today's data that are run once, and kept in memory for the rest of a check. */
#include "postgres.h"

#include "executor/executor.h"
#include "optimizer/optimizer.h"
#include "rewrite/rewriteHandler.h"

#include "datalog/formula.h"
#include "datalog/term.h"
#include "decide/rungs/rungs.h"
#include "decide/summaries.h"
#include "sqlgen/evaluate.h"

bool
add_to_rowset(TupleTableSlot *row, void *rowset)
{
	rowset_add(rowset, row->tts_values, row->tts_isnull);
	return true;
}

RowSet *
rows_of_query(Workspace *workspace, const char *name, Query *query)
{
	RowSet *rows = rowset_create(workspace, name, ExecCleanTypeFromTL(query->targetList));

	statement_run(statement_plan(workspace, query, true), NULL, add_to_rowset, rows);
	return rows;
}

void
compute_summaries(Check *check)
{
	Report *report = check->report;

	while (report->summaries != NIL)
	{
		Predicate *summary = linitial(report->summaries);

		summary->from_item = rows_of_query(check->workspace, "today",
		                                   analyze_generated(check->workspace, summary->from_item))
		                         ->name;
		report->summaries = list_delete_first(report->summaries);
	}
}

static Formula *
forget_summary(Formula *formula, bool positive pg_attribute_unused(), void *summaries)
{
	foreach_ptr (Atom, atom, formula->atoms)
		if (list_member_ptr(summaries, atom->predicate))
			return formula_unknown();
	return formula;
}

List *
without_summaries(const Check *check, List *rules)
{
	List *summaries = check->report->summaries;
	List *result = NIL;

	foreach_ptr (Rule, rule, rules)
	{
		Rule *relaxed =
			rule_with(rule, NIL, formula_rewrite(rule->where, true, forget_summary, summaries));
		List *unknown = NIL;

		foreach_ptr (Atom, atom, rule->atoms)
			if (list_member_ptr(summaries, atom->predicate))
				unknown =
					lappend(unknown, binding_make(atom, terms_unknown(atom_variables(atom)), NULL));
			else
				relaxed->atoms = lappend(relaxed->atoms, atom);
		result = lappend(result, rule_substitute(relaxed, unknown));
	}
	return result;
}

Depth
first_depth(const Check *check)
{
	return check->slice->has_updates ? DEPTH_ROWS : DEPTH_SHALLOW;
}

static bool
note_found(const Rule *rule pg_attribute_unused(), TupleTableSlot *row pg_attribute_unused(),
           const Bitmapset *open pg_attribute_unused(), void *found)
{
	*(bool *) found = true;
	return false;
}

bool
has_candidate(Check *check, List *goals, Depth depth)
{
	bool found = false;
	Enumeration enumeration = {.check = check,
	                           .goals = goals_with_head(goals, NIL),
	                           .depth = depth,
	                           .sink = note_found,
	                           .arg = &found};

	return enumerate_candidates(&enumeration) != NULL || found;
}

bool
reads_large_table(const Check *check)
{
	foreach_ptr (TableRead, read, check->slice->report->reads)
		if (translator_scan(check->slice->relations, read->relid, read->with_children)
		        ->predicate->is_large)
			return true;
	return false;
}

Cost
estimated_cost(Query *query)
{
	Query *copy = copyObject(query);

	AcquireRewriteLocks(copy, true, false);
	copy->querySource = QSRC_ORIGINAL;
	copy->canSetTag = true;
	return planner(linitial_node(Query, QueryRewrite(copy)), "", 0, NULL)->planTree->total_cost;
}
