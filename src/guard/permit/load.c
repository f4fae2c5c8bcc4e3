/*
 * From the stored model to the permits of one table. This runs inside the application's statement,
 * so a part of the model that is broken is passed over, and allows nothing.
 */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "miscadmin.h"
#include "nodes/parsenodes.h"
#include "utils/lsyscache.h"

#include "catalog/table.h"
#include "common/compat.h"
#include "effects/triggers.h"
#include "guard/eval/watch.h"
#include "guard/permit/instances.h"
#include "guard/permit/permit.h"
#include "model/action/outline.h"
#include "model/action/target.h"
#include "model/change_rule.h"
#include "model/load.h"
#include "model/summary.h"

typedef struct PermitLoader
{
	Guard *guard;
	Model model;
	List *processes; /* ProcessRow */
	List *outlines;  /* of everything that may set off a cascade */
	void *item;      /* the catalog row that is being loaded */
} PermitLoader;

AttrNumber
guard_column(const Guard *guard, Oid relative, AttrNumber column)
{
	if (relative == guard->relid)
		return column;
	return Max(get_attnum(guard->relid, get_attname(relative, column, false)), 0);
}

/* An INSERT is routed to partitions. An UPDATE or DELETE reaches inheritance children as well. */
static bool
reaches(const Guard *guard, CmdType command, Oid target)
{
	if (target == guard->relid)
		return true;
	if (!OidIsValid(target) ||
	    (command == CMD_INSERT && get_rel_relkind(target) != RELKIND_PARTITIONED_TABLE &&
	     !get_rel_relispartition(target)))
		return false;
	return shows_rows_of(target, guard->relid);
}

static Permit *
add_permit(PermitLoader *loader, PermitKind kind, const Write *outline, const char *label)
{
	Guard *guard = loader->guard;
	Permit *permit = palloc(sizeof(Permit));

	watch_relation(outline->target);
	*permit = (Permit){.kind = kind,
	                   .command = outline->command,
	                   .target = outline->target,
	                   .columns = bms_copy(guard->set_by_triggers),
	                   .label = label};
	foreach_int (column, outline->columns)
		permit->columns =
			bms_add_member(permit->columns, guard_column(guard, outline->target, column));
	guard->permits = lappend(guard->permits, permit);
	return permit;
}

static void
load_rule(void *arg)
{
	PermitLoader *loader = arg;
	Transition *rule = change_rule_load(loader->item);

	add_permit(loader, PERMIT_RULE, linitial(rule->outlines), transition_label(rule))->transition =
		rule;
}

static void
load_each(PermitLoader *loader, void (*load)(void *), void *item)
{
	CHECK_FOR_INTERRUPTS();
	loader->item = item;
	loader->guard->is_damaged |= sandbox_run(&loader->guard->sandbox, load, loader) != NULL;
}

static void
load_rules(PermitLoader *loader)
{
	foreach_ptr (ChangeRow, row, stored_changes())
	{
		Oid table = stored_relation(row->relation);

		loader->guard->is_damaged |= !OidIsValid(table);
		if (OidIsValid(table) && row->command == CMD_DELETE)
			loader->outlines = lappend(loader->outlines, outline_make(row->command, table, NIL));
		if (reaches(loader->guard, row->command, table))
			load_each(loader, load_rule, row);
	}
}

static Process *
find_process(PermitLoader *loader, const char *name)
{
	Process *process = model_find_process(&loader->model, name);

	foreach_ptr (ProcessRow, row, process == NULL ? loader->processes : NIL)
		if (strcmp(row->name, name) == 0)
			return model_add_process(&loader->model, row);
	return process;
}

/* Whether the guard tests each start and move of the process, in the guarded table. */
static bool
is_followed(const Guard *guard, const InstanceRole *role)
{
	return guard->is_complete && role->is_direct;
}

static bool
moves_in_table(const Guard *guard, const char *process)
{
	foreach_ptr (InstanceRole, role, guard->roles)
		if (is_followed(guard, role) && strcmp(role->process->name, process) == 0)
			return true;
	return false;
}

