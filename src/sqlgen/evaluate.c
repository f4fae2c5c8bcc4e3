/* Running a prepared program, stratum by stratum. */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "common/attempt.h"
#include "common/settings.h"
#include "sqlgen/emit.h"
#include "sqlgen/evaluate.h"
#include "sqlgen/stratum.h"

/* A combination of inputs leads to many more rows, and so counts as this many of mdbp.max_facts. */
#define FACTS_PER_COMBINATION 200

typedef struct Filling
{
	Evaluation *evaluation;
	RowSet *rows;
	bool pinned;
} Filling;

typedef struct Limited
{
	int left;
	RowSink sink;
	void *arg;
} Limited;

void
evaluation_count_fact(Evaluation *evaluation, bool pinned)
{
	evaluation->facts += 1 + (pinned ? evaluation->pinned_surcharge : 0);
	if (evaluation->facts > mdbp_max_facts)
		give_up(doubt_over_budget("mdbp.max_facts", mdbp_max_facts));
}

RowSet *
rowset_for(Workspace *workspace, const Predicate *predicate)
{
	int count = 0;

	for (int i = 0; i < predicate->arity; i++)
		count += predicate->columns[i].name != NULL;

	TupleDesc desc = CreateTemplateTupleDesc(Max(count, 1));
	AttrNumber number = 0;

	TupleDescInitEntry(desc, 1, "found", BOOLOID, -1, 0);
	for (const Column *c = predicate->columns; c < predicate->columns + predicate->arity; c++)
		if (c->name != NULL)
		{
			TupleDescInitEntry(desc, ++number, c->name, c->type, -1, 0);
			TupleDescInitEntryCollation(desc, number, c->collation);
		}
	return rowset_create(workspace, predicate->name, desc);
}

Query *
analyze_generated(Workspace *workspace, const char *sql)
{
	MemoryContext context = CurrentMemoryContext;
	Query *query = NULL;

	PG_TRY();
	{
		query = statement_analyze(workspace, sql, NIL);
	}
	PG_CATCH();
	{
		int category = ERRCODE_TO_CATEGORY(geterrcode());

		if (category != ERRCODE_SYNTAX_ERROR_OR_ACCESS_RULE_VIOLATION &&
		    category != ERRCODE_FEATURE_NOT_SUPPORTED)
			PG_RE_THROW();
		MemoryContextSwitchTo(context);

		ErrorData *error = CopyErrorData();

		FlushErrorState();
		give_up_on_expression(doubt_make(
			"Simplify the expression, or grant USAGE on the schemas that the views read.",
			"The compiled SQL was not accepted: %s.", error->message));
	}
	PG_END_TRY();
	return query;
}

/* Planning takes far more memory than a check otherwise keeps, so it is given back at once. */
static void
run_once(Workspace *workspace, const char *sql, bool is_search, RowSink sink, void *arg)
{
	MemoryContext planning =
		AllocSetContextCreate(CurrentMemoryContext, "mdbp statement", ALLOCSET_DEFAULT_SIZES);
	MemoryContext outer = MemoryContextSwitchTo(planning);
	Query *query = analyze_generated(workspace, sql);
	Statement *statement = is_search ? statement_plan_search(workspace, query)
	                                 : statement_plan(workspace, query, true);

	MemoryContextSwitchTo(outer);
	statement_run(statement_within_budget(statement), NULL, sink, arg);
	MemoryContextDelete(planning);
}

static bool
store_row(TupleTableSlot *row, void *arg)
{
	Filling *filling = arg;

	evaluation_count_fact(filling->evaluation, filling->pinned);
	rowset_add(filling->rows, row->tts_values, row->tts_isnull);
	return true;
}

static void
evaluate_as_one_query(Evaluation *evaluation, const Stratum *stratum)
{
	Predicate *predicate = linitial(stratum->predicates);
	Filling filling = {evaluation, predicate->rows, predicate->pinned && !predicate->verbatim};
	char *sql = stratum_sql(stratum);

	/* The CTE hides the row set of the same name. */
	if (stratum->recursive)
		sql = psprintf("WITH RECURSIVE %s AS (\n%s) TABLE %s", predicate_heading(predicate), sql,
		               predicate->rows->name);
	run_once(evaluation->workspace, sql, false, store_row, &filling);
}

static bool
count_row(TupleTableSlot *row pg_attribute_unused(), void *count)
{
	++*(double *) count;
	return true;
}

static double
count_choices(Evaluation *evaluation, Predicate *choices)
{
	if (choices->rows != NULL)
		return (double) rowset_count(choices->rows);
	if (choices->choice_count == 0 && !predicate_is_materialized(choices))
		foreach_ptr (Rule, rule, choices->rules)
			evaluate_rule(evaluation, rule, 0, count_row, &choices->choice_count);
	return choices->choice_count + choices->constants;
}

