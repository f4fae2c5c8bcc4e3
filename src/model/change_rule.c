/* From a row of mdbp_change to a process of one transition; see model.h. */
#include "postgres.h"

#include "access/relation.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "common/compat.h"
#include "model/action/feasible.h"
#include "model/action/outline.h"
#include "model/action/target.h"
#include "model/change_rule.h"
#include "model/load.h"

static TupleDesc
columns_twice(TupleDesc table)
{
	TupleDesc desc = CreateTemplateTupleDesc(2 * table->natts);

	for (int i = 0; i < desc->natts; i++)
	{
		int column = i % table->natts;

		TupleDescCopyEntry(desc, i + 1, table, column + 1);
		TupleDescAttr(desc, i)->attnotnull = TupleDescAttr(table, column)->attnotnull;
#if PG_VERSION_NUM >= 180000
		TupleDescCompactAttr(desc, i)->attnullability =
			TupleDescCompactAttr(table, column)->attnullability;
#endif
	}
	return desc;
}

Transition *
change_rule_make(const ChangeRow *row, Write *outline)
{
	Net *net = palloc(sizeof(Net));
	Process *process = palloc(sizeof(Process));
	Transition *rule = palloc(sizeof(Transition));

	*rule = (Transition){.process = process,
	                     .name = row->name,
	                     .from = 0,
	                     .to = 1,
	                     .condition_text = row->condition,
	                     .targets = list_make1_oid(outline->target),
	                     .outlines = list_make1(outline),
	                     .signature = row->signature};
	*process = (Process){
		.name = row->name, .net = net, .start_place = "before", .transitions = list_make1(rule)};
	*net = (Net){.relid = outline->target,
	             .desc = columns_twice(relation_columns(outline->target)),
	             .change = row,
	             .processes = list_make1(process),
	             .transitions = list_make1(rule),
	             .places = list_make2("before", "after"),
	             .place_numbers = textmap_make()};
	foreach_ptr (char, place, net->places)
		textmap_put(net->place_numbers, place, makeInteger(foreach_current_index(place)));
	return rule;
}

static Oid
lock_table(const ChangeRow *row)
{
	Oid relid = stored_relation(row->relation);
	Relation table = OidIsValid(relid) ? try_relation_open(relid, AccessShareLock) : NULL;

	if (table == NULL)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_TABLE),
		        errmsg("table %s of change rule \"%s\" does not exist", row->relation, row->name),
		        errhint("Restore it, or remove the rule with mdbp_drop_change."));

	char kind = table->rd_rel->relkind;

	if (kind != RELKIND_RELATION && kind != RELKIND_PARTITIONED_TABLE)
		ereport(
			ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
			errmsg("relation %s of change rule \"%s\" is not a table", row->relation, row->name),
			errhint("Give the rule to the table of this database that holds the rows."));
	if (table->rd_rel->relpersistence == RELPERSISTENCE_TEMP)
		ereport(ERROR, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
		        errmsg("table \"%s\" of change rule \"%s\" is temporary",
		               RelationGetRelationName(table), row->name),
		        errhint("The model outlives this session, so it needs a permanent table."));
	relation_close(table, NoLock);
	return relid;
}

/* Those of a rule that lists none. A column that is added later is among them. */
static List *
implied_columns(Oid relid, CmdType command)
{
	TupleDesc desc = relation_columns(relid);
	List *key = command == CMD_UPDATE ? identifying_columns(table_describe(relid)) : NIL;
	List *columns = NIL;

	foreach_int (column, all_columns(relid))
		if (!TupleDescAttr(desc, column - 1)->attgenerated &&
		    TupleDescAttr(desc, column - 1)->attidentity != ATTRIBUTE_IDENTITY_ALWAYS &&
		    !list_member_int(key, column))
			columns = lappend_int(columns, column);
	return columns;
}

/* A column that is missing may have been renamed to any other; change_rule_write will refuse it. */
static List *
rule_columns(Oid relid, const ChangeRow *row)
{
	List *columns = NIL;

	if (row->command == CMD_DELETE)
		return NIL;
	if (!row->lists_columns)
		return implied_columns(relid, row->command);
	foreach_ptr (char, name, row->columns)
	{
		AttrNumber column = get_attnum(relid, name);

		if (column <= 0)
			return all_columns(relid);
		columns = list_append_unique_int(columns, column);
	}
	list_sort(columns, list_int_cmp);
	return columns;
}

Transition *
change_rule_load(const ChangeRow *row)
{
	Oid relid = lock_table(row);

	return change_rule_make(row, outline_make(row->command, relid, rule_columns(relid, row)));
}

static void
check_listed_column(const Table *table, CmdType command, const char *name)
{
	AttrNumber column = get_attnum(table->relid, name);

	if (column <= 0)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_COLUMN),
		        errmsg("table %s has no column \"%s\"", relation_label(table->relid), name),
		        errhint("List columns of the table, without a prefix."));

	Form_pg_attribute attribute = TupleDescAttr(table->desc, column - 1);

	if (attribute->attgenerated ||
	    (command == CMD_UPDATE && attribute->attidentity == ATTRIBUTE_IDENTITY_ALWAYS))
		ereport(
			ERROR, errcode(ERRCODE_GENERATED_ALWAYS),
			errmsg("a change rule cannot set column \"%s\", which is always generated", name),
			errhint("Leave it out: a generated column follows those that it is computed from."));
}

Write *
change_rule_write(const Transition *rule)
{
	const ChangeRow *row = rule->process->net->change;
	const Write *outline = linitial(rule->outlines);
	Write *write = outline_make(outline->command, outline->target, outline->columns);
	const Table *table = table_describe(write->target);

	if (row->command == CMD_DELETE && row->lists_columns)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
		        errmsg("a change rule for DELETE cannot list columns"),
		        errhint("Leave out the argument columns."));
	foreach_ptr (char, name, row->columns)
		check_listed_column(table, row->command, name);
	if (row->command != CMD_INSERT)
		write->key = require_key(table, write->columns);
	if (row->command == CMD_UPDATE && write->columns == NIL)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
		        errmsg("a change rule for UPDATE needs a column to set"),
		        errhint("List columns outside the key. Describe a change of key as a DELETE and an "
		                "INSERT."));
	require_feasible(write);
	return write;
}
