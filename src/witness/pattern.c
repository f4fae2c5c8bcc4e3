/* A derivation, as a pattern for copies of its new instances with other inputs. */
#include "postgres.h"

#include "common/compat.h"
#include "simulate/inputs.h"
#include "simulate/report.h"
#include "witness/pattern.h"

/* A new instance of a derivation. */
typedef struct Mould
{
	Actor *original;
	Const **inputs;
	Knob **knobs; /* by attribute number - 1 */
	Actor *copy;
} Mould;

static bool
mould_has_knob(Mould *mould, Knob *knob)
{
	for (int i = 0; i < mould->original->net->desc->natts; i++)
		if (mould->knobs[i] == knob)
			return true;
	return false;
}

static Knob *
knob_for(Pattern *pattern, Mould *mould, AttrNumber column)
{
	Const *given = mould->inputs[column - 1];

	foreach_ptr (Knob, known, pattern->knobs)
		if (!given->constisnull && equal(known->given, given) && !mould_has_knob(mould, known))
			return known;

	Knob *knob = palloc0(sizeof(Knob));

	knob->type = column_base_type(mould->original->net->desc, column);
	knob->given = given;
	pattern->knobs = lappend(pattern->knobs, knob);
	return knob;
}

static Mould *
mould_of(Pattern *pattern, Actor *actor)
{
	foreach_ptr (Mould, known, pattern->moulds)
		if (known->original == actor)
			return known;

	Mould *mould = palloc0(sizeof(Mould));

	mould->original = actor;
	mould->inputs = recruit_inputs_like(member_of(actor));
	mould->knobs = palloc0(sizeof(Knob *) * actor->net->desc->natts);
	pattern->moulds = lappend(pattern->moulds, mould);
	return mould;
}

/* The inputs that can show in the report: all if it reads the instances, else those written. */
static Bitmapset *
telling_inputs(World *world, Net *net)
{
	Bitmapset *inputs = NULL;

	foreach_ptr (Transition, transition, world->transitions)
		if (transition->process->net == net && transition->targets != NIL)
			inputs = bms_add_members(inputs, transition_rules(transition)->inputs);
	foreach_ptr (Source, source, report_reading(world)->sources)
		foreach_ptr (Tie, tie, overlay_ties(source->overlay))
			for (int n = 1; tie->roster->net == net && n <= net->desc->natts; n++)
				if (scan_use(source->usage, tie_column(source->overlay, tie, n)) != USE_NONE)
					inputs = bms_add_member(inputs, n);
	return bms_del_member(inputs, net->place_column);
}

Pattern *
pattern_make(World *world, List *leads)
{
	Pattern *pattern = palloc0(sizeof(Pattern));

	pattern->leads = leads;
	foreach_ptr (Lead, lead, leads)
	{
		if (lead->actor->starter == NULL)
			continue;

		Net *net = lead->actor->net;
		Mould *mould = mould_of(pattern, lead->actor);
		Bitmapset *open =
			bms_int_members(bms_union(lead->open_inputs, member_of(lead->actor)->filled),
		                    telling_inputs(world, net));

		foreach_member (column, open)
			if (mould->inputs[column - 1] && !mould->knobs[column - 1])
				mould->knobs[column - 1] = knob_for(pattern, mould, column);
	}
	return pattern;
}

List *
pattern_copy_leads(World *world, Pattern *pattern)
{
	List *leads = NIL;

	foreach_ptr (Mould, mould, pattern->moulds)
	{
		int width = mould->original->net->desc->natts;
		Const **inputs = palloc(sizeof(Const *) * width);

		for (int i = 0; i < width; i++)
			inputs[i] = mould->knobs[i] && mould->knobs[i]->setting ? mould->knobs[i]->setting
			                                                        : mould->inputs[i];
		mould->copy = world_new_actor(world, mould->original->starter, inputs);
		pfree(inputs);
		if (mould->copy == NULL)
			return NIL;
	}
	foreach_ptr (Lead, lead, pattern->leads)
	{
		Lead *copy = memcpy(palloc(sizeof(Lead)), lead, sizeof(Lead));

		if (lead->actor->starter)
			copy->actor = mould_of(pattern, lead->actor)->copy;
		leads = lappend(leads, copy);
	}
	return leads;
}
