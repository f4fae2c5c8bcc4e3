/* Translating the slice's conditions and writes, once for all encodings. */
#include "postgres.h"

#include "miscadmin.h"

#include "datalog/formula.h"
#include "datalog/term.h"
#include "encode/encoder.h"

Table *
encoder_table(Encoder *encoder, Oid relid)
{
	foreach_ptr (Table, table, encoder->tables)
		if (table->relid == relid)
			return table;
	encoder->tables = lappend(encoder->tables, table_describe(relid));
	return llast(encoder->tables);
}

/* While it takes a transition, an instance is at the place where that begins. */
static List *
inputs_during(const Frame *frame, Transition *transition)
{
	List *inputs = atom_variables(frame->stand_in);

	if (bms_is_member(frame->net->place_column, transition_rules(transition)->inputs))
		lfirst(list_nth_cell(inputs, frame->net->place_column - 1)) =
			place_value(frame->net, transition->from);
	return inputs;
}

/* A step that would raise an error does not happen, so that is part of being enabled. */
static void
translate_transition(Frame *frame, Transition *transition)
{
	Encoder *encoder = frame->encoder;
	Rules *rules = transition_rules(transition);
	List *inputs = inputs_during(frame, transition);
	Formula *enabled = formula_constant(true);

	/* The budget is for each rule: a large model is not a runaway translation. */
	encoder->translator->work = 0;
	if (rules->condition != NULL)
		enabled = translate_condition(encoder->translator, rules->condition, inputs);
	foreach_ptr (Write, write, rules->writes)
	{
		if (!list_member_ptr(encoder->slice->writes, write))
			continue;

		Insert *insert = insert_of_write(frame, transition, write, inputs);

		insert->position = foreach_current_index(write);
		frame->inserts = lappend(frame->inserts, insert);
		enabled = formula_and(enabled, insert->succeeds);
	}
	frame->enabled[transition->number] = enabled;
}

static void
add_arrivals(Frame *frame)
{
	foreach_ptr (Process, process, frame->net->processes)
		if (!process->closed)
			frame->inserts = lappend(frame->inserts, insert_of_arrival(frame, NULL, process));
	foreach_ptr (Transition, transition, frame->net->transitions)
		if (transition->from != transition->to)
			frame->inserts = lappend(frame->inserts, insert_of_arrival(frame, transition, NULL));
}

static Frame *
frame_create(Encoder *encoder, Net *net)
{
	Frame *frame = palloc0(sizeof(Frame));
	Slice *slice = encoder->slice;

	frame->encoder = encoder;
	frame->net = net;
	frame->stand_in =
		atom_make(translator_scan(encoder->translator, net->relid, true)->predicate, VERSION_NOW);
	frame->transitions = slice->taken[net->number];
	frame->inputs = bms_del_member(slice_inputs(slice, net), net->place_column);
	frame->enabled = palloc0(sizeof(Formula *) * list_length(net->transitions));
	foreach_member (number, frame->transitions)
	{
		CHECK_FOR_INTERRUPTS();
		translate_transition(frame, list_nth(net->transitions, number));
	}
	foreach_ptr (Scanned, scanned, slice->moving)
		if (scanned->net == net)
			add_arrivals(frame);
	return frame;
}

Encoder *
encoder_create(Slice *slice, struct Workspace *workspace, Trust trust, TimestampTz as_of,
               TimestampTz until, bool realistic)
{
	Encoder *encoder = palloc0(sizeof(Encoder));

	*encoder = (Encoder){.slice = slice,
	                     .workspace = workspace,
	                     .as_of = as_of,
	                     .until = until,
	                     .realistic = realistic};
	encoder->translator = palloc(sizeof(Translator));
	*encoder->translator = *slice->relations;
	encoder->translator->scanned = list_copy(slice->relations->scanned);
	encoder->translator->clock_stands_still = realistic;
	encoder->translator->trust = slice->restricted ? Min(trust, TRUST_BUILT_IN) : trust;
	foreach_ptr (Net, net, slice->nets)
		encoder->frames = lappend(encoder->frames, frame_create(encoder, net));
	encoder->translator->work = 0;
	return encoder;
}

List *
inserts_seen_in(Encoder *encoder, const Scanned *scanned)
{
	List *targets = NIL;
	List *inserts = NIL;

	foreach_ptr (Table, table, encoder->tables)
		if (scanned->net == NULL && table_visibility(scanned->predicate->relid,
		                                             scanned->with_children, table->relid) != NULL)
			targets = lappend_oid(targets, table->relid);
	foreach_ptr (Frame, frame, encoder->frames)
		foreach_ptr (Insert, insert, frame->inserts)
			if (insert->is_arrival ? scanned->net == frame->net
			                       : list_member_oid(targets, insert->target))
				inserts = lappend(inserts, insert);
	return inserts;
}

bool
encoder_has_unknown(const Encoder *encoder)
{
	foreach_ptr (Frame, frame, encoder->frames)
	{
		foreach_member (number, frame->transitions)
			if (formula_has_unknown(frame->enabled[number]))
				return true;
		foreach_ptr (Insert, insert, frame->inserts)
			foreach_ptr (Rule, rule, insert->rules)
				if (formula_has_unknown(rule->where))
					return true;
	}
	return false;
}

bool
encoder_is_exact(const Encoder *encoder)
{
	foreach_ptr (Frame, frame, encoder->frames)
		foreach_ptr (Insert, insert, frame->inserts)
			if (insert->may_self_collide)
				return false;
	return !encoder_has_unknown(encoder);
}
