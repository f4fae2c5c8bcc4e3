/* What a stored write may change, from its raw parse tree. */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_class.h"
#include "parser/parser.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "catalog/table.h"
#include "common/compat.h"
#include "common/settings.h"
#include "model/action/outline.h"
#include "model/action/syntax.h"

Write *
outline_make(CmdType command, Oid target, List *columns)
{
	Write *outline = palloc(sizeof(Write));

	*outline = (Write){.command = command, .target = target, .columns = columns};
	return outline;
}

List *
all_columns(Oid relid)
{
	TupleDesc desc = relation_columns(relid);
	List *columns = NIL;

	for (int i = 0; i < desc->natts; i++)
		if (!TupleDescAttr(desc, i)->attisdropped)
			columns = lappend_int(columns, i + 1);
	return columns;
}

/* Stored strings are standard ones, and only that setting reaches the grammar. */
static List *
parse_stored_write(ActionSource *source)
{
	if (standard_conforming_strings)
		return syntax_write(source);

	int level = neutral_settings_begin();
	List *statements = syntax_write(source);

	neutral_settings_end(level);
	return statements;
}

static Oid
resolve_target(const ActionSource *source, const RangeVar *name, bool missing_ok)
{
	if (name->schemaname == NULL)
		ereport(ERROR, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
		        errmsg("relation \"%s\" is named without its schema", name->relname),
		        source_position(source, name->location));

	Oid relid = get_relname_relid(name->relname, get_namespace_oid(name->schemaname, true));
	char kind = get_rel_relkind(relid);

	if (kind == RELKIND_RELATION || kind == RELKIND_PARTITIONED_TABLE ||
	    kind == RELKIND_FOREIGN_TABLE)
		return relid;
	if (!missing_ok)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_TABLE),
		        errmsg("table \"%s.%s\" does not exist", name->schemaname, name->relname),
		        source_position(source, name->location));
	return InvalidOid;
}

/*
 * A column that is missing may have been renamed to any other. A check that reads the table then
 * analyses the write and gets the error; other checks are not affected.
 */
static List *
assigned_columns(Oid target, List *assignments)
{
	List *columns = NIL;

	foreach_node (ResTarget, assignment, assignments)
	{
		AttrNumber column = get_attnum(target, assignment->name);

		if (column <= 0)
			return all_columns(target);
		columns = list_append_unique_int(columns, column);
	}
	return columns;
}

List *
stored_write_outlines(const char *write, const char *transition, bool missing_ok)
{
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "mdbp write", ALLOCSET_DEFAULT_SIZES);
	MemoryContext outer = MemoryContextSwitchTo(scratch);
	ActionSource source;
	List *outlines = NIL;

	source_begin(&source, ACTION_WRITE, write, transition, NULL);

	List *statements = parse_stored_write(&source);

	MemoryContextSwitchTo(outer);
	foreach_ptr (Node, statement, statements)
	{
		Oid target = resolve_target(&source, statement_target(statement), missing_ok);
		List *assignments = statement_assignments(statement);

		if (!OidIsValid(target))
			continue;
		if (!IsA(statement, UpdateStmt))
			outlines =
				lappend(outlines, outline_make(IsA(statement, InsertStmt) ? CMD_INSERT : CMD_DELETE,
			                                   target, NIL));
		if (assignments != NIL)
			outlines = lappend(
				outlines, outline_make(CMD_UPDATE, target, assigned_columns(target, assignments)));
	}
	source_end(&source);
	MemoryContextDelete(scratch);
	return outlines;
}
