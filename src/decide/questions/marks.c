/*
 * Marking each row of a result. The rows join the same programs that give a verdict, so one pass
 * finds those that surely change, and one more those that cannot. Few are left to ask about singly.
 */
#include "postgres.h"

#include "catalog/parse.h"
#include "common/settings.h"
#include "datalog/formula.h"
#include "datalog/term.h"
#include "decide/questions/rows.h"
#include "decide/rungs/rungs.h"
#include "encode/envelope/certain.h"
#include "sqlgen/rowkeys.h"

/* A row that stays undecided has had every rung tried on it, and costs this many checks. */
#define COST_OF_DOUBT 25

typedef struct RowMarker
{
	Check *check;
	Marks *marks;
	Bitmapset *columns;
	Bitmapset *key;
	bool has_key;
	RowSet *open; /* the rows that are still undecided */
	bool *candidates;

	/* For single rows: how often each is in the result, before and after an execution. */
	RowKeys *before;
	RowKeys *after;
	Evidence *evidence;
	int64 asked;
} RowMarker;

static bool
keep_if_open(TupleTableSlot *row, void *arg)
{
	RowMarker *marker = arg;

	if (marker->marks->outcomes[DatumGetInt64(row->tts_values[0])] == OUTCOME_UNDECIDED)
		rowset_add(marker->open, row->tts_values, row->tts_isnull);
	return true;
}

static bool
any_open(RowMarker *marker)
{
	rowset_clear(marker->open);
	rowset_scan(marker->marks->result->rows, keep_if_open, marker);
	return rowset_count(marker->open) > 0;
}

/* The rules, about these values or else about each open row, whose number is then their head. */
static List *
about_rows(const RowMarker *marker, List *rules, const Bitmapset *columns, List *values)
{
	List *goals = NIL;

	foreach_ptr (Rule, rule, rules)
	{
		Atom *row = values ? NULL : result_atom(marker->marks->result, marker->open);
		Formula *matches = result_matches(row ? list_delete_first(atom_variables(row)) : values,
		                                  rule->head, columns);

		goals = lappend(goals, rule_make(row ? list_make1(term_variable(row, 1)) : NIL,
		                                 row ? lappend(list_copy(rule->atoms), row) : rule->atoms,
		                                 formula_and(rule->where, matches)));
	}
	return goals;
}

/* Evidence of a gained row says nothing about the rows that are there. */
static List *
row_evidence(const RowMarker *marker, List *values)
{
	List *goals = NIL;

	foreach_ptr (Rule, goal,
	             marker->has_key ? about_rows(marker, marker->check->report->moves_aggregate,
	                                          marker->key, values)
	                             : NIL)
		goals = lappend(goals,
		                rule_with(goal, goal->atoms, formula_resolve_unknown(goal->where, false)));
	return goals;
}

static bool
mark_unstable(TupleTableSlot *row, void *marker)
{
	((RowMarker *) marker)->marks->outcomes[DatumGetInt64(row->tts_values[0])] = OUTCOME_UNSTABLE;
	return true;
}

static bool
take_values(TupleTableSlot *row, void *values)
{
	*(List **) values = consts_from_row(row);
	return false;
}

/* The rule for just one choice of inputs that satisfies it, or NULL if there is none. */
static Rule *
with_one_choice(Evaluation *evaluation, Rule *rule)
{
	List *chosen = NIL;
	List *values = NIL;

	foreach_ptr (Atom, atom, rule->atoms)
		if (atom->predicate->is_choices)
			chosen = lappend(chosen, term_variable(atom, 1));
	if (chosen == NIL)
		return rule;
	evaluate_rule(evaluation, rule_make(chosen, rule->atoms, rule->where), 1, take_values, &values);
	if (values == NIL)
		return NULL;

	Formula *same = formula_resolve_unknown(formula_all_same(chosen, values), true);

	return rule_with(rule, rule->atoms, formula_and(rule->where, same));
}

/* Inputs that change one row tend to change all, which spares trying every choice on each. */
static void
mark_by_rule(RowMarker *marker, Evaluation *evaluation, Rule *rule)
{
	Rule *narrow = with_one_choice(evaluation, rule);

	if (narrow == NULL)
		return;
	evaluate_rule(evaluation, narrow, 0, mark_unstable, marker);
	if (narrow != rule && any_open(marker))
		evaluate_rule(evaluation, rule, 0, mark_unstable, marker);
}

static void
mark_certain_changes(void *arg)
{
	RowMarker *marker = arg;
	Program *program = certain_program(marker->check->encoder, row_evidence(marker, NIL));
	Evaluation evaluation = {.workspace = marker->check->workspace};

	program_prepare(program, &(Preparation){.precision = PRECISION_SAMPLE});
	foreach_ptr (Rule, rule, ((Predicate *) linitial(program->outputs))->rules)
		if (any_open(marker))
			mark_by_rule(marker, &evaluation, rule);
}

static bool
note_candidate(const Rule *rule pg_attribute_unused(), TupleTableSlot *row,
               const Bitmapset *open pg_attribute_unused(), void *marker)
{
	((RowMarker *) marker)->candidates[DatumGetInt64(row->tts_values[0])] = true;
	return true;
}

