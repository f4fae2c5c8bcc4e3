/* Running a large report again, for only the groups that an execution touches. */
#include "postgres.h"

#include "executor/executor.h"
#include "nodes/makefuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/tlist.h"
#include "parser/parsetree.h"
#include "rewrite/rewriteManip.h"

#include "catalog/access.h"
#include "datalog/formula.h"
#include "datalog/term.h"
#include "decide/effort.h"
#include "decide/rerun.h"
#include "decide/rungs/rungs.h"
#include "decide/summaries.h"
#include "delta/buckets.h"
#include "delta/split.h"
#include "simulate/query.h"
#include "simulate/report.h"
#include "simulate/usage.h"
#include "sqlgen/rowkeys.h"

/* The report may read far fewer than all its groups, thanks to a filter or LIMIT above them. */
#define MAX_COST_OF_GROUPS 1.5

struct Rerun
{
	Check *check;
	Query *query; /* the check's, for which this was made */
	Split *split; /* NULL if the report must be run as a whole */
	bool is_exact;
	RowSet *today;      /* all groups */
	RowSet *recomputed; /* the touched ones, in the simulation's present state */

	/* Rules for the members that differ from today's, whose heads are the keys at these positions.
	 */
	Evidence *changes;
	Bitmapset *known_keys;

	/* Today's result, once a comparison needs it. */
	RowKeys *counts;
	int64 count;
};

/* Rows that are compared with today's result, as bags. */
typedef struct BagComparison
{
	RowKeys *today; /* NULL while that is being counted */
	RowKeys *counts;
	int64 count;
	bool has_new_row;
} BagComparison;

typedef struct TouchedKeys
{
	RowKeys *seen;
	List *rows;
} TouchedKeys;

/* Looking up what is absent may take a scan, and a few more groups cost less. */
static Formula *
drop_negation(Formula *formula, bool positive, void *arg pg_attribute_unused())
{
	return formula->kind == FORMULA_EXISTS && !positive ? formula_constant(false) : formula;
}

static bool
find_changes(Rerun *rerun)
{
	Report *members =
		report_translate_by_row(rerun->check->encoder->translator, split_members(rerun->split));
	List *changes = list_concat_copy(members->gains, members->alterations);
	List *rules = NIL;

	rerun->known_keys = bms_add_range(NULL, 0, rerun->split->key_count - 1);
	foreach_ptr (Rule, change, changes)
		for (int i = 0; i < rerun->split->key_count; i++)
			if (term_has_unknown(list_nth(change->head, i)))
				rerun->known_keys = bms_del_member(rerun->known_keys, i);
	foreach_ptr (Rule, change, changes)
	{
		Formula *where = formula_rewrite(change->where, true, drop_negation, NULL);
		List *head = NIL;

		foreach_member (i, rerun->known_keys)
			head = lappend(head, list_nth(change->head, i));
		rules =
			lappend(rules, rule_make(head, change->atoms, formula_resolve_unknown(where, true)));
	}
	rerun->changes = evidence_create(rerun->check, rules);
	return !bms_is_empty(rerun->known_keys);
}

static void
compute_groups(void *arg)
{
	Rerun *rerun = arg;
	Check *check = rerun->check;
	Split *split = rerun->split = split_report(check->encoder->translator, check->query);

	if (split == NULL || OidIsValid(access_filtered_relation(check->query)) ||
	    OidIsValid(access_filtered_relation(split->report)) || !find_changes(rerun) ||
	    estimated_cost(split->groups) > MAX_COST_OF_GROUPS * estimated_cost(split->report))
	{
		rerun->split = NULL;
		return;
	}
	rerun->is_exact = !usage_of(without_settled_orders(split->report), USE_SHOWN).order_matters;

	TimestampTz began = GetCurrentTimestamp();

	rerun->today = rows_of_query(check->workspace, "groups", split->groups);
	effort_note_report(check, began, 1);
	rerun->recomputed = rowset_create(check->workspace, "recomputed", rerun->today->desc);
}

Rerun *
rerun_of(Check *check)
{
	if (check->rerun == NULL || check->rerun->query != check->query || check->rerun->check != check)
	{
		Rerun *rerun = palloc0(sizeof(Rerun));

		*rerun = (Rerun){.check = check, .query = check->query};
		if (check->slice->obstacle != NULL || !reads_large_table(check) ||
		    attempt(compute_groups, rerun) != NULL)
			rerun->split = NULL;
		check->rerun = rerun;
	}
	return check->rerun->split ? check->rerun : NULL;
}

bool
rerun_is_exact(const Rerun *rerun)
{
	return rerun->is_exact;
}

RowSet *
rerun_groups(const Rerun *rerun)
{
	return rerun->today;
}

static void
run_over(Rerun *rerun, Query *groups, RowSink sink, void *arg)
{
	statement_run(
		statement_plan(rerun->check->workspace, split_report_over(rerun->split, groups), true),
		NULL, sink, arg);
}

void
rerun_today(Rerun *rerun, RowSink sink, void *arg)
{
	run_over(
		rerun,
		statement_analyze(rerun->check->workspace, psprintf("TABLE %s", rerun->today->name), NIL),
		sink, arg);
}

