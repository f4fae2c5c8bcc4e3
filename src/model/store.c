/* The rows of the catalog tables, read with no privilege on the active snapshot. */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/table.h"
#include "access/tableam.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "catalog/extension.h"
#include "catalog/transactions.h"
#include "model/model.h"
#include "model/store.h"

/* The owner can alter a catalog table, so its columns are checked before a row is taken apart. */
typedef struct CatalogTable
{
	const char *name;
	int column_count;
	const Oid *types;
	void *(*unpack)(TupleTableSlot *row);
	list_sort_comparator order;
} CatalogTable;

Oid
catalog_schema(void)
{
	Oid schema = extension_schema();

	if (!OidIsValid(schema))
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_OBJECT),
		        errmsg("extension \"mdbp\" is not installed in this database"));
	return schema;
}

static void
report_damage(const char *table)
{
	ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
	        errmsg("catalog table \"%s\" is not as the extension created it", table),
	        errhint("Undo the change to its name, columns or constraints."));
}

static Datum
required(TupleTableSlot *row, int column)
{
	if (row->tts_isnull[column])
		report_damage(get_rel_name(row->tts_tableOid));
	return row->tts_values[column];
}

static char *
required_text(TupleTableSlot *row, int column)
{
	return TextDatumGetCString(required(row, column));
}

static char *
optional_text(TupleTableSlot *row, int column)
{
	return row->tts_isnull[column] ? NULL : required_text(row, column);
}

static List *
required_texts(TupleTableSlot *row, int column)
{
	Datum *elements;
	int count;
	List *texts = NIL;

	deconstruct_array(DatumGetArrayTypeP(required(row, column)), TEXTOID, -1, false, TYPALIGN_INT,
	                  &elements, NULL, &count);
	for (int i = 0; i < count; i++)
		texts = lappend(texts, TextDatumGetCString(elements[i]));
	return texts;
}

static void *
unpack_process(TupleTableSlot *row)
{
	ProcessRow *process = palloc(sizeof(ProcessRow));

	*process = (ProcessRow){.name = required_text(row, 0),
	                        .instances = required_text(row, 1),
	                        .start_place = required_text(row, 2),
	                        .closed = DatumGetBool(required(row, 3)),
	                        .id_column = required_text(row, 4),
	                        .place_column = required_text(row, 5),
	                        .time_column = optional_text(row, 6)};

	/* Version 1.0 has no such column, and its owner may have added others before it. */
	AttrNumber zone = get_attnum(row->tts_tableOid, "time_zone");

	if (zone > 0 && get_atttype(row->tts_tableOid, zone) == TEXTOID)
		process->time_zone = optional_text(row, zone - 1);
	else if (!extension_is_version_1_0())
		report_damage("mdbp_process");
	return process;
}

static void *
unpack_transition(TupleTableSlot *row)
{
	TransitionRow *transition = palloc(sizeof(TransitionRow));

	*transition = (TransitionRow){.process = required_text(row, 0),
	                              .name = required_text(row, 1),
	                              .from_place = required_text(row, 2),
	                              .to_place = required_text(row, 3),
	                              .condition = optional_text(row, 4),
	                              .write = optional_text(row, 5),
	                              .ordinal = DatumGetInt32(required(row, 6)),
	                              .signature = required_texts(row, 7)};
	return transition;
}

const char *
command_name(CmdType command)
{
	return command == CMD_INSERT ? "INSERT" : command == CMD_UPDATE ? "UPDATE" : "DELETE";
}

CmdType
command_named(const char *name)
{
	static const CmdType commands[] = {CMD_INSERT, CMD_UPDATE, CMD_DELETE};

	for (size_t i = 0; i < lengthof(commands); i++)
		if (pg_strcasecmp(name, command_name(commands[i])) == 0)
			return commands[i];
	return CMD_UNKNOWN;
}

