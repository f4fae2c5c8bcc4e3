/* From catalog rows to the model in memory. Names are resolved without any privilege. */
#include "postgres.h"

#include "access/relation.h"
#include "catalog/namespace.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/value.h"
#include "parser/parse_relation.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/varlena.h"

#include "common/compat.h"
#include "model/action/stored.h"
#include "model/change_rule.h"
#include "model/faults.h"
#include "model/load.h"

Oid
stored_relation(const char *name)
{
	List *names;

	if (!SplitIdentifierString(pstrdup(name), '.', &names) || list_length(names) != 2)
		return InvalidOid;
	return get_relname_relid(lsecond(names), get_namespace_oid(linitial(names), true));
}

Oid
process_row_instances(const ProcessRow *row)
{
	return stored_relation(row->instances);
}

static Relation
open_instances(const ProcessRow *row)
{
	Oid relid = process_row_instances(row);
	Relation relation = OidIsValid(relid) ? try_relation_open(relid, AccessShareLock) : NULL;

	if (relation == NULL)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_TABLE),
		        errmsg("instances relation %s of process \"%s\" does not exist", row->instances,
		               row->name),
		        errhint("Restore it, or drop the process and define it again."));

	char kind = relation->rd_rel->relkind;

	if (kind != RELKIND_RELATION && kind != RELKIND_PARTITIONED_TABLE && kind != RELKIND_VIEW &&
	    kind != RELKIND_MATVIEW && kind != RELKIND_FOREIGN_TABLE)
		ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
		        errmsg("instances relation %s of process \"%s\" is not a table or view",
		               row->instances, row->name));
	if (relation->rd_rel->relpersistence == RELPERSISTENCE_TEMP)
		ereport(ERROR, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
		        errmsg("instances relation \"%s\" of process \"%s\" is temporary",
		               RelationGetRelationName(relation), row->name),
		        errhint("The model outlives this session, so it needs a permanent table or view."));
	return relation;
}

static AttrNumber
find_column(Relation instances, const ProcessRow *row, const char *name, const char *argument)
{
	int column = attnameAttNum(instances, name, false);

	if (column == InvalidAttrNumber)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_COLUMN),
		        errmsg("instances relation %s of process \"%s\" has no column \"%s\"",
		               row->instances, row->name, name),
		        errhint("Name the column in the argument %s of mdbp_create_process.", argument));
	return column;
}

static AttrNumber
find_time_column(Relation instances, const ProcessRow *row)
{
	if (row->time_column == NULL)
		return InvalidAttrNumber;

	AttrNumber column = find_column(instances, row, row->time_column, "time_column");
	Oid type = getBaseType(attnumTypeId(instances, column));

	if (type != TIMESTAMPTZOID && type != TIMESTAMPOID && type != DATEOID)
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
		        errmsg("start time column \"%s\" of process \"%s\" has type %s", row->time_column,
		               row->name, format_type_be(type)),
		        errhint("A start time is a timestamptz, a timestamp or a date."));
	return column;
}

static pg_tz *
find_time_zone(const ProcessRow *row)
{
	pg_tz *zone = row->time_zone ? pg_tzset(row->time_zone) : NULL;

	if (row->time_zone != NULL && zone == NULL)
		ereport(
			ERROR, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
			errmsg("time zone \"%s\" of process \"%s\" is not known", row->time_zone, row->name),
			errhint("Set mdbp_process.time_zone to a name from pg_timezone_names."));
	return zone;
}

static Net *
net_for(Model *model, Relation instances, const ProcessRow *row, AttrNumber id, AttrNumber place)
{
	foreach_ptr (Net, net, model->nets)
	{
		if (net->relid != RelationGetRelid(instances) || net->place_column != place)
			continue;
		if (net->id_column != id)
			ereport(
				ERROR, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
				errmsg("processes \"%s\" and \"%s\" share their instances but not their id column",
			           ((Process *) linitial(net->processes))->name, row->name),
				errhint("Give both the same id_column."));
		return net;
	}

	Net *net = palloc(sizeof(Net));

	*net = (Net){.number = list_length(model->nets),
	             .relid = RelationGetRelid(instances),
	             .desc = CreateTupleDescCopyConstr(RelationGetDescr(instances)),
	             .id_column = id,
	             .place_column = place,
	             .place_numbers = textmap_make()};
	model->nets = lappend(model->nets, net);
	return net;
}

int
net_place_number(const Net *net, const char *place)
{
	Integer *number = textmap_get(net->place_numbers, place);

	return number ? intVal(number) : -1;
}

static int
intern_place(Net *net, char *place)
{
	int number = net_place_number(net, place);

	if (number >= 0)
		return number;
	textmap_put(net->place_numbers, place, makeInteger(list_length(net->places)));
	net->places = lappend(net->places, place);
	return list_length(net->places) - 1;
}

