/* The tables that are written to, and the rows added to them. */
#include "postgres.h"

#include "nodes/makefuncs.h"

#include "common/compat.h"
#include "common/settings.h"
#include "effects/triggers.h"
#include "simulate/fidelity.h"
#include "simulate/target.h"

static Target *
known_target(World *world, Oid relid)
{
	foreach_ptr (Target, target, world->targets)
		if (target->table->relid == relid)
			return target;
	return NULL;
}

Target *
target_if_written(World *world, Oid relid)
{
	Target *target = known_target(world, relid);

	return target && target->row_count > 0 ? target : NULL;
}

List *
table_requirements(Table *table)
{
	if (table->routing == NULL)
		return table->checks;

	BooleanTest *routed = makeNode(BooleanTest);

	routed->arg = table->routing;
	routed->booltesttype = IS_TRUE;
	routed->location = -1;
	return lappend(list_copy(table->checks), routed);
}

static Target *
target_make(World *world, Oid relid)
{
	Target *target = palloc0(sizeof(Target));
	Table *table = table_describe(relid);
	SideEffects effects = side_effects_of(relid, CMD_INSERT);
	Expr *acceptance = make_ands_explicit(table_requirements(table));

	target->table = table;
	if (effects.reach != REACHES_NOTHING)
		target->hazard = doubt_make("Describe its effect in the transition's write instead.",
		                            "A write to %s sets off %s, whose effect is not in the model.",
		                            relation_label(relid), effects.culprit);
	target->accepts = calculation_make(acceptance, table->desc);
	target->survey = survey((Node *) acceptance, NIL);
	target->printer = printer_make(table->desc, relid);
	target->likeness = palloc0(sizeof(Likeness) * table->desc->natts);
	fidelity_prepare(world, target->survey);
	return target;
}

Target *
target_of(World *world, Oid relid)
{
	Target *target = known_target(world, relid);

	if (target == NULL)
	{
		MemoryContext context = MemoryContextSwitchTo(world->context);

		target = target_make(world, relid);
		world->targets = lappend(world->targets, target);
		MemoryContextSwitchTo(context);
	}
	return target;
}

void
target_add_row(Target *target, Row row, Defaults *defaults, MemoryContext row_context)
{
	World *world = defaults->world;
	Fingerprint print = fingerprint_of_row(target->printer, row, defaults->unreal);
	Fingerprint outline =
		defaults->stand_ins ? fingerprint_of_row(target->printer, row, defaults->stand_ins) : print;

	if (list_length(world->rows) >= mdbp_max_facts)
		give_up(doubt_over_budget("mdbp.max_facts", mdbp_max_facts));

	MemoryContext context = MemoryContextSwitchTo(row_context);
	AddedRow *added = palloc(sizeof(AddedRow));

	*added = (AddedRow){.relid = target->table->relid,
	                    .row = row_copy(target->table->desc, row),
	                    .serial = ++world->last_serial,
	                    .context = row_context,
	                    .print = print,
	                    .outline = outline};
	MemoryContextSwitchTo(world->context);
	world->rows = lappend(world->rows, added);
	world->rows_print = fingerprint_add(world->rows_print, print);
	world->rows_outline = fingerprint_add(world->rows_outline, outline);
	target->row_count++;
	target->stand_ins = bms_add_members(target->stand_ins, defaults->stand_ins);
	foreach_member (column, defaults->stand_ins)
		target->likeness[column - 1] =
			Max(target->likeness[column - 1], defaults->likeness[column - 1]);
	MemoryContextSwitchTo(context);
}

void
targets_rewind(World *world, int row_count)
{
	while (list_length(world->rows) > row_count)
	{
		AddedRow *added = llast(world->rows);

		world->rows_print = fingerprint_subtract(world->rows_print, added->print);
		world->rows_outline = fingerprint_subtract(world->rows_outline, added->outline);
		known_target(world, added->relid)->row_count--;
		world->rows = list_delete_last(world->rows);
	}
}
