/* What starting or moving an instance does besides what the model says. */
#include "postgres.h"

#include "access/relation.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "common/compat.h"
#include "effects/triggers.h"
#include "simulate/hazard.h"
#include "simulate/overlay.h"

typedef struct Hazard
{
	Doubt *doubt; /* or NULL */
} Hazard;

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
effects_on_instances(Marking *marking, CmdType event)
{
	Net *net = marking->net;
	SideEffects worst = {REACHES_NOTHING, NULL, NULL};

	if (marking->beneath == NULL || !has_instead_trigger(net->relid, event))
		return event == CMD_INSERT
		           ? side_effects_of(net->relid, event)
		           : side_effects_of_setting(net->relid, bms_make_singleton(net->place_column));
	foreach_ptr (TableRead, read, marking->beneath->reads)
	{
		SideEffects effects = side_effects_of(read->relid, event);

		if (effects.reach > worst.reach)
			worst = (SideEffects){effects.reach, effects.culprit, worst.columns};
		foreach_member (column, effects.columns)
		{
			AttrNumber namesake = get_attnum(net->relid, get_attname(read->relid, column, false));

			if (namesake > 0)
				worst.columns = bms_add_member(worst.columns, namesake);
		}
	}
	return worst;
}

/* The generated columns that depend on any of these. */
static Bitmapset *
generated_from(Net *net, Bitmapset *columns)
{
	Bitmapset *generated = NULL;
	Table *table = NULL;

	for (int i = 0; i < net->desc->natts; i++)
	{
		if (!TupleDescAttr(net->desc, i)->attgenerated)
			continue;
		if (table == NULL)
			table = table_describe(net->relid);
		if (bms_overlap(columns_in((Node *) table->defaults[i].expression, net->desc), columns))
			generated = bms_add_member(generated, i + 1);
	}
	return generated;
}

static Hazard *
hazard_make(Marking *marking, CmdType event)
{
	Net *net = marking->net;
	Hazard *hazard = palloc0(sizeof(Hazard));
	SideEffects effects = effects_on_instances(marking, event);
	Bitmapset *altered = effects.reach == REACHES_OWN_ROW ? effects.columns : NULL;
	Bitmapset *changed = bms_add_member(bms_copy(altered), net->place_column);

	if (effects.reach == REACHES_ANYTHING || bms_is_member(net->id_column, altered) ||
	    bms_is_member(net->place_column, altered))
		hazard->doubt =
			doubt_make(NULL, "%s an instance in %s sets off %s, whose effect is not in the model.",
		               event == CMD_INSERT ? "Starting" : "Moving", relation_label(net->relid),
		               effects.culprit);
	marking->altered = bms_add_members(marking->altered, altered);
	marking->altered =
		bms_join(marking->altered, generated_from(net, event == CMD_UPDATE ? changed : altered));
	if (marking->beneath)
		foreach_ptr (TableRead, read, marking->beneath->reads)
			(void) overlay_of(marking->sim, read->relid, read->with_children);
	return hazard;
}

/* Whether the rules would read a column that is no longer as the instance's row has it. */
static bool
reads_stale_input(TrackedInstance *tracked, Transition *transition)
{
	Marking *marking = tracked->marking;
	Bitmapset *inputs = transition_action(transition)->inputs;

	if (tracked->latest && bms_overlap(inputs, marking->altered))
		return true;
	foreach_ptr (Marking, other, marking->sim->markings)
		if (other != marking && other->net->relid == marking->net->relid && other->active != NIL &&
		    (bms_is_member(other->net->place_column, inputs) ||
		     bms_overlap(inputs, other->altered)))
			return true;
	return false;
}

Doubt *
hazard_of_step(TrackedInstance *tracked, Transition *transition)
{
	Marking *marking = tracked->marking;
	Simulation *sim = marking->sim;
	Oid relid = marking->net->relid;
	Hazard **hazard = &marking->hazards[transition != NULL];

	if (*hazard == NULL)
	{
		MemoryContext context = MemoryContextSwitchTo(sim->context);

		*hazard = hazard_make(marking, transition ? CMD_UPDATE : CMD_INSERT);
		MemoryContextSwitchTo(context);
	}
	if ((*hazard)->doubt)
		return (*hazard)->doubt;
	if (transition && reads_stale_input(tracked, transition))
		return doubt_make(NULL, "Transition \"%s\" reads a column of %s that earlier steps alter.",
		                  transition->name, relation_label(relid));
	if (transition == NULL && sim->rows != NIL &&
	    overlay_written_rows(overlay_of(sim, relid, true)) != NIL)
		return doubt_make(NULL, "A write adds rows to %s, whose ids a new instance must avoid.",
		                  relation_label(relid));
	return NULL;
}
