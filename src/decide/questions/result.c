/* Today's result, kept so that rules can read it. */
#include "postgres.h"

#include "catalog/pg_type.h"

#include "datalog/formula.h"
#include "decide/effort.h"
#include "decide/questions/rows.h"
#include "decide/rerun.h"
#include "delta/range.h"

typedef struct Keeping
{
	TodaysResult *result;
	Datum *values;
	bool *nulls;
} Keeping;

static bool
keep_row(TupleTableSlot *row, void *arg)
{
	Keeping *keeping = arg;
	TodaysResult *result = keeping->result;

	keeping->values[0] = Int64GetDatum(result->count++);
	for (int i = 0; i < result->desc->natts; i++)
	{
		keeping->values[i + 1] = row->tts_values[i];
		keeping->nulls[i + 1] = row->tts_isnull[i];
		result->has_null[i] |= row->tts_isnull[i];
	}
	rowset_add(result->rows, keeping->values, keeping->nulls);
	return true;
}

static TodaysResult *
keep_result(Check *check, Rerun *rerun)
{
	TodaysResult *result = palloc0(sizeof(TodaysResult));

	result->desc = ExecCleanTypeFromTL(check->query->targetList);

	int width = result->desc->natts + 1;
	TupleDesc numbered = CreateTemplateTupleDesc(width);
	Keeping keeping = {result, palloc(sizeof(Datum) * width), palloc0(sizeof(bool) * width)};

	TupleDescInitEntry(numbered, 1, "number", INT8OID, -1, 0);
	for (int i = 1; i < width; i++)
	{
		Form_pg_attribute column = TupleDescAttr(result->desc, i - 1);

		TupleDescInitEntry(numbered, (AttrNumber) (i + 1), psprintf("c%d", i), column->atttypid,
		                   column->atttypmod, 0);
		TupleDescInitEntryCollation(numbered, (AttrNumber) (i + 1), column->attcollation);
	}
	result->has_null = palloc0(sizeof(bool) * width);
	result->rows = rowset_create(check->workspace, "result", numbered);
	TimestampTz began = GetCurrentTimestamp();

	if (rerun != NULL)
		rerun_today(rerun, keep_row, &keeping);
	else
		statement_run(statement_plan(check->workspace, check->query, true), NULL, keep_row,
		              &keeping);
	effort_note_report(check, began, 1);
	return result;
}

TodaysResult *
result_today(Check *check)
{
	return keep_result(check, NULL);
}

TodaysResult *
result_today_by_groups(Check *check)
{
	Rerun *rerun = rerun_of(check);

	return keep_result(check, rerun && rerun_is_exact(rerun) ? rerun : NULL);
}

Atom *
result_atom(const TodaysResult *result, const RowSet *rows)
{
	Predicate *predicate = predicate_make(PREDICATE_STORED, "result", rows->desc->natts);

	predicate->from_item = rows->name;
	for (int i = 0; i < predicate->arity; i++)
	{
		Form_pg_attribute column = TupleDescAttr(rows->desc, i);

		predicate->columns[i] =
			(Column){NameStr(column->attname), column->atttypid, column->atttypmod,
		             column->attcollation, i == 0 || !result->has_null[i - 1]};
	}
	return atom_make(predicate, VERSION_NOW);
}

Formula *
result_matches(List *row, List *terms, const Bitmapset *positions)
{
	List *parts = NIL;

	foreach_member (i, positions)
		parts = lappend(parts, formula_and(range_allows_value(list_nth(terms, i), list_nth(row, i)),
		                                   formula_same(list_nth(row, i), list_nth(terms, i))));
	return formula_all(parts);
}