/* A write is matched with a move, which only a guard on the instances sees, and which a loop lacks.
 */
static PermitKind
kind_of_write(const Guard *guard, const Transition *transition)
{
	Oid instances = transition->process->net->relid;

	watch_relation(instances);
	if (transition->from == transition->to)
		return PERMIT_LOOP;
	return table_guard_mode(instances) >= guard->mode ? PERMIT_WRITE : PERMIT_OUTLINE;
}

/* The outlines do not depend on the process, so they are added first and outlast its faults. */
static void
load_transition(void *arg)
{
	PermitLoader *loader = arg;
	Guard *guard = loader->guard;
	const TransitionRow *row = loader->item;
	List *outlines = row->write ? stored_write_outlines(row->write, row->name, true) : NIL;
	const char *label = psprintf("transition \"%s\" of process \"%s\"", row->name, row->process);
	bool moves_here = moves_in_table(guard, row->process);
	List *writes = NIL;

	loader->outlines = list_concat(loader->outlines, outlines);
	foreach_ptr (Write, outline, outlines)
		if (reaches(guard, outline->command, outline->target))
			writes = lappend(writes, add_permit(loader, PERMIT_OUTLINE, outline, label));
	if (!guard->is_complete || (writes == NIL && !moves_here))
		return;

	Transition *transition = process_add_transition(find_process(loader, row->process), row);

	foreach_ptr (Permit, write, writes)
	{
		write->kind = kind_of_write(guard, transition);
		write->transition = transition;
	}
	if (moves_here)
		add_permit(loader, PERMIT_MOVE, move_outline(transition->process->net), label)->transition =
			transition;
	guard->has_steps |= moves_here && row->write != NULL;
}

static void
load_start(void *arg)
{
	PermitLoader *loader = arg;
	const Process *process = find_process(loader, ((const ProcessRow *) loader->item)->name);

	add_permit(loader, PERMIT_START, outline_make(CMD_INSERT, process->net->relid, NIL),
	           psprintf("the start of process \"%s\"", process->name))
		->process = process;
}

static bool
names_column(List *names, const char *name)
{
	foreach_ptr (char, other, names)
		if (strcmp(other, name) == 0)
			return true;
	return false;
}

/* A view may compute the place from any column that it does not show as an input. */
static List *
columns_of_places(const Guard *guard)
{
	List *places = NIL;
	List *fixed = NIL;
	List *columns = NIL;

	foreach_ptr (InstanceRole, role, guard->roles)
	{
		fixed = list_concat(fixed, role->fixed_columns);
		if (role->place_column != NULL && is_followed(guard, role))
			fixed = lappend(fixed, pstrdup(role->place_column));
		else if (role->place_column != NULL)
			places = lappend(places, pstrdup(role->place_column));
	}
	foreach_int (column, all_columns(guard->relid))
	{
		const char *name = NameStr(TupleDescAttr(guard->desc, column - 1)->attname);

		if (names_column(places, name) || !names_column(fixed, name))
			columns = lappend_int(columns, column);
	}
	return columns;
}

static bool
has_permit(const Guard *guard, CmdType command)
{
	foreach_ptr (Permit, permit, guard->permits)
		if (permit->command == command)
			return true;
	return false;
}

/* In a table that an instances view only joins in, adding or removing a row may well be a step. */
static void
load_instances(PermitLoader *loader)
{
	Guard *guard = loader->guard;
	bool is_written = has_permit(guard, CMD_INSERT);
	bool holds_instances = false;

	foreach_ptr (InstanceRole, role, guard->roles)
		holds_instances |= role->holds_instances;
	foreach_ptr (InstanceRole, role, guard->roles)
	{
		const char *label = psprintf("process \"%s\"", role->process->name);

		if (is_followed(guard, role))
		{
			if (!role->process->closed)
				load_each(loader, load_start, unconstify(ProcessRow *, role->process));
			continue;
		}
		add_permit(loader, PERMIT_OUTLINE,
		           outline_make(CMD_UPDATE, guard->relid, columns_of_places(guard)), label);
		if (!holds_instances || (role->holds_instances && !role->process->closed))
			add_permit(loader, PERMIT_ARRIVAL, outline_make(CMD_INSERT, guard->relid, NIL), label);
		if (!holds_instances && !is_written)
			add_permit(loader, PERMIT_OUTLINE, outline_make(CMD_DELETE, guard->relid, NIL), label);
	}
}

