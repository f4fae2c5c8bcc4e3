/* What one kind of INSERT, UPDATE or DELETE on a target must pass, and what it sets off. */
#include "postgres.h"

#include "access/relation.h"
#include "miscadmin.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "common/compat.h"
#include "effects/triggers.h"
#include "simulate/modification.h"
#include "simulate/probe.h"
#include "simulate/report.h"

static bool
has_instead_trigger(Oid view, CmdType event)
{
	Relation relation = relation_open(view, AccessShareLock);
	TriggerDesc *triggers = relation->trigdesc;
	bool has = triggers && (event == CMD_INSERT ? triggers->trig_insert_instead_row
	                                            : triggers->trig_update_instead_row);

	relation_close(relation, NoLock);
	return has;
}

/* A view's INSTEAD OF triggers are how it is meant to change, so only its tables count then. */
static SideEffects
side_effects_beneath(const ScannedRelation *view, CmdType event)
{
	SideEffects worst = {.reach = REACHES_NOTHING};

	foreach_ptr (TableRead, read, view->beneath->reads)
	{
		SideEffects effects = side_effects_of(read->relid, event);

		if (effects.reach > worst.reach)
		{
			worst.reach = effects.reach;
			worst.culprit = effects.culprit;
		}
		foreach_member (column, effects.columns)
		{
			AttrNumber namesake = get_attnum(view->relid, get_attname(read->relid, column, false));

			if (namesake > 0)
				worst.columns = bms_add_member(worst.columns, namesake);
		}
	}
	return worst;
}

static SideEffects
side_effects(const Modification *modification)
{
	const ScannedRelation *scan = modification->target->overlay->scan;

	if (scan->beneath && has_instead_trigger(scan->relid, modification->command))
		return side_effects_beneath(scan, modification->command);
	return modification->command == CMD_UPDATE
	           ? side_effects_of_setting(scan->relid, column_set(modification->columns))
	           : side_effects_of(scan->relid, modification->command);
}

/* The columns on which it depends whether a row is accepted, and which row it is. */
static Bitmapset *
constrained_columns(const Target *target)
{
	const ScannedRelation *scan = target->overlay->scan;
	Bitmapset *columns = bms_union(target->checked, column_set(scan->key));

	foreach_ptr (UniqueKey, key, target->keys)
		columns = bms_add_members(columns, key->columns);
	foreach_ptr (Net, net, target->sim->model->nets)
		if (net->relid == scan->relid)
			columns = bms_add_member(bms_add_member(columns, net->id_column), net->place_column);
	return columns;
}

/*
 * A trigger that only sets columns leaves just those unknown. One that may also refuse the row
 * stops a write, but not a start or move: the process says that those happen.
 */
static void
assess_triggers(Modification *modification)
{
	Target *target = modification->target;
	SideEffects effects = side_effects(modification);
	char *name = relation_label(target->table->relid);

	if (effects.reach == REACHES_NOTHING)
		return;
	if (effects.reach == REACHES_OWN_ROW && (modification->of_instance || !effects.may_refuse) &&
	    !bms_overlap(effects.columns, constrained_columns(target)))
		modification->altered = effects.columns;
	else if (modification->of_instance)
		modification->hazard = doubt_make(
			NULL, "%s an instance in %s sets off %s, whose effect is not in the model.",
			modification->command == CMD_INSERT ? "Starting" : "Moving", name, effects.culprit);
	else
		modification->hazard = doubt_make(
			"Describe its effect in the transition's write instead.",
			"A write to %s sets off %s, whose effect is not in the model.", name, effects.culprit);
}

static void
assess_accuracy(Modification *modification)
{
	Table *table = modification->target->table;
	Defaults *defaults = modification->defaults;

	if (modification->altered == NULL && !(defaults && defaults->placeholders))
		return;
	modification->accuracy = palloc0(sizeof(Accuracy) * table->desc->natts);
	for (int i = 0; i < table->desc->natts; i++)
		modification->accuracy[i] = bms_is_member(i + 1, modification->altered) ? ACCURACY_NONE
		                            : defaults ? defaults->accuracy[i]
		                                       : ACCURACY_EXACT;
	modification->unforeseen = doubt_make(
		"Give the column a value in the write.",
		"Whether %s takes a row depends on a %s that cannot be known in advance.",
		relation_label(table->relid), modification->altered ? "trigger's value" : "default");
	if (modification->altered || defaults->unreal)
		modification->report = report_reading(modification->target->sim);
}

