/* The SQL function that draws a process. */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "executor/spi.h"
#include "fmgr.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "diagram/diagram.h"

static void
highlight_witness(Diagram *diagram, Datum query)
{
	const char *sql = psprintf("SELECT process, transition FROM %s.mdbp_witness($1)",
	                           quote_identifier(get_namespace_name(catalog_schema())));
	Oid type = TEXTOID;

	SPI_connect();
	if (SPI_execute_with_args(sql, 1, &type, &query, NULL, true, 0) != SPI_OK_SELECT)
		elog(ERROR, "could not execute: %s", sql);
	for (uint64 i = 0; i < SPI_processed; i++)
	{
		HeapTuple step = SPI_tuptable->vals[i];
		const char *process = SPI_getvalue(step, SPI_tuptable->tupdesc, 1);

		/* A change belongs to no process. */
		if (process != NULL && strcmp(process, diagram->process->name) == 0)
			diagram_highlight(diagram, SPI_getvalue(step, SPI_tuptable->tupdesc, 2));
	}
	SPI_finish();
}

PG_FUNCTION_INFO_V1(mdbp_diagram);
Datum
mdbp_diagram(PG_FUNCTION_ARGS)
{
	if (PG_ARGISNULL(0) || PG_ARGISNULL(1))
		PG_RETURN_NULL();

	const char *format = text_to_cstring(PG_GETARG_TEXT_PP(1));
	bool is_dot = pg_strcasecmp(format, "dot") == 0;

	if (!is_dot && pg_strcasecmp(format, "mermaid") != 0)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
		        errmsg("unknown diagram format \"%s\"", format),
		        errhint("The formats are \"mermaid\" and \"dot\"."));

	Diagram *diagram = diagram_make(text_to_cstring(PG_GETARG_TEXT_PP(0)));

	diagram_count_instances(diagram);
	if (!PG_ARGISNULL(2))
		highlight_witness(diagram, PG_GETARG_DATUM(2));
	PG_RETURN_TEXT_P(
		cstring_to_text(is_dot ? diagram_to_dot(diagram) : diagram_to_mermaid(diagram)));
}