Process *
model_add_process(Model *model, const ProcessRow *row)
{
	Relation instances = open_instances(row);
	AttrNumber id = find_column(instances, row, row->id_column, "id_column");
	AttrNumber place = find_column(instances, row, row->place_column, "place_column");
	AttrNumber time = find_time_column(instances, row);
	pg_tz *zone = find_time_zone(row);

	if (place == id || place == time)
		ereport(ERROR, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
		        errmsg("place column \"%s\" of process \"%s\" is also its id or start time",
		               row->place_column, row->name),
		        errhint("The place changes with every step, so it needs a column of its own."));

	Net *net = net_for(model, instances, row, id, place);
	Process *process = palloc(sizeof(Process));

	*process = (Process){.name = row->name,
	                     .net = net,
	                     .start_place = row->start_place,
	                     .start = intern_place(net, row->start_place),
	                     .closed = row->closed,
	                     .time_column = time,
	                     .time_zone = zone};
	net->processes = lappend(net->processes, process);
	relation_close(instances, NoLock);
	return process;
}

Process *
model_find_process(const Model *model, const char *name)
{
	foreach_ptr (Net, net, model->nets)
		foreach_ptr (Process, process, net->processes)
			if (strcmp(process->name, name) == 0)
				return process;
	return NULL;
}

Transition *
process_add_transition(Process *process, const TransitionRow *row)
{
	if (process == NULL)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_OBJECT),
		        errmsg("transition \"%s\" belongs to process \"%s\", which does not exist",
		               row->name, row->process),
		        errhint("Remove it with mdbp_drop_process and if_exists => true."));
	if (list_length(process->transitions) >= MAX_TRANSITIONS)
		ereport(
			ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
			errmsg("process \"%s\" has more than %d transitions", process->name, MAX_TRANSITIONS));

	Net *net = process->net;
	Transition *transition = palloc(sizeof(Transition));

	*transition = (Transition){.process = process,
	                           .name = row->name,
	                           .number = list_length(net->transitions),
	                           .condition_text = row->condition,
	                           .write_text = row->write,
	                           .signature = row->signature};
	if (row->write != NULL)
		transition_find_targets(transition);
	transition->from = intern_place(net, row->from_place);
	transition->to = intern_place(net, row->to_place);
	process->transitions = lappend(process->transitions, transition);
	net->transitions = lappend(net->transitions, transition);
	return transition;
}

Transition *
model_add_change_rule(Model *model, Transition *rule)
{
	if (list_length(model->change_rules) >= MAX_CHANGE_RULES)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
		        errmsg("the model has more than %d change rules", MAX_CHANGE_RULES));
	rule->process->net->number = list_length(model->nets) + list_length(model->change_rules);
	model->change_rules = lappend(model->change_rules, rule);
	return rule;
}

Model *
model_load(void)
{
	Model *model = palloc0(sizeof(Model));
	List *processes = stored_processes();
	List *transitions = stored_transitions();
	TextMap *faults = textmap_make();
	List *stand_ins = NIL;
	Process *process = NULL;

	foreach_ptr (ProcessRow, row, processes)
	{
		ErrorData *fault = process_fault(row, transitions);

		CHECK_FOR_INTERRUPTS();
		if (fault == NULL)
			model_add_process(model, row);
		else
		{
			textmap_put(faults, row->name, fault);
			stand_ins = list_concat(stand_ins, stand_in_rules(row, transitions, fault));
		}
	}
	foreach_ptr (TransitionRow, row, transitions)
	{
		CHECK_FOR_INTERRUPTS();
		if (stand_ins != NIL && textmap_get(faults, row->process) != NULL)
			continue;
		if (process == NULL || strcmp(process->name, row->process) != 0)
			process = model_find_process(model, row->process);
		process_add_transition(process, row);
	}
	foreach_ptr (ChangeRow, row, stored_changes())
	{
		CHECK_FOR_INTERRUPTS();
		model_add_change_rule(model, change_rule_load(row));
	}
	foreach_ptr (Transition, rule, stand_ins)
		model_add_change_rule(model, rule);
	return model;
}

char *
transition_label(const Transition *transition)
{
	if (net_is_change_rule(transition->process->net))
		return psprintf("change rule \"%s\"", transition->name);
	return psprintf("transition \"%s\" of process \"%s\"", transition->name,
	                transition->process->name);
}

bool
net_is_open(const Net *net)
{
	foreach_ptr (Process, process, net->processes)
		if (!process->closed)
			return true;
	return false;
}

bool
net_moves(const Net *net)
{
	return net->transitions != NIL || net_is_open(net);
}