/* The key without the parts that mention these columns: it finds all that might collide. */
static Key *
key_without(Key *key, Bitmapset *columns, TupleDesc desc)
{
	Key *rest = palloc0(sizeof(Key));

	rest->nulls_collide = key->nulls_collide;
	if (!bms_overlap(columns_in((Node *) key->predicate, desc), columns))
		rest->predicate = key->predicate;
	foreach_ptr (Node, expression, key->expressions)
	{
		int i = foreach_current_index(expression);

		if (bms_overlap(columns_in(expression, desc), columns))
			continue;
		rest->expressions = lappend(rest->expressions, expression);
		rest->operators = lappend_oid(rest->operators, list_nth_oid(key->operators, i));
		rest->collations = lappend_oid(rest->collations, list_nth_oid(key->collations, i));
	}
	return rest;
}

static UniqueTest *
unique_test_make(const Modification *modification, const UniqueKey *key, bool with_children)
{
	Table *table = modification->target->table;
	Defaults *defaults = modification->defaults;
	Bitmapset *unknown = bms_union(defaults->unknown, modification->altered);
	UniqueTest *test = palloc0(sizeof(UniqueTest));
	Overlay *overlay = overlay_of(modification->target->sim, table->relid, with_children);

	test->columns = key->columns;
	test->stops_identical = !key->key->is_exclusion && overlay->scan->with_children;
	test->has_placeholder = bms_overlap(key->columns, defaults->placeholders);
	test->has_fresh = bms_overlap(key->columns, defaults->fresh);
	test->has_unknown = bms_overlap(key->columns, unknown);
	test->index = key->index && !test->has_unknown
	                  ? key->index
	                  : row_index_make(overlay, key_without(key->key, unknown, table->desc));
	return test;
}

static void
prepare_insert(Modification *modification)
{
	Target *target = modification->target;
	Table *table = target->table;
	UniqueKey whole_row = {.key = identity_key(table->desc),
	                       .columns = bms_add_range(NULL, 1, table->desc->natts)};

	modification->defaults = defaults_make(target->sim, table, modification->columns);
	foreach_ptr (UniqueKey, key, target->keys)
		modification->unique_tests = lappend(
			modification->unique_tests, unique_test_make(modification, key, table->partitioned));
	if (modification->defaults->fresh == NULL)
		modification->identity = unique_test_make(modification, &whole_row, true);
}

static void
prepare_cascades(Modification *modification)
{
	Target *target = modification->target;

	check_stack_depth();
	foreach_ptr (Cascade, cascade, table_cascades(target->table->relid))
	{
		CascadeAction *action = palloc(sizeof(CascadeAction));

		action->link = link_of_cascade(target, cascade);
		action->modification =
			modification_of(target_of(target->sim, cascade->table),
		                    cascade->nulled ? CMD_UPDATE : CMD_DELETE, cascade->nulled, false);
		modification->cascades = lappend(modification->cascades, action);
	}
}

static List *
links_affected(const Modification *modification, List *links)
{
	List *affected = NIL;

	foreach_ptr (Link, link, links)
		if (modification->command != CMD_UPDATE ||
		    list_intersection_int(link->columns, modification->columns) != NIL)
			affected = lappend(affected, link);
	return affected;
}

/* Only the columns of a key can be referenced. */
static bool
may_remove_a_key(const Modification *modification)
{
	foreach_ptr (UniqueKey, key,
	             modification->command == CMD_UPDATE ? modification->target->keys : NIL)
		if (bms_overlap(key->columns, column_set(modification->columns)))
			return true;
	return modification->command == CMD_DELETE;
}

Modification *
modification_of(Target *target, CmdType command, List *columns, bool of_instance)
{
	foreach_ptr (Modification, known, target->modifications)
		if (known->command == command && known->of_instance == of_instance &&
		    equal(known->columns, columns))
			return known;

	MemoryContext context = MemoryContextSwitchTo(target->sim->context);
	Modification *modification = palloc0(sizeof(Modification));

	modification->target = target;
	modification->command = command;
	modification->columns = list_copy(columns);
	modification->of_instance = of_instance;
	/* Known from here on, since cascades may lead back to it. */
	target->modifications = lappend(target->modifications, modification);

	assess_triggers(modification);
	if (command == CMD_INSERT && !of_instance)
		prepare_insert(modification);
	if (command == CMD_DELETE)
		prepare_cascades(modification);
	else
	{
		assess_accuracy(modification);
		modification->referenced = links_affected(modification, links_to_referenced(target));
	}
	if (may_remove_a_key(modification))
		modification->referencing = links_affected(modification, links_to_referencing(target));
	MemoryContextSwitchTo(context);
	return modification;
}
