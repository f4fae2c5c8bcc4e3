/* What a picture of a process shows, whatever its format. */
#include "postgres.h"

#include "executor/spi.h"
#include "miscadmin.h"
#include "utils/builtins.h"

#include "catalog/table.h"
#include "common/compat.h"
#include "common/subtransaction.h"
#include "diagram/diagram.h"
#include "model/load.h"

static DiagramPlace *
place_named(Diagram *diagram, const char *name)
{
	DiagramPlace *place = textmap_get(diagram->places_by_name, name);

	if (place)
		return place;
	place = palloc0(sizeof(DiagramPlace));
	place->name = name;
	place->number = list_length(diagram->places);
	textmap_put(diagram->places_by_name, name, place);
	diagram->places = lappend(diagram->places, place);
	return place;
}

static void
add_arrow(Diagram *diagram, const TransitionRow *transition)
{
	DiagramArrow *arrow = palloc0(sizeof(DiagramArrow));

	arrow->name = transition->name;
	arrow->from = place_named(diagram, transition->from_place);
	arrow->to = place_named(diagram, transition->to_place);
	arrow->from->has_exit = true;
	textmap_put(diagram->arrows_by_name, arrow->name, arrow);
	diagram->arrows = lappend(diagram->arrows, arrow);
}

Diagram *
diagram_make(const char *process)
{
	Diagram *diagram = palloc0(sizeof(Diagram));

	foreach_ptr (ProcessRow, row, stored_processes())
		if (strcmp(row->name, process) == 0)
			diagram->process = row;
	if (diagram->process == NULL)
		report_unknown_process(process);

	diagram->places_by_name = textmap_make();
	diagram->arrows_by_name = textmap_make();
	place_named(diagram, diagram->process->start_place);
	foreach_ptr (TransitionRow, row, stored_transitions())
		if (strcmp(row->process, process) == 0)
			add_arrow(diagram, row);
	return diagram;
}

typedef struct Census
{
	Diagram *diagram;
	const char *sql;
} Census;

static void
read_counts(void *arg)
{
	Diagram *diagram = ((Census *) arg)->diagram;
	const char *sql = ((Census *) arg)->sql;

	SPI_connect();
	if (SPI_execute(sql, true, 0) != SPI_OK_SELECT)
		elog(ERROR, "could not execute: %s", sql);
	for (uint64 i = 0; i < SPI_processed; i++)
	{
		const char *name = SPI_getvalue(SPI_tuptable->vals[i], SPI_tuptable->tupdesc, 1);
		DiagramPlace *place = name ? textmap_get(diagram->places_by_name, name) : NULL;
		bool isnull;

		CHECK_FOR_INTERRUPTS();
		if (place)
			place->instances = DatumGetInt64(
				SPI_getbinval(SPI_tuptable->vals[i], SPI_tuptable->tupdesc, 2, &isnull));
	}
	SPI_finish();
}

/* Only running the query tells whether it is allowed: a view may need privileges at any depth. */
void
diagram_count_instances(Diagram *diagram)
{
	/* Loading the process checks that its relation and columns are still there. */
	const Net *net = model_add_process(palloc0(sizeof(Model)), diagram->process)->net;
	const char *sql =
		psprintf("SELECT i.%s::pg_catalog.text COLLATE pg_catalog.\"C\", pg_catalog.count(*)"
	             " FROM %s i GROUP BY 1",
	             quote_identifier(diagram->process->place_column), relation_sql_name(net->relid));
	ErrorData *error = try_in_subtransaction(read_counts, &(Census){diagram, sql});

	if (error != NULL && error->sqlerrcode != ERRCODE_INSUFFICIENT_PRIVILEGE)
		ReThrowError(error);
}

void
diagram_highlight(Diagram *diagram, const char *transition)
{
	if (transition == NULL)
	{
		diagram->entry_highlighted = true;
		((DiagramPlace *) linitial(diagram->places))->highlighted = true;
		return;
	}

	DiagramArrow *arrow = textmap_get(diagram->arrows_by_name, transition);

	if (arrow == NULL)
		elog(ERROR, "the witness takes the unknown transition \"%s\"", transition);
	arrow->highlighted = arrow->from->highlighted = arrow->to->highlighted = true;
}

char *
diagram_place_label(const DiagramPlace *place)
{
	if (place->instances == 0)
		return pstrdup(place->name);
	return psprintf("%s\n" INT64_FORMAT " instance%s", place->name, place->instances,
	                place->instances == 1 ? "" : "s");
}