/* Returns whether a deeper envelope might clear more rows. */
static bool
mark_out_of_reach(RowMarker *marker, Depth depth)
{
	Marks *marks = marker->marks;
	Enumeration enumeration = {
		marker->check, about_rows(marker, marker->check->report->alterations, marker->columns, NIL),
		depth,         note_candidate,
		marker,        true};

	memset(marker->candidates, 0, marks->result->count);
	marks->doubt = enumerate_candidates(&enumeration);
	for (int64 i = 0; i < marks->result->count && marks->doubt == NULL; i++)
		if (marks->outcomes[i] == OUTCOME_UNDECIDED && !marker->candidates[i])
			marks->outcomes[i] = OUTCOME_STABLE;
	return enumeration.assumed;
}

static bool
count_row(TupleTableSlot *row, void *keys)
{
	++*rowkeys_lookup(keys, row, 0, row->tts_tupleDescriptor->natts);
	return true;
}

static bool
mark_if_lost(TupleTableSlot *row, void *arg)
{
	RowMarker *marker = arg;
	int width = marker->marks->result->desc->natts;

	if (*rowkeys_lookup(marker->after, row, 1, width) <
	    *rowkeys_lookup(marker->before, row, 1, width))
		mark_unstable(row, marker);
	return true;
}

/* Whatever execution is tried for one row, every row that it upsets is marked. */
static bool
row_is_altered(Simulation *sim, void *arg)
{
	RowMarker *marker = arg;

	if (evidence_holds(sim, marker->evidence))
		return true;
	marker->after = rowkeys_create();
	if (marker->before != NULL && simulation_run_report(sim, count_row, marker->after))
		rowset_scan(marker->open, mark_if_lost, marker);
	else
		marker->check->judge_failed = simulation_doubt(sim);
	rowkeys_destroy(marker->after);
	return marker->marks->outcomes[marker->asked] == OUTCOME_UNSTABLE;
}

static bool
take_first_rows(TupleTableSlot *row, void *rows)
{
	*(List **) rows = lappend(*(List **) rows, consts_from_row(row));
	return list_length(*(List **) rows) < mdbp_max_row_checks;
}

static void
mark_one_by_one(RowMarker *marker)
{
	Check *check = marker->check;
	int budget = mdbp_max_row_checks;
	List *rows = NIL;

	/* By the plan that will be run after each execution, so that only the steps make a difference.
	 */
	marker->before = rowkeys_create();
	if (!simulation_run_report(check->sim, count_row, marker->before))
		marker->before = NULL;
	rowset_scan(marker->open, take_first_rows, &rows);
	foreach_ptr (List, row, rows)
	{
		List *values = list_copy_tail(row, 1);
		Question question = {
			about_rows(marker, check->report->alterations, marker->columns, values), row_is_altered,
			marker, false};

		marker->asked = DatumGetInt64(((Const *) linitial(row))->constvalue);
		if (budget <= 0 || values == NIL ||
		    marker->marks->outcomes[marker->asked] != OUTCOME_UNDECIDED)
			continue;
		marker->evidence = evidence_create(check, row_evidence(marker, values));

		Verdict verdict = ladder_climb(check, &question);

		marker->marks->outcomes[marker->asked] = (char) verdict.outcome;
		marker->marks->doubt = verdict.doubt ? verdict.doubt : marker->marks->doubt;
		budget -= verdict.doubt ? COST_OF_DOUBT : 1;
	}
}

static void
mark_rows(RowMarker *marker)
{
	Check *check = marker->check;

	if (check->slice->obstacle == NULL)
	{
		attempt(mark_certain_changes, marker);
		if (any_open(marker) && mark_out_of_reach(marker, DEPTH_SHALLOW) && any_open(marker))
			mark_out_of_reach(marker, DEPTH_FULL);
	}
	if (any_open(marker))
		mark_one_by_one(marker);
	if (!any_open(marker))
		marker->marks->doubt = NULL;
	else if (marker->marks->doubt == NULL)
		marker->marks->doubt = doubt_over_budget("mdbp.max_row_checks", mdbp_max_row_checks);
}

Marks *
check_marks(Check *check)
{
	Marks *marks = palloc0(sizeof(Marks));
	RowMarker marker = {.check = check, .marks = marks};
	const Slice *slice = check->slice;

	check->query = with_group_keys_shown(check->query);
	marks->result = result_today(check);
	marks->outcomes = MemoryContextAllocExtended(CurrentMemoryContext, marks->result->count + 1,
	                                             MCXT_ALLOC_HUGE | MCXT_ALLOC_ZERO);
	marks->doubt =
		slice->changing == NIL || slice->blind ? slice->obstacle : check_compile_somehow(check);
	if (marks->doubt != NULL)
		return marks;
	if (slice->changing == NIL || (check->report->alterations == NIL && slice->obstacle == NULL))
	{
		memset(marks->outcomes, OUTCOME_STABLE, marks->result->count);
		return marks;
	}
	if (marks->result->desc->natts > 0)
		marker.columns = bms_add_range(NULL, 0, marks->result->desc->natts - 1);
	marker.has_key =
		result_key(views_expand(check->query, slice->relations->kept_views), &marker.key);
	marker.open = rowset_create(check->workspace, "open_rows", marks->result->rows->desc);
	marker.candidates = MemoryContextAllocHuge(CurrentMemoryContext, marks->result->count + 1);
	mark_rows(&marker);
	return marks;
}
