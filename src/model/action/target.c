/* What a table must offer before the model can write to it. */
#include "postgres.h"

#include "catalog/pg_inherits.h"
#include "utils/lsyscache.h"

#include "common/compat.h"
#include "model/action/target.h"
#include "model/load.h"

/* The id columns of the processes whose instances are the table's rows. */
static List *
id_columns(Oid relid)
{
	List *columns = NIL;

	foreach_ptr (ProcessRow, process, stored_processes())
		if (process_row_instances(process) == relid && get_attnum(relid, process->id_column) > 0)
			columns = list_append_unique_int(columns, get_attnum(relid, process->id_column));
	return columns;
}

List *
target_key(const Table *table)
{
	List *key = table_row_key(table);

	return key != NIL ? key : list_truncate(id_columns(table->relid), 1);
}

List *
identifying_columns(const Table *table)
{
	return list_concat_unique_int(table_row_key(table), id_columns(table->relid));
}

static void
report_no_key(const Table *table)
{
	bool is_parent = !table->partitioned && find_inheritance_children(table->relid, NoLock) != NIL;

	ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
	        errmsg("table %s has no key, so the model cannot update or delete its rows",
	               relation_label(table->relid)),
	        is_parent ? errhint("A key does not cover the tables that inherit from it. Name those "
	                            "tables instead.")
	                  : errhint("Add a primary key, or a unique key on NOT NULL columns."));
}

List *
require_key(const Table *table, List *set_columns)
{
	List *key = target_key(table);

	if (key == NIL)
		report_no_key(table);
	foreach_int (column, set_columns ? identifying_columns(table) : NIL)
		if (list_member_int(set_columns, column))
			ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			        errmsg("the model cannot update column \"%s\", which identifies the rows of %s",
			               get_attname(table->relid, column, false), relation_label(table->relid)),
			        errhint("Describe a change of key as a DELETE and an INSERT."));
	return key;
}