/*
 * A parent that has a guard of its own is left to that guard. It may let a change of key pass as a
 * DELETE and an INSERT, but in the model that updates no child.
 */
static bool
may_cause_cascade(const PermitLoader *loader, const Reference *reference, CmdType cause)
{
	bool is_guarded = table_guard_mode(reference->parent) >= loader->guard->mode;

	if (cause == CMD_UPDATE)
		return is_guarded &&
		       list_difference_int(reference->parent_columns,
		                           identifying_columns(table_describe(reference->parent))) != NIL;
	foreach_ptr (Write, outline, is_guarded ? NIL : loader->outlines)
		if (outline->command == CMD_DELETE && tables_share_rows(outline->target, reference->parent))
			return true;
	return is_guarded;
}

static void
add_cascade(PermitLoader *loader, const Reference *reference, CmdType cause, char action)
{
	CmdType command =
		cause == CMD_DELETE && action == FKCONSTR_ACTION_CASCADE ? CMD_DELETE : CMD_UPDATE;
	const char *label =
		psprintf("the cascade of foreign key \"%s\"", get_constraint_name(reference->constraint));
	List *columns = NIL;

	if (action == FKCONSTR_ACTION_NOACTION || action == FKCONSTR_ACTION_RESTRICT ||
	    !may_cause_cascade(loader, reference, cause))
		return;
	foreach_member (column, reference->columns)
		columns = lappend_int(columns, column);
	add_permit(loader, PERMIT_CASCADE, outline_make(command, loader->guard->relid, columns), label)
		->reference = reference;
}

static void
load_cascades(void *arg)
{
	PermitLoader *loader = arg;

	loader->guard->references = table_references(loader->guard->relid);
	if (loader->guard->references != NIL && loader->guard->mode != GUARD_RECORD)
		loader->outlines = outlines_with_cascades(loader->outlines);
	foreach_ptr (Reference, reference, loader->guard->references)
	{
		add_cascade(loader, reference, CMD_DELETE, reference->on_delete);
		add_cascade(loader, reference, CMD_UPDATE, reference->on_update);
	}
}

static void
load_role(void *arg)
{
	PermitLoader *loader = arg;
	InstanceRole *role = instance_role(loader->item, loader->guard->relid);

	if (role != NULL)
		loader->guard->roles = lappend(loader->guard->roles, role);
}

static List *
in_order_of_kind(List *permits)
{
	List *sorted = NIL;

	for (PermitKind kind = PERMIT_OUTLINE; kind <= PERMIT_WRITE; kind++)
		foreach_ptr (Permit, permit, permits)
			if (permit->kind == kind)
				sorted = lappend(sorted, permit);
	return sorted;
}

void
guard_load_permits(Guard *guard)
{
	PermitLoader loader = {.guard = guard, .processes = stored_processes()};

	guard->set_by_triggers = side_effects_of(guard->relid, CMD_UPDATE).columns;
	foreach_int (column, identifying_columns(table_describe(guard->relid)))
		guard->key = bms_add_member(guard->key, column);
	foreach_ptr (ProcessRow, row, loader.processes)
		load_each(&loader, load_role, row);
	foreach_ptr (TransitionRow, row, stored_transitions())
		if (row->write != NULL || moves_in_table(guard, row->process))
			load_each(&loader, load_transition, row);
	load_instances(&loader);
	load_rules(&loader);
	load_each(&loader, load_cascades, NULL);
	guard->permits = in_order_of_kind(guard->permits);
}
