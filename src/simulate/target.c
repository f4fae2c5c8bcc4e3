/* The tables that are written to, and the rows added to them. */
#include "postgres.h"

#include "nodes/makefuncs.h"

#include "common/compat.h"
#include "common/settings.h"
#include "effects/triggers.h"
#include "simulate/fidelity.h"
#include "simulate/target.h"

static Target *
known_target(Simulation *sim, Oid relid)
{
	foreach_ptr (Target, target, sim->targets)
		if (target->table->relid == relid)
			return target;
	return NULL;
}

Target *
target_if_written(Simulation *sim, Oid relid)
{
	Target *target = known_target(sim, relid);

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
target_make(Simulation *sim, Oid relid)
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
	target->dependencies = dependencies_of((Node *) acceptance, NIL);
	target->printer = printer_make(table->desc, relid);
	target->likeness = palloc0(sizeof(Likeness) * table->desc->natts);
	fidelity_prepare(sim, target->dependencies);
	return target;
}

Target *
target_of(Simulation *sim, Oid relid)
{
	Target *target = known_target(sim, relid);

	if (target == NULL)
	{
		MemoryContext context = MemoryContextSwitchTo(sim->context);

		target = target_make(sim, relid);
		sim->targets = lappend(sim->targets, target);
		MemoryContextSwitchTo(context);
	}
	return target;
}

void
target_add_row(Target *target, Row row, Defaults *defaults, MemoryContext row_context)
{
	Simulation *sim = defaults->sim;
	Fingerprint print = fingerprint_of_row(target->printer, row, defaults->unreal);
	Fingerprint outline = defaults->placeholders
	                          ? fingerprint_of_row(target->printer, row, defaults->placeholders)
	                          : print;

	if (list_length(sim->rows) >= mdbp_max_facts)
		give_up(doubt_over_budget("mdbp.max_facts", mdbp_max_facts));

	MemoryContext context = MemoryContextSwitchTo(row_context);
	AddedRow *added = palloc(sizeof(AddedRow));

	*added = (AddedRow){.relid = target->table->relid,
	                    .row = row_copy(target->table->desc, row),
	                    .serial = ++sim->last_serial,
	                    .context = row_context,
	                    .print = print,
	                    .outline = outline};
	MemoryContextSwitchTo(sim->context);
	sim->rows = lappend(sim->rows, added);
	sim->rows_print = fingerprint_add(sim->rows_print, print);
	sim->rows_outline = fingerprint_add(sim->rows_outline, outline);
	target->row_count++;
	target->placeholders = bms_add_members(target->placeholders, defaults->placeholders);
	foreach_member (column, defaults->placeholders)
		target->likeness[column - 1] =
			Max(target->likeness[column - 1], defaults->likeness[column - 1]);
	MemoryContextSwitchTo(context);
}

void
targets_rewind(Simulation *sim, int row_count)
{
	while (list_length(sim->rows) > row_count)
	{
		AddedRow *added = llast(sim->rows);

		sim->rows_print = fingerprint_subtract(sim->rows_print, added->print);
		sim->rows_outline = fingerprint_subtract(sim->rows_outline, added->outline);
		known_target(sim, added->relid)->row_count--;
		sim->rows = list_delete_last(sim->rows);
	}
}
