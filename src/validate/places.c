/* Validation of places: those that no instance can reach, and those that the model lacks. */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "executor/spi.h"
#include "utils/array.h"
#include "utils/builtins.h"

#include "catalog/table.h"
#include "common/compat.h"
#include "validate/validate.h"

#define MAX_PLACES_NAMED 10

static bool *
reachable_places(const Net *net)
{
	int count = list_length(net->places);
	bool *reached = palloc0(count * sizeof(bool));
	List **successors = palloc0(count * sizeof(List *));
	List *pending = NIL;

	foreach_ptr (Transition, transition, net->transitions)
		successors[transition->from] = lappend_int(successors[transition->from], transition->to);
	foreach_ptr (Process, process, net->processes)
		pending = lappend_int(pending, process->start);
	for (int i = 0; i < list_length(pending); i++)
	{
		int place = list_nth_int(pending, i);

		if (!reached[place])
			pending = list_concat(pending, successors[place]);
		reached[place] = true;
	}
	return reached;
}

static void
report_unreachable(Findings *findings, const Transition *transition, int place)
{
	const Process *process = transition->process;

	finding_add(findings, process->name, transition->name, SEVERITY_WARNING,
	            psprintf("place \"%s\" is unreachable from the start place \"%s\"",
	                     (char *) list_nth(process->net->places, place), process->start_place));
}

void
validate_reachability(Findings *findings, const Net *net)
{
	bool *reached = reachable_places(net);

	foreach_ptr (Transition, transition, net->transitions)
	{
		if (!reached[transition->from])
			report_unreachable(findings, transition, transition->from);
		if (!reached[transition->to])
			report_unreachable(findings, transition, transition->to);
	}
}

/* Runs as the caller, so privileges and row security apply. */
static void
run_select(const char *sql, Datum places)
{
	Oid type = TEXTARRAYOID;

	if (SPI_execute_with_args(sql, 1, &type, &places, NULL, true, 0) != SPI_OK_SELECT)
		elog(ERROR, "could not execute: %s", sql);
}

static char *
result_text(uint64 row, int column)
{
	return SPI_getvalue(SPI_tuptable->vals[row], SPI_tuptable->tupdesc, column);
}

static char *
column_as_text(const Net *net, AttrNumber column)
{
	return psprintf("%s::pg_catalog.text COLLATE pg_catalog.\"C\"",
	                quote_identifier(NameStr(TupleDescAttr(net->desc, column - 1)->attname)));
}

static Datum
place_array(const Net *net)
{
	ArrayBuildState *array = initArrayResult(TEXTOID, CurrentMemoryContext, false);

	foreach_ptr (char, place, net->places)
		accumArrayResult(array, CStringGetTextDatum(place), false, TEXTOID, CurrentMemoryContext);
	return makeArrayResult(array, CurrentMemoryContext);
}

static char *
describe_unknown_place(uint64 row)
{
	char *place = result_text(row, 1);
	char *count = result_text(row, 2);
	const char *subject = strcmp(count, "1") == 0 ? "instance is" : "instances are";

	if (row == MAX_PLACES_NAMED)
		return pstrdup("instances are at yet more places that the model does not know");
	if (place == NULL)
		return psprintf("%s %s at a NULL place, which counts as finished", count, subject);
	return psprintf("%s %s at place \"%s\", which the model does not know and counts as finished",
	                count, subject, place);
}

void
validate_instances(Findings *findings, const Net *net)
{
	const char *process = ((Process *) linitial(net->processes))->name;
	const char *relation = relation_sql_name(net->relid);
	const char *place = column_as_text(net, net->place_column);
	Datum places = place_array(net);
	MemoryContext outer = CurrentMemoryContext;

	SPI_connect();
	run_select(psprintf("SELECT %s, pg_catalog.count(*) FROM %s"
	                    " WHERE (%s OPERATOR(pg_catalog.=) ANY ($1)) IS NOT TRUE"
	                    " GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT %d",
	                    place, relation, place, MAX_PLACES_NAMED + 1),
	           places);
	MemoryContextSwitchTo(outer);
	for (uint64 row = 0; row < SPI_processed; row++)
		finding_add(findings, process, NULL, SEVERITY_WARNING, describe_unknown_place(row));

	run_select(psprintf("SELECT FROM %s HAVING pg_catalog.count(*) OPERATOR(pg_catalog.<>)"
	                    " pg_catalog.count(DISTINCT %s)",
	                    relation, column_as_text(net, net->id_column)),
	           places);
	MemoryContextSwitchTo(outer);
	if (SPI_processed > 0)
		finding_add(findings, process, NULL, SEVERITY_WARNING,
		            "some instances have a NULL or repeated id, so no witness can name them");
	SPI_finish();
}
