/* From an analysed statement to its Writes, and from an INSERT to a SELECT of its rows. */
#include "postgres.h"

#include "access/table.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "parser/parsetree.h"
#include "rewrite/rewriteManip.h"
#include "utils/rel.h"

#include "common/compat.h"
#include "effects/builtins.h"
#include "model/action/analyze.h"
#include "model/action/feasible.h"
#include "model/action/update.h"
#include "model/action/writes.h"

RangeTblEntry *
insert_feed(const Query *insert)
{
	return insert->jointree->fromlist != NIL ? lsecond(insert->rtable) : NULL;
}

/* Whether the column gets this value, and not its default. PostgreSQL decides when rewriting. */
static bool
takes_value(const ActionSource *source, const Query *insert, Form_pg_attribute column, Node *value)
{
	if (IsA(value, SetToDefault) ||
	    (column->attidentity && insert->override == OVERRIDING_USER_VALUE))
		return false;
	if (column->attgenerated || (column->attidentity == ATTRIBUTE_IDENTITY_ALWAYS &&
	                             insert->override != OVERRIDING_SYSTEM_VALUE))
		refuse(source, exprLocation(value), ERRCODE_GENERATED_ALWAYS,
		       column->attgenerated ? "Leave the column out, or write DEFAULT."
		                            : "Leave the column out, or use OVERRIDING SYSTEM VALUE.",
		       "a write cannot set column \"%s\", which is always generated",
		       NameStr(column->attname));
	return true;
}

/* A Write that selects these values, one for each column that the INSERT lists, from nothing. */
static Write *
make_write(const ActionSource *source, const Query *insert, List *values)
{
	Write *write = palloc0(sizeof(Write));
	Relation target = table_open(rt_fetch(insert->resultRelation, insert->rtable)->relid, NoLock);
	List *outputs = NIL;

	foreach_node (TargetEntry, entry, insert->targetList)
	{
		Node *value = list_nth(values, foreach_current_index(entry));

		if (!takes_value(source, insert, TupleDescAttr(RelationGetDescr(target), entry->resno - 1),
		                 value))
			continue;
		write->columns = lappend_int(write->columns, entry->resno);
		outputs = lappend(outputs, makeTargetEntry(copyObjectImpl(value), list_length(outputs) + 1,
		                                           entry->resname, false));
	}
	write->command = CMD_INSERT;
	write->target = RelationGetRelid(target);
	write->source = make_select(outputs);
	write->source->cteList = copyObjectImpl(insert->cteList);
	write->source->hasRecursive = insert->hasRecursive;
	table_close(target, NoLock);
	return write;
}

static bool
uses_default(List *rows)
{
	foreach_ptr (List, row, rows)
		foreach_ptr (Node, value, row)
			if (IsA(value, SetToDefault))
				return true;
	return false;
}

static bool
is_user_defined(Oid function, void *context pg_attribute_unused())
{
	return !is_builtin(function);
}

static bool
may_read_tables(Node *node, void *context)
{
	if (node == NULL)
		return false;
	return IsA(node, SubLink) || check_functions_in_node(node, is_user_defined, NULL) ||
	       expression_tree_walker(node, may_read_tables, context);
}

/* Rows of one statement do not see each other, but a Write sees the ones before it. */
static List *
write_per_row(const ActionSource *source, const Query *insert, List *rows)
{
	List *writes = NIL;

	foreach_ptr (List, row, rows)
	{
		CHECK_FOR_INTERRUPTS();
		if (writes != NIL && may_read_tables((Node *) row, NULL))
			refuse(
				source, exprLocation((Node *) row), ERRCODE_FEATURE_NOT_SUPPORTED,
				"Write one INSERT for each row, or leave out the columns that take their defaults.",
				"a VALUES list with DEFAULT cannot have a subquery or user-defined function after its first row");
		writes = lappend(writes, make_write(source, insert, row));
	}
	return writes;
}

static List *
insert_writes(const ActionSource *source, Query *insert)
{
	RangeTblEntry *feed = insert_feed(insert);
	List *values = NIL;

	if (feed != NULL && uses_default(feed->values_lists))
		return write_per_row(source, insert, feed->values_lists);
	foreach_node (TargetEntry, entry, insert->targetList)
		values = lappend(values, entry->expr);

	Write *write = make_write(source, insert, values);

	if (feed != NULL)
	{
		/* The feed moves up into the target's slot, as an ordinary item of FROM. */
		feed = copyObjectImpl(feed);
		feed->inFromCl = true;
		feed->alias = makeAlias("source", NIL);
		feed->eref->aliasname = feed->alias->aliasname;
		write->source->rtable = list_make1(feed);
		write->source->jointree = copyObjectImpl(insert->jointree);
		write->source->hasSubLinks = insert->hasSubLinks;
		ChangeVarNodes((Node *) write->source, 2, 1, 0);
	}
	return list_make1(write);
}

static List *
make_writes(const ActionSource *source, Query *statement)
{
	if (statement->commandType != CMD_INSERT)
	{
		Write *write = update_write(source, statement);

		return write ? list_make1(write) : NIL;
	}

	List *writes = insert_writes(source, statement);

	foreach_ptr (Write, write, statement->onConflict ? writes : NIL)
		add_conflict_update(source, statement, write);
	return writes;
}

List *
statement_writes(const ActionSource *source, Query *statement)
{
	List *writes = make_writes(source, statement);

	foreach_ptr (Write, write, writes)
		for (const Write *part = write; part != NULL; part = part->on_conflict)
			require_feasible(part);
	return writes;
}