static bool
note_touched(TupleTableSlot *row, void *arg)
{
	TouchedKeys *touched = arg;

	if ((*rowkeys_lookup(touched->seen, row, 0, row->tts_tupleDescriptor->natts))++ == 0)
		touched->rows = lappend(touched->rows, consts_from_row(row));
	return true;
}

/* True of every touched group, given the expressions for its keys, and perhaps of a few more. */
static Node *
is_touched(const Rerun *rerun, List *keys, List *touched)
{
	List *tests = NIL;
	int column = 0;

	foreach_member (i, rerun->known_keys)
	{
		const SortGroupClause *clause = list_nth(rerun->split->groups->groupClause, i);
		List *values = NIL;

		foreach_ptr (List, row, touched)
			values = lappend(values, list_nth(row, column));
		column++;

		Expr *test = key_is_among(list_nth(keys, i), clause->eqop, values);

		tests = test ? lappend(tests, test) : tests;
	}
	return (Node *) make_ands_explicit(tests);
}

static bool
recompute(Rerun *rerun, List *touched)
{
	Query *groups = copyObject(rerun->split->groups);

	groups->jointree->quals = make_and_qual(groups->jointree->quals,
	                                        is_touched(rerun, split_keys(rerun->split), touched));
	rowset_clear(rerun->recomputed);
	return simulation_run_query(rerun->check->sim, groups, add_to_rowset, rerun->recomputed);
}

typedef struct PresentRun
{
	Rerun *rerun;
	List *touched;
	RowSink sink;
	void *arg;
} PresentRun;

static void
run_over_present_groups(void *arg)
{
	const PresentRun *run = arg;
	Rerun *rerun = run->rerun;
	Query *both = statement_analyze(
		rerun->check->workspace,
		psprintf("TABLE %s UNION ALL TABLE %s", rerun->today->name, rerun->recomputed->name), NIL);
	Query *untouched =
		rt_fetch(
			castNode(RangeTblRef, castNode(SetOperationStmt, both->setOperations)->larg)->rtindex,
			both->rtable)
			->subquery;
	Node *touched = is_touched(rerun, get_tlist_exprs(untouched->targetList, false), run->touched);

	untouched->jointree->quals = (Node *) term_from_sql("$1 IS NOT TRUE", list_make1(touched));
	run_over(rerun, both, run->sink, run->arg);
}

/* The keys of the touched groups, each a list of Const. False if they are not known. */
static bool
find_touched(Rerun *rerun, List **keys)
{
	Check *check = rerun->check;
	Doubt *earlier = check->judge_failed;
	TouchedKeys touched = {rowkeys_create(), NIL};

	check->judge_failed = NULL;
	evidence_rows(rerun->changes, note_touched, &touched);
	rowkeys_destroy(touched.seen);

	bool found = check->judge_failed == NULL;

	check->judge_failed = earlier;
	*keys = touched.rows;
	return found;
}

static bool
run_on_touched(PresentRun *run)
{
	return recompute(run->rerun, run->touched) && attempt(run_over_present_groups, run) == NULL;
}

bool
rerun_present(Rerun *rerun, RowSink sink, void *arg)
{
	PresentRun run = {rerun, NIL, sink, arg};

	if (!find_touched(rerun, &run.touched))
		return false;
	if (run.touched != NIL)
		return run_on_touched(&run);
	rerun_today(rerun, sink, arg);
	return true;
}

static bool
count_row(TupleTableSlot *row, void *arg)
{
	BagComparison *tally = arg;
	int width = row->tts_tupleDescriptor->natts;
	int copies = ++*rowkeys_lookup(tally->counts, row, 0, width);

	tally->count++;
	tally->has_new_row = tally->today && copies > *rowkeys_lookup(tally->today, row, 0, width);
	return !tally->has_new_row;
}

static void
count_todays_rows(void *arg)
{
	Rerun *rerun = arg;
	BagComparison tally = {.counts = rowkeys_create()};

	rerun_today(rerun, count_row, &tally);
	rerun->counts = tally.counts;
	rerun->count = tally.count;
}

static bool
whole_result_differs(Check *check)
{
	TimestampTz began = GetCurrentTimestamp();
	bool differs = simulation_result_differs(check->sim);

	/* A comparison runs the report twice at most. */
	effort_note_report(check, began, 2);
	return differs;
}

/* Where a tie may be behind a difference, the report itself has the last word. */
bool
rerun_result_differs(Check *check)
{
	/* Today's groups cost a run of the report, which is wasted if the steps changed nothing. */
	if (!report_is_faithful(check->sim) ||
	    fingerprint_is_zero(reading_fingerprint(report_reading(check->sim))))
		return false;

	Rerun *rerun = rerun_of(check);
	BagComparison tally = {0};
	PresentRun run = {rerun, NIL, count_row, &tally};

	if (rerun == NULL || !find_touched(rerun, &run.touched))
		return whole_result_differs(check);
	if (run.touched == NIL)
		return false;
	if (rerun->counts == NULL && attempt(count_todays_rows, rerun) != NULL)
		return whole_result_differs(check);
	tally = (BagComparison){.today = rerun->counts, .counts = rowkeys_create()};

	bool ran = run_on_touched(&run);
	bool differs = tally.has_new_row || tally.count != rerun->count;

	rowkeys_destroy(tally.counts);
	return ran && (rerun->is_exact || !differs) ? differs : whole_result_differs(check);
}
