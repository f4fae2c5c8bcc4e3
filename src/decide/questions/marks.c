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

typedef struct Marking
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
} Marking;

static bool
keep_if_open(TupleTableSlot *row, void *arg)
{
	Marking *marking = arg;

	if (marking->marks->outcomes[DatumGetInt64(row->tts_values[0])] == OUTCOME_UNDECIDED)
		rowset_add(marking->open, row->tts_values, row->tts_isnull);
	return true;
}

static bool
any_open(Marking *marking)
{
	rowset_clear(marking->open);
	rowset_scan(marking->marks->result->rows, keep_if_open, marking);
	return rowset_count(marking->open) > 0;
}

/* The rules, about these values or else about each open row, whose number is then their head. */
static List *
about_rows(const Marking *marking, List *rules, const Bitmapset *columns, List *values)
{
	List *goals = NIL;

	foreach_ptr (Rule, rule, rules)
	{
		Atom *row = values ? NULL : result_atom(marking->marks->result, marking->open);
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
row_evidence(const Marking *marking, List *values)
{
	List *goals = NIL;

	foreach_ptr (Rule, goal,
	             marking->has_key ? about_rows(marking, marking->check->report->moves_aggregate,
	                                           marking->key, values)
	                              : NIL)
		goals = lappend(goals,
		                rule_with(goal, goal->atoms, formula_resolve_unknown(goal->where, false)));
	return goals;
}

static bool
mark_unstable(TupleTableSlot *row, void *marking)
{
	((Marking *) marking)->marks->outcomes[DatumGetInt64(row->tts_values[0])] = OUTCOME_UNSTABLE;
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
mark_by_rule(Marking *marking, Evaluation *evaluation, Rule *rule)
{
	Rule *narrow = with_one_choice(evaluation, rule);

	if (narrow == NULL)
		return;
	evaluate_rule(evaluation, narrow, 0, mark_unstable, marking);
	if (narrow != rule && any_open(marking))
		evaluate_rule(evaluation, rule, 0, mark_unstable, marking);
}

static void
mark_certain_changes(void *arg)
{
	Marking *marking = arg;
	Program *program = certain_program(marking->check->encoder, row_evidence(marking, NIL));
	Evaluation evaluation = {.workspace = marking->check->workspace};

	program_prepare(program, &(Preparation){.precision = PRECISION_SAMPLE});
	foreach_ptr (Rule, rule, ((Predicate *) linitial(program->outputs))->rules)
		if (any_open(marking))
			mark_by_rule(marking, &evaluation, rule);
}

static bool
note_candidate(const Rule *rule pg_attribute_unused(), TupleTableSlot *row,
               const Bitmapset *open pg_attribute_unused(), void *marking)
{
	((Marking *) marking)->candidates[DatumGetInt64(row->tts_values[0])] = true;
	return true;
}

/* Returns whether a deeper envelope might clear more rows. */
static bool
mark_out_of_reach(Marking *marking, Depth depth)
{
	Marks *marks = marking->marks;
	Enumeration enumeration = {
		marking->check, about_rows(marking, marking->check->report->upsets, marking->columns, NIL),
		depth,          note_candidate,
		marking,        true};

	memset(marking->candidates, 0, marks->result->count);
	marks->doubt = enumerate_candidates(&enumeration);
	for (int64 i = 0; i < marks->result->count && marks->doubt == NULL; i++)
		if (marks->outcomes[i] == OUTCOME_UNDECIDED && !marking->candidates[i])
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
	Marking *marking = arg;
	int width = marking->marks->result->desc->natts;

	if (*rowkeys_lookup(marking->after, row, 1, width) <
	    *rowkeys_lookup(marking->before, row, 1, width))
		mark_unstable(row, marking);
	return true;
}

/* Whatever execution is tried for one row, every row that it upsets is marked. */
static bool
row_is_upset(World *world, void *arg)
{
	Marking *marking = arg;

	if (evidence_holds(world, marking->evidence))
		return true;
	marking->after = rowkeys_create();
	if (marking->before != NULL && world_run_report(world, count_row, marking->after))
		rowset_scan(marking->open, mark_if_lost, marking);
	else
		marking->check->judge_failed = world_doubt(world);
	rowkeys_destroy(marking->after);
	return marking->marks->outcomes[marking->asked] == OUTCOME_UNSTABLE;
}

static bool
take_first_rows(TupleTableSlot *row, void *rows)
{
	*(List **) rows = lappend(*(List **) rows, consts_from_row(row));
	return list_length(*(List **) rows) < mdbp_max_row_checks;
}

static void
mark_one_by_one(Marking *marking)
{
	Check *check = marking->check;
	int budget = mdbp_max_row_checks;
	List *rows = NIL;

	/* By the plan that will be run after each execution, so that only the steps make a difference.
	 */
	marking->before = rowkeys_create();
	if (!world_run_report(check->world, count_row, marking->before))
		marking->before = NULL;
	rowset_scan(marking->open, take_first_rows, &rows);
	foreach_ptr (List, row, rows)
	{
		List *values = list_copy_tail(row, 1);
		Question question = {about_rows(marking, check->report->upsets, marking->columns, values),
		                     row_is_upset, marking, false};

		marking->asked = DatumGetInt64(((Const *) linitial(row))->constvalue);
		if (budget <= 0 || values == NIL ||
		    marking->marks->outcomes[marking->asked] != OUTCOME_UNDECIDED)
			continue;
		marking->evidence = evidence_create(check, row_evidence(marking, values));

		Verdict verdict = ladder_climb(check, &question);

		marking->marks->outcomes[marking->asked] = (char) verdict.outcome;
		marking->marks->doubt = verdict.doubt ? verdict.doubt : marking->marks->doubt;
		budget -= verdict.doubt ? COST_OF_DOUBT : 1;
	}
}

static void
mark_rows(Marking *marking)
{
	Check *check = marking->check;

	if (check->slice->obstacle == NULL)
	{
		attempt(mark_certain_changes, marking);
		if (any_open(marking) && mark_out_of_reach(marking, DEPTH_SHALLOW) && any_open(marking))
			mark_out_of_reach(marking, DEPTH_FULL);
	}
	if (any_open(marking))
		mark_one_by_one(marking);
	if (!any_open(marking))
		marking->marks->doubt = NULL;
	else if (marking->marks->doubt == NULL)
		marking->marks->doubt = doubt_over_budget("mdbp.max_row_checks", mdbp_max_row_checks);
}

Marks *
check_marks(Check *check)
{
	Marks *marks = palloc0(sizeof(Marks));
	Marking marking = {.check = check, .marks = marks};
	const Slice *slice = check->slice;

	check->query = with_group_keys_shown(check->query);
	marks->result = result_today(check);
	marks->outcomes = MemoryContextAllocExtended(CurrentMemoryContext, marks->result->count + 1,
	                                             MCXT_ALLOC_HUGE | MCXT_ALLOC_ZERO);
	marks->doubt =
		slice->moving == NIL || slice->blind ? slice->obstacle : check_compile_somehow(check);
	if (marks->doubt != NULL)
		return marks;
	if (slice->moving == NIL || (check->report->upsets == NIL && slice->obstacle == NULL))
	{
		memset(marks->outcomes, OUTCOME_STABLE, marks->result->count);
		return marks;
	}
	if (marks->result->desc->natts > 0)
		marking.columns = bms_add_range(NULL, 0, marks->result->desc->natts - 1);
	marking.has_key =
		result_key(views_expand(check->query, slice->relations->kept_views), &marking.key);
	marking.open = rowset_create(check->workspace, "open_rows", marks->result->rows->desc);
	marking.candidates = MemoryContextAllocHuge(CurrentMemoryContext, marks->result->count + 1);
	mark_rows(&marking);
	return marks;
}
