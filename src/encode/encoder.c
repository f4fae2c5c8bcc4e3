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
inputs_during(const EncodedNet *encoded, Transition *transition)
{
	List *inputs = atom_variables(encoded->input);

	if (bms_is_member(encoded->net->place_column, transition_action(transition)->inputs))
		lfirst(list_nth_cell(inputs, encoded->net->place_column - 1)) =
			place_value(encoded->net, transition->from);
	return inputs;
}

/* A step that would raise an error does not happen, so that is part of being enabled. */
static void
translate_transition(EncodedNet *encoded, Transition *transition)
{
	Encoder *encoder = encoded->encoder;
	Action *action = transition_action(transition);
	List *inputs = inputs_during(encoded, transition);
	Formula *enabled = formula_constant(true);

	/* The budget is for each rule: a large model is not a runaway translation. */
	encoder->translator->work = 0;
	if (action->condition != NULL)
		enabled = translate_condition(encoder->translator, action->condition, inputs);
	foreach_ptr (Write, write, action->writes)
	{
		if (!list_member_ptr(encoder->slice->writes, write))
			continue;

		Insert *insert = insert_of_write(encoded, transition, write, inputs);

		insert->position = foreach_current_index(write);
		encoded->inserts = lappend(encoded->inserts, insert);
		enabled = formula_and(enabled, insert->succeeds);
	}
	encoded->enabled[transition->number] = enabled;
}

static void
add_arrivals(EncodedNet *encoded)
{
	foreach_ptr (Process, process, encoded->net->processes)
		if (!process->closed)
			encoded->inserts = lappend(encoded->inserts, insert_of_arrival(encoded, NULL, process));
	foreach_ptr (Transition, transition, encoded->net->transitions)
		if (transition->from != transition->to)
			encoded->inserts =
				lappend(encoded->inserts, insert_of_arrival(encoded, transition, NULL));
}

static EncodedNet *
encoded_create(Encoder *encoder, Net *net)
{
	EncodedNet *encoded = palloc0(sizeof(EncodedNet));
	Slice *slice = encoder->slice;

	encoded->encoder = encoder;
	encoded->net = net;
	encoded->input =
		atom_make(translator_scan(encoder->translator, net->relid, true)->predicate, VERSION_NOW);
	encoded->transitions = slice->taken[net->number];
	encoded->inputs = bms_del_member(slice_inputs(slice, net), net->place_column);
	encoded->enabled = palloc0(sizeof(Formula *) * list_length(net->transitions));
	foreach_member (number, encoded->transitions)
	{
		CHECK_FOR_INTERRUPTS();
		translate_transition(encoded, list_nth(net->transitions, number));
	}
	foreach_ptr (Scanned, scanned, slice->changing)
		if (scanned->net == net)
			add_arrivals(encoded);
	return encoded;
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
		encoder->nets = lappend(encoder->nets, encoded_create(encoder, net));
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
	foreach_ptr (EncodedNet, encoded, encoder->nets)
		foreach_ptr (Insert, insert, encoded->inserts)
			if (insert->is_arrival ? scanned->net == encoded->net
			                       : list_member_oid(targets, insert->target))
				inserts = lappend(inserts, insert);
	return inserts;
}

bool
encoder_has_unknown(const Encoder *encoder)
{
	foreach_ptr (EncodedNet, encoded, encoder->nets)
	{
		foreach_member (number, encoded->transitions)
			if (formula_has_unknown(encoded->enabled[number]))
				return true;
		foreach_ptr (Insert, insert, encoded->inserts)
			foreach_ptr (Rule, rule, insert->rules)
				if (formula_has_unknown(rule->where))
					return true;
	}
	return false;
}

bool
encoder_is_exact(const Encoder *encoder)
{
	foreach_ptr (EncodedNet, encoded, encoder->nets)
		foreach_ptr (Insert, insert, encoded->inserts)
			if (insert->may_self_collide)
				return false;
	return !encoder_has_unknown(encoder);
}
