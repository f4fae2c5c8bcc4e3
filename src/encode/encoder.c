/* Translating the slice's conditions and writes, once for all encodings. */
#include "postgres.h"

#include "miscadmin.h"

#include "datalog/formula.h"
#include "datalog/term.h"
#include "encode/step.h"

Table *
encoder_table(Encoder *encoder, Oid relid)
{
	foreach_ptr (Table, table, encoder->tables)
		if (table->relid == relid)
			return table;
	encoder->tables = lappend(encoder->tables, table_describe(relid));
	return llast(encoder->tables);
}

static EncodedNet *
encoded_create(Encoder *encoder, Net *net)
{
	EncodedNet *encoded = palloc0(sizeof(EncodedNet));
	Slice *slice = encoder->slice;
	Scanned *scanned = translator_scan(encoder->translator, net->relid, true);

	encoded->encoder = encoder;
	encoded->net = net;
	encoded->constant_input =
		!net_is_change_rule(net) && !bms_is_member(net->number, slice->varying_inputs);
	encoded->input = atom_make(scanned->predicate, VERSION_NOW);
	encoded->transitions = slice->taken[net->number];
	encoded->inputs = bms_del_member(slice_inputs(slice, net), net->place_column);
	encoded->enabled = palloc0(sizeof(Formula *) * list_length(net->transitions));
	if (net_is_change_rule(net))
	{
		encode_change_rule(encoded, linitial(net->transitions));
		return encoded;
	}
	foreach_ptr (Process, starter,
	             list_member_ptr(slice->changing, scanned) ? encoded_starters(encoded) : NIL)
		encode_start(encoded, starter);
	foreach_member (number, encoded->transitions)
	{
		CHECK_FOR_INTERRUPTS();
		encode_transition(encoded, list_nth(net->transitions, number));
	}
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
	foreach_ptr (Transition, rule, slice->change_rules)
		encoder->nets = lappend(encoder->nets, encoded_create(encoder, rule->process->net));
	foreach_ptr (Scanned, scanned, slice->changing)
	{
		encoder->logs = lappend(encoder->logs, scanned);
		if (scanned_loses_rows(scanned))
			encoder->logs = lappend(encoder->logs, scanned->tombstones);
	}
	encoder->translator->work = 0;
	return encoder;
}

List *
inserts_seen_in(Encoder *encoder, const Scanned *scanned)
{
	const Scanned *seen = scanned->table ? scanned->table : scanned;
	Oid relid = seen->predicate->relid;
	List *targets = NIL;
	List *inserts = NIL;

	foreach_ptr (Table, table, encoder->tables)
		if (table->relid == relid || table_visibility(relid, seen->with_children, table->relid))
			targets = lappend_oid(targets, table->relid);
	foreach_ptr (EncodedNet, encoded, encoder->nets)
		foreach_ptr (Insert, insert, encoded->inserts)
			if (insert->tombstones == (scanned != seen) && list_member_oid(targets, insert->target))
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
	foreach_ptr (Scanned, scanned, encoder->slice->read_by_rules)
		if (scanned_loses_rows(scanned))
			return false;
	return !encoder->slice->has_updates && !encoder_has_unknown(encoder);
}
