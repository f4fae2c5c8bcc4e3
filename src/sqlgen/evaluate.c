/* Running a prepared program, stratum by stratum. */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"

#include "common/attempt.h"
#include "common/settings.h"
#include "sqlgen/emit.h"
#include "sqlgen/evaluate.h"

typedef struct Filling
{
	Evaluation *evaluation;
	RowSet *rows;
} Filling;

typedef struct Limited
{
	int left;
	RowSink sink;
	void *arg;
} Limited;

void
evaluation_count_fact(Evaluation *evaluation)
{
	if (++evaluation->facts > mdbp_max_facts)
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

static bool
store_row(TupleTableSlot *row, void *arg)
{
	Filling *filling = arg;

	evaluation_count_fact(filling->evaluation);
	rowset_add(filling->rows, row->tts_values, row->tts_isnull);
	return true;
}

static void
evaluate_as_one_query(Evaluation *evaluation, const Stratum *stratum)
{
	Predicate *predicate = linitial(stratum->predicates);
	Filling filling = {evaluation, predicate->rows};
	char *sql = stratum_sql(stratum);

	/* The CTE hides the row set of the same name. */
	if (stratum->recursive)
		sql = psprintf("WITH RECURSIVE %s AS (\n%s) TABLE %s", predicate_heading(predicate), sql,
		               predicate->rows->name);
	statement_run(
		statement_plan(evaluation->workspace, analyze_generated(evaluation->workspace, sql), true),
		NULL, store_row, &filling);
}

static bool prepare_inputs(Evaluation *evaluation, const Rule *rule);

static void
materialize(Evaluation *evaluation, const Stratum *stratum)
{
	foreach_ptr (Predicate, predicate, stratum->predicates)
		predicate->rows = rowset_for(evaluation->workspace, predicate);
	foreach_ptr (Predicate, predicate, stratum->predicates)
		foreach_ptr (Rule, rule, predicate->rules)
			prepare_inputs(evaluation, rule);
	if (stratum_fits_one_query(stratum))
		evaluate_as_one_query(evaluation, stratum);
	else
		evaluate_in_rounds(evaluation, stratum);
}

/* Computes what the rule reads. False if that shows that it has no rows. */
static bool
prepare_inputs(Evaluation *evaluation, const Rule *rule)
{
	bool possible = true;

	check_stack_depth();
	foreach_ptr (Atom, atom, rule_all_atoms(rule))
	{
		Predicate *predicate = atom->predicate;

		if (!predicate_is_materialized(predicate))
			foreach_ptr (Rule, inner, predicate->rules)
				prepare_inputs(evaluation, inner);
		else if (predicate->rows == NULL)
			materialize(evaluation, predicate->stratum);
		if (predicate->rows != NULL && list_member_ptr(rule->atoms, atom))
			possible = possible && rowset_count(predicate->rows) > 0;
	}
	return possible;
}

static bool
pass_some(TupleTableSlot *row, void *arg)
{
	Limited *limited = arg;

	return limited->sink(row, limited->arg) && --limited->left > 0;
}

void
evaluate_rule(Evaluation *evaluation, const Rule *rule, int limit, RowSink sink, void *arg)
{
	Workspace *workspace = evaluation->workspace;
	Limited limited = {limit, sink, arg};

	if (!prepare_inputs(evaluation, rule))
		return;

	char *sql = output_rule_sql(rule);

	if (limit == 0)
		statement_run(statement_plan(workspace, analyze_generated(workspace, sql), true), NULL,
		              sink, arg);
	else
		statement_run(
			statement_plan_search(
				workspace, analyze_generated(workspace, psprintf("%s\nLIMIT %d", sql, limit))),
			NULL, pass_some, &limited);
}

static bool
note_found(TupleTableSlot *row pg_attribute_unused(), void *found)
{
	*(bool *) found = true;
	return false;
}

bool
evaluate_has_rows(Evaluation *evaluation, const Predicate *output)
{
	bool found = false;

	foreach_ptr (Rule, rule, output->rules)
		if (!found)
			evaluate_rule(evaluation, rule, 1, note_found, &found);
	return found;
}