/* Rows may be many, in proportion to the data. All combinations of several inputs may not. */
static void
refuse_enumeration(Evaluation *evaluation, const Rule *rule)
{
	List *enumerated = NIL;
	double product = 1;
	double largest = 1;

	foreach_ptr (Atom, atom, rule->atoms)
	{
		if (atom->predicate->is_choices)
			enumerated = lappend(enumerated, atom->predicate);
		foreach_ptr (Rule, part, atom->predicate->is_fenced ? atom->predicate->rules : NIL)
			refuse_enumeration(evaluation, part);
	}
	foreach_ptr (Predicate, choices, list_length(enumerated) > 1 ? enumerated : NIL)
	{
		double count = count_choices(evaluation, choices);

		product *= count;
		largest = Max(largest, count);
	}
	if (product >
	    Max(FACTS_PER_COMBINATION * largest, (double) mdbp_max_facts / FACTS_PER_COMBINATION))
		give_up(doubt_over_budget("mdbp.max_facts", mdbp_max_facts));
}

/* A search may end at its first combination, so it is allowed far more, and no row is counted. */
static void
refuse_endless_search(const Rule *rule)
{
	double product = 1;

	foreach_ptr (Atom, atom, rule->atoms)
	{
		product *= Max(1, atom->predicate->constants);
		foreach_ptr (
			Rule, part,
			atom->predicate->limit > 0 || atom->predicate->is_fenced ? atom->predicate->rules : NIL)
			refuse_endless_search(part);
	}
	if (product > mdbp_max_facts)
		give_up(doubt_over_budget("mdbp.max_facts", mdbp_max_facts));
}

/* Screens the rules that join the stratum's own rows, or the others. False if none is left. */
static bool
screen_rules(Evaluation *evaluation, const Stratum *stratum, bool recursive)
{
	bool any_left = false;

	foreach_ptr (Predicate, predicate, stratum->predicates)
	{
		List *kept = NIL;

		foreach_ptr (Rule, rule, predicate->rules)
		{
			bool in_turn = (atoms_in_stratum(rule->atoms, stratum) != NIL) == recursive;
			Rule *screened = in_turn ? screen_rule(evaluation, rule, stratum) : rule;

			if (screened == NULL)
				continue;
			if (in_turn)
				refuse_enumeration(evaluation, screened);
			any_left |= in_turn;
			kept = lappend(kept, screened);
		}
		predicate->rules = kept;
	}
	return any_left;
}

void
evaluate_stratum(Evaluation *evaluation, const Stratum *stratum)
{
	check_stack_depth();

	bool has_base_case = screen_rules(evaluation, stratum, false);

	if (has_base_case)
		screen_rules(evaluation, stratum, true);
	foreach_ptr (Predicate, predicate, stratum->predicates)
	{
		predicate->rows = rowset_for(evaluation->workspace, predicate);
		evaluation->read = list_append_unique_ptr(evaluation->read, predicate);
	}
	if (has_base_case && stratum_fits_one_query(stratum))
		evaluate_as_one_query(evaluation, stratum);
	else if (has_base_case)
		evaluate_in_rounds(evaluation, stratum);
}

static bool
pass_some(TupleTableSlot *row, void *arg)
{
	Limited *limited = arg;

	limited->left--;
	return limited->sink(row, limited->arg) && limited->left > 0;
}

static void
search(Workspace *workspace, const Rule *rule, Limited *limited)
{
	refuse_endless_search(rule);
	run_once(workspace, psprintf("%s\nLIMIT %d", output_rule_sql(rule), limited->left), true,
	         pass_some, limited);
}

/*
 * The first row of a fenced view is mostly none at all, or one that passes the tests after it.
 * Either way they are not planned for many rows. Returns whether that settled the search.
 */
static bool
search_with_first_row(Evaluation *evaluation, const Rule *rule, Limited *limited)
{
	Predicate *view =
		list_length(rule->atoms) == 1 ? ((Atom *) linitial(rule->atoms))->predicate : NULL;

	if (view == NULL || !view->is_fenced || view->rules == NIL || limited->left > 1)
		return false;

	Predicate first = *view;
	Filling filling = {evaluation, rowset_for(evaluation->workspace, view), false};

	first.is_view = false;
	first.rows = filling.rows;
	search(evaluation->workspace, linitial(view->rules), &(Limited){1, store_row, &filling});
	if (rowset_count(first.rows) > 0)
		search(evaluation->workspace,
		       rule_with(rule,
		                 list_make1(atom_retarget(linitial(rule->atoms), &first, VERSION_NOW)),
		                 rule->where),
		       limited);
	return rowset_count(first.rows) == 0 || limited->left == 0;
}

void
evaluate_rule(Evaluation *evaluation, const Rule *rule, int limit, RowSink sink, void *arg)
{
	Limited limited = {limit, sink, arg};

	rule = screen_rule(evaluation, rule, NULL);
	if (rule == NULL)
		return;

	if (limit == 0)
	{
		refuse_enumeration(evaluation, rule);
		run_once(evaluation->workspace, output_rule_sql(rule), false, sink, arg);
	}
	else if (!search_with_first_row(evaluation, rule, &limited))
		search(evaluation->workspace, rule, &limited);
}

static bool
note_found(TupleTableSlot *row pg_attribute_unused(), void *found)
{
	*(bool *) found = true;
	return false;
}

bool
evaluate_has_rows(Evaluation *evaluation, const Predicate *clashes)
{
	bool found = false;

	evaluation->skips_unread = true;

	foreach_ptr (Rule, rule, clashes->rules)
		if (!found)
			evaluate_rule(evaluation, rule, 1, note_found, &found);
	return found;
}
