/*
 * Keeping a process that no longer fits its instances from failing the checks it cannot affect.
 *
 * It is left out of the model, and change rules stand in for everything that it could write. A
 * check analyses only the rules that can affect its query, and analysing one of these fails.
 */
#include "postgres.h"

#include "access/relation.h"
#include "catalog/pg_class.h"
#include "catalog/pg_enum.h"
#include "utils/builtins.h"
#include "utils/catcache.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "catalog/parse.h"
#include "common/compat.h"
#include "common/subtransaction.h"
#include "effects/dependencies.h"
#include "model/action/outline.h"
#include "model/change_rule.h"
#include "model/faults.h"
#include "model/load.h"

static List *
enum_labels(Oid type)
{
	CatCList *rows = SearchSysCacheList1(ENUMTYPOIDNAME, ObjectIdGetDatum(type));
	List *labels = NIL;

	for (int i = 0; i < rows->n_members; i++)
	{
		Form_pg_enum row = (Form_pg_enum) GETSTRUCT(&rows->members[i]->tuple);

		labels = lappend(labels, makeString(pstrdup(NameStr(row->enumlabel))));
	}
	ReleaseSysCacheList(rows);
	return labels;
}

static List *
places_used(const Process *process, List *transition_rows)
{
	List *places = process->closed ? NIL : list_make1(makeString(process->start_place));

	foreach_ptr (TransitionRow, row, transition_rows)
		if (strcmp(row->process, process->name) == 0)
			places =
				lappend(lappend(places, makeString(row->from_place)), makeString(row->to_place));
	return places;
}

/* While every label is a place of the process, no instance can be at a place under another name. */
void
require_known_labels(const Process *process, List *transition_rows)
{
	const Net *net = process->net;
	Oid type = getBaseType(TupleDescAttr(net->desc, net->place_column - 1)->atttypid);

	if (!type_is_enum(type))
		return;

	List *labels = enum_labels(type);
	List *places = places_used(process, transition_rows);
	List *unknown = list_difference(places, labels);

	if (unknown != NIL && list_difference(labels, places) != NIL)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_OBJECT),
		        errmsg("place \"%s\" of process \"%s\" is not a value of type %s",
		               strVal(linitial(unknown)), process->name, format_type_be(type)),
		        errhint("Define the process again with the values that the type has now."));
}

typedef struct TrialLoad
{
	const ProcessRow *row;
	List *transition_rows;
} TrialLoad;

static void
load_alone(void *arg)
{
	const TrialLoad *trial = arg;

	require_known_labels(model_add_process(&(Model){0}, trial->row), trial->transition_rows);
}

ErrorData *
process_fault(const ProcessRow *row, List *transition_rows)
{
	ErrorData *error = try_in_subtransaction(load_alone, &(TrialLoad){row, transition_rows});

	if (error != NULL && error->sqlerrcode != ERRCODE_UNDEFINED_COLUMN &&
	    error->sqlerrcode != ERRCODE_DATATYPE_MISMATCH &&
	    error->sqlerrcode != ERRCODE_UNDEFINED_OBJECT)
		ReThrowError(error);
	return error;
}

/* The tables that a start or a move may write; NIL if they cannot be told. */
static List *
tables_of_instances(Oid relid)
{
	List *tables = NIL;

	if (get_rel_relkind(relid) == RELKIND_MATVIEW)
		return NIL;
	if (get_rel_relkind(relid) != RELKIND_VIEW)
		return list_make1_oid(relid);

	Relation view = relation_open(relid, AccessShareLock);
	Dependencies *uses = dependencies_of((Node *) view_definition(RelationGetRelid(view)), NIL);
	bool is_opaque =
		uses->blind_spot != NULL || view->trigdesc != NULL || view->rd_rules->numLocks > 1;

	relation_close(view, NoLock);
	foreach_ptr (TableRead, read, is_opaque ? NIL : uses->reads)
		tables = list_append_unique_oid(tables, read->relid);
	return tables;
}

List *
stand_in_rules(const ProcessRow *row, List *transition_rows, ErrorData *fault)
{
	List *outlines = NIL;
	List *rules = NIL;

	foreach_oid (table, tables_of_instances(process_row_instances(row)))
	{
		outlines = lappend(outlines, outline_make(CMD_INSERT, table, all_columns(table)));
		outlines = lappend(outlines, outline_make(CMD_UPDATE, table, all_columns(table)));
	}
	if (outlines == NIL)
		ReThrowError(fault);
	foreach_ptr (TransitionRow, transition, transition_rows)
		if (transition->write != NULL && strcmp(transition->process, row->name) == 0)
			outlines = list_concat(
				outlines, stored_write_outlines(transition->write, transition->name, false));
	foreach_ptr (Write, outline, outlines)
	{
		ChangeRow *change = palloc(sizeof(ChangeRow));

		*change = (ChangeRow){.name = row->name, .command = outline->command};

		Transition *rule = change_rule_make(change, outline);

		rule->fault = fault;
		rules = lappend(rules, rule);
	}
	return rules;
}
