/*
 * mdbp_create_view. The view that it makes reads:
 *
 *     WITH report AS (the query)
 *     SELECT * FROM mdbp_view_rows(id, search_path) AS marked (the query's columns, stable boolean)
 *
 * PostgreSQL never runs the unused WITH query, but keeps it as it keeps any view: with its
 * dependencies, through renames, and in dumps. mdbp_view_rows finds it there.
 */
#include "postgres.h"

#include "catalog/heap.h"
#include "catalog/namespace.h"
#include "executor/spi.h"
#include "parser/parser.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"
#include "utils/varlena.h"

#include "api/advice.h"
#include "catalog/parse.h"
#include "model/store.h"

#define MARK_COLUMN "stable"

static char *
quoted_view_name(text *name)
{
	RangeVar *view = makeRangeVarFromNameList(textToQualifiedNameList(name));

	if (OidIsValid(get_relname_relid(view->relname, RangeVarGetCreationNamespace(view))))
		ereport(ERROR, errcode(ERRCODE_DUPLICATE_TABLE),
		        errmsg("relation \"%s\" already exists", view->relname),
		        errhint("Drop it first, or choose another name."));
	return quote_qualified_identifier(view->schemaname, view->relname);
}

static void
require_usable_column(TupleDesc desc, int position)
{
	Form_pg_attribute column = TupleDescAttr(desc, position);
	const char *name = NameStr(column->attname);

	if (strcmp(name, MARK_COLUMN) == 0)
		ereport(ERROR, errcode(ERRCODE_DUPLICATE_COLUMN),
		        errmsg("the query has a column named \"%s\"", name),
		        errdetail("The view adds a column of that name."),
		        errhint("Rename the query's column with AS."));
	for (int i = 0; i < position; i++)
		if (strcmp(name, NameStr(TupleDescAttr(desc, i)->attname)) == 0)
			ereport(ERROR, errcode(ERRCODE_DUPLICATE_COLUMN),
			        errmsg("the query has more than one column named \"%s\"", name),
			        errhint("Give each column a name of its own with AS."));
	CheckAttributeType(name, column->atttypid, column->attcollation, NIL, 0);
}

static char *
column_definitions(TupleDesc desc)
{
	StringInfoData list;

	initStringInfo(&list);
	for (int i = 0; i < desc->natts; i++)
	{
		Form_pg_attribute column = TupleDescAttr(desc, i);

		require_usable_column(desc, i);
		appendStringInfo(&list, "%s %s", quote_identifier(NameStr(column->attname)),
		                 format_type_with_typemod(column->atttypid, column->atttypmod));
		if (column->attcollation != get_typcollation(column->atttypid))
			appendStringInfo(&list, " COLLATE %s", generate_collation_name(column->attcollation));
		appendStringInfoString(&list, ", ");
	}
	appendStringInfoString(&list, MARK_COLUMN " boolean");
	return list.data;
}

/* For the bodies of functions that the query calls. Temporary tables come last, to hide nothing. */
static char *
bound_search_path(void)
{
	StringInfoData path;

	initStringInfo(&path);
	foreach_oid (schema, fetch_search_path(false))
		if (!isAnyTempNamespace(schema))
			appendStringInfo(&path, "%s, ", quote_identifier(get_namespace_name(schema)));
	appendStringInfoString(&path, "pg_temp");
	return path.data;
}

static char *
without_semicolons(const char *query)
{
	RawStmt *statement = linitial(raw_parser(query, RAW_PARSE_DEFAULT));
	const char *start = query + statement->stmt_location;

	return statement->stmt_len > 0 ? pnstrdup(start, statement->stmt_len) : pstrdup(start);
}

static char *
new_view_id(void)
{
	return DatumGetCString(DirectFunctionCall1(uuid_out, OidFunctionCall0(F_GEN_RANDOM_UUID)));
}

PG_FUNCTION_INFO_V1(mdbp_create_view);
Datum
mdbp_create_view(PG_FUNCTION_ARGS)
{
	if (PG_ARGISNULL(0) || PG_ARGISNULL(1))
		ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
		        errmsg("%s must not be null", PG_ARGISNULL(0) ? "view_name" : "query"));

	char *name = quoted_view_name(PG_GETARG_TEXT_PP(0));
	char *source = text_to_cstring(PG_GETARG_TEXT_PP(1));
	Query *query = report_parse(source);
	char *columns = column_definitions(ExecCleanTypeFromTL(query->targetList));

	/* Refuse now what every read would refuse. */
	check_end(advice_begin(query));

	/* The query may end in a comment, hence the line break. */
	char *command = psprintf("CREATE VIEW %s AS WITH report AS (%s\n) "
	                         "SELECT * FROM %s.mdbp_view_rows('%s'::pg_catalog.uuid, "
	                         "%s::pg_catalog.text) AS marked (%s)",
	                         name, without_semicolons(source),
	                         quote_identifier(get_namespace_name(catalog_schema())), new_view_id(),
	                         quote_literal_cstr(bound_search_path()), columns);

	SPI_connect();
	if (SPI_execute(command, false, 0) != SPI_OK_UTILITY)
		elog(ERROR, "could not create view %s", name);
	SPI_finish();
	PG_RETURN_VOID();
}