static void *
unpack_change(TupleTableSlot *row)
{
	ChangeRow *change = palloc(sizeof(ChangeRow));

	*change = (ChangeRow){.name = required_text(row, 0),
	                      .relation = required_text(row, 1),
	                      .command = command_named(required_text(row, 2)),
	                      .condition = optional_text(row, 3),
	                      .lists_columns = !row->tts_isnull[4],
	                      .columns = row->tts_isnull[4] ? NIL : required_texts(row, 4),
	                      .signature = required_texts(row, 5)};
	if (change->command == CMD_UNKNOWN)
		report_damage("mdbp_change");
	return change;
}

static int
change_order(const ListCell *a, const ListCell *b)
{
	return strcmp(((ChangeRow *) lfirst(a))->name, ((ChangeRow *) lfirst(b))->name);
}

static int
process_order(const ListCell *a, const ListCell *b)
{
	return strcmp(((ProcessRow *) lfirst(a))->name, ((ProcessRow *) lfirst(b))->name);
}

static int
transition_order(const ListCell *a, const ListCell *b)
{
	const TransitionRow *left = lfirst(a);
	const TransitionRow *right = lfirst(b);
	int by_process = strcmp(left->process, right->process);

	if (by_process != 0)
		return by_process;
	return (left->ordinal > right->ordinal) - (left->ordinal < right->ordinal);
}

static Relation
open_checked(const CatalogTable *table)
{
	Oid relid = get_relname_relid(table->name, catalog_schema());

	if (get_rel_relkind(relid) != RELKIND_RELATION)
		report_damage(table->name);

	Relation relation = table_open(relid, AccessShareLock);
	TupleDesc desc = RelationGetDescr(relation);

	require_rows_visible(relid);
	for (int i = 0; i < table->column_count; i++)
		if (i >= desc->natts || TupleDescAttr(desc, i)->atttypid != table->types[i])
			report_damage(table->name);
	return relation;
}

static List *
read_rows(const CatalogTable *table)
{
	Relation relation = open_checked(table);
	TupleTableSlot *row = table_slot_create(relation, NULL);
	TableScanDesc scan = table_beginscan(relation, GetActiveSnapshot(), 0, NULL);
	List *rows = NIL;

	while (table_scan_getnextslot(scan, ForwardScanDirection, row))
	{
		CHECK_FOR_INTERRUPTS();
		slot_getallattrs(row);
		rows = lappend(rows, table->unpack(row));
	}
	table_endscan(scan);
	ExecDropSingleTupleTableSlot(row);
	table_close(relation, NoLock);
	list_sort(rows, table->order);
	return rows;
}

List *
stored_processes(void)
{
	static const Oid types[] = {TEXTOID, TEXTOID, TEXTOID, BOOLOID, TEXTOID, TEXTOID, TEXTOID};

	return read_rows(
		&(CatalogTable){"mdbp_process", lengthof(types), types, unpack_process, process_order});
}

List *
stored_transitions(void)
{
	static const Oid types[] = {TEXTOID, TEXTOID, TEXTOID, TEXTOID,
	                            TEXTOID, TEXTOID, INT4OID, TEXTARRAYOID};

	return read_rows(&(CatalogTable){"mdbp_transition", lengthof(types), types, unpack_transition,
	                                 transition_order});
}

List *
stored_changes(void)
{
	static const Oid types[] = {TEXTOID, TEXTOID, TEXTOID, TEXTOID, TEXTARRAYOID, TEXTARRAYOID};

	if (extension_is_version_1_0())
		return NIL;
	return read_rows(
		&(CatalogTable){"mdbp_change", lengthof(types), types, unpack_change, change_order});
}

void
report_unknown_process(const char *process)
{
	ereport(ERROR, errcode(ERRCODE_UNDEFINED_OBJECT),
	        errmsg("process \"%s\" does not exist", process),
	        errhint("The table mdbp_process lists the processes; mdbp_create_process adds one."));
}
